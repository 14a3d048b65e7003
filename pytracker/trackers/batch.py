"""The paper's TOA tracker for many tracks or many gains at once, in blocks that step together."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pytracker.trackers.native import Native, native
from pytracker.trackers.parallel import Progress, cores, ordered
from pytracker.values import checks, labels
from pytracker.values.checks import Floats, Ints
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.results import shapes_repr
from pytracker.values.survey import anchor_table, by_anchor, numbered

KERNELS = ("portable", "neon", "avx2", "avx512")  # in the order of pt_host_kernel
BINS = 1 << 15  # of the histogram of squared errors: a float32's top 15 bits

MOST_LANES = 1008  # in a task: its state fits the L1 cache, and rows do not alias at 4 KB
STRETCH = 2048  # steps between looks at Ctrl-C
SCORED = 128  # steps whose errors are held at a time


def kernel(c: Native) -> int:
    """The widest kernel that the processor has, or a narrower one named by PYTRACKER_KERNEL."""
    wanted = os.environ.get("PYTRACKER_KERNEL") or KERNELS[-1]
    if wanted not in KERNELS:
        raise InputError(f"PYTRACKER_KERNEL must be one of {', '.join(KERNELS)}, not {wanted!r}")
    return min(KERNELS.index(wanted), int(c.lib.pt_host_best_kernel()))


def aligned(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class Lanes:
    """Takes gains (lanes, 3), anchors (count, dims) and starts (lanes, dims), of one dtype."""

    def __init__(self, gains: Floats, anchors: Floats, starts: Floats) -> None:
        c = native(gains.dtype)
        lanes, dims = starts.shape
        if not (1 <= len(anchors) <= c.lib.PT_MAX_ANCHORS and 1 <= dims <= c.lib.PT_TOA_MAX_DIMS):
            raise InputError(
                f"anchors must have 1 to {c.lib.PT_MAX_ANCHORS} rows of 1 to "
                f"{c.lib.PT_TOA_MAX_DIMS} coordinates"
            )
        self.state = aligned((3, dims, lanes), c.dtype)  # prediction, velocity, estimate
        self.refused = aligned((lanes,), c.dtype)
        self._c, self._kernel = c, kernel(c)
        arrays = {"anchors": anchors, "gains": aligned((4, lanes), c.dtype)}
        arrays |= {
            "state": self.state,
            "before": np.empty_like(self.state),
            "refused": self.refused,
        }
        self._pointers = {name: c.pointer(values) for name, values in arrays.items()}
        sizes = {"lanes": lanes, "dims": dims, "count": len(anchors)}
        self._batch = c.ffi.new("pt_host_batch *", sizes | self._pointers)
        given = c.pointer(np.ascontiguousarray(gains), "pt_gains")
        if c.lib.pt_host_batch_init(self._batch, given, c.pointer(np.ascontiguousarray(starts))):
            raise InputError(f"gains do not fit {c.dtype.name}")

    def run(self, ranges: Floats, first: int, truth: Floats | None, squares: Floats | None) -> None:
        """Take shared ranges (steps, count), or those of (steps, count, any) from lane `first` on.

        With `truth` (steps, dims), write each squared error into `squares` (steps, lanes).
        """
        c, shared = self._c, ranges.ndim == 2
        pointers = c.pointer(ranges), c.pointer(truth), c.pointer(squares)
        stride, start = (0, pointers[0]) if shared else (ranges.shape[2], pointers[0] + first)
        stretch = c.ffi.new("pt_host_stretch *", (len(ranges), stride, start, *pointers[1:]))
        c.lib.pt_host_batch_run(self._batch, stretch, self._kernel)


def add_noise(ideal: Floats, quantiles: Floats, draws: NDArray[Any], out: Floats) -> None:
    """out (steps, count, lanes) = ideal (steps, count) + quantiles[16 bits of `draws`]."""
    c = native(out.dtype)
    table, bits = c.pointer(quantiles), c.pointer(draws, "uint16_t")
    c.lib.pt_host_add_noise(c.pointer(ideal), ideal.size, out.shape[2], table, bits, c.pointer(out))


def tally(
    squares: Floats, used: int, first: int, sums: Floats, histogram: NDArray[np.uint64]
) -> None:
    """Add `used` lanes of squares (steps, lanes) to sums (steps,); from step `first`, to bins."""
    c = native(squares.dtype)
    totals = c.pointer(sums, "double"), c.pointer(histogram, "uint64_t")
    c.lib.pt_host_tally(c.pointer(squares), *squares.shape, used, max(first, 0), *totals)


@dataclass(frozen=True, eq=False)
class Batch:
    """Each lane after its last step. The vectors are (lanes, dims), as in `ToaTracker`."""

    estimate: Floats
    prediction: Floats
    velocity: Floats
    refused: Ints  # (lanes,) steps that would not have been finite, and so changed nothing
    rmse: Floats | None  # (lanes,) of the estimate over all steps, if there was truth
    __repr__ = shapes_repr


def run_batch(
    gains: Gains | Sequence[Gains],
    anchors: ArrayLike,
    start: ArrayLike,
    ranges: ArrayLike,
    *,
    truth: ArrayLike | None = None,
    dtype: DTypeLike = np.float64,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Batch:
    """Run many `ToaTracker`s with SIMD and threads. Every lane gets the bits of a single run.

    Parameters
    ----------
    gains : one for all lanes, or one each for a sweep
    anchors : (count, dims)
    start : (dims,) for all lanes, or (lanes, dims)
    ranges : (steps, count) for all lanes, or (steps, count, lanes)
    truth : (steps, dims), to score each lane
    executor : a thread pool; by default, a thread for each core
    progress : called with the share of the work that is done
    """
    c = native(dtype)
    anchors, names = anchor_table(anchors)
    table = checks.array("anchors", anchors, (None, None), c.dtype)
    count, dims = table.shape
    ranges = by_anchor("ranges", ranges, names or numbered(count))
    start, truth = labels.metres("start", start), labels.metres("truth", truth)
    several = list(gains) if isinstance(gains, Sequence) else [gains]
    if not all(isinstance(one, Gains) for one in several):
        raise TypeError("gains must be a Gains, or a sequence of them")
    rows = np.reshape([(one.alpha, one.beta, one.gamma) for one in several], (-1, 3))
    triples = checks.array("gains", rows, (None, 3), c.dtype)
    starts = checks.array("start", np.atleast_2d(start), (None, dims), c.dtype)
    shape = (None, count, None)[: max(np.ndim(ranges), 2)]
    values = checks.array("ranges", ranges, shape, c.dtype, finite=False)
    path = None if truth is None else checks.array("truth", truth, (len(values), dims), c.dtype)
    sizes = {len(triples), len(starts)} - {1} | set(values.shape[2:])
    if len(sizes) > 1 or 0 in sizes or len(values) == 0:
        raise InputError(
            "gains, start and ranges must agree on the number of lanes, and not be empty"
        )
    lanes = max(sizes, default=1)
    triples, starts = np.broadcast_to(triples, (lanes, 3)), np.broadcast_to(starts, (lanes, dims))
    tasks = -(-lanes // (MOST_LANES * cores())) * cores()
    width = -(-lanes // (16 * tasks)) * 16
    stopped = threading.Event()

    def run(first: int) -> tuple[Floats, Floats, Floats]:
        own = slice(first, first + width)
        block = Lanes(triples[own], table, starts[own])
        total = np.zeros(len(block.refused))
        squares = None if path is None else aligned((SCORED, len(total)), c.dtype)
        stretch = STRETCH if path is None else SCORED
        for step in range(0, len(values), stretch):
            if stopped.is_set():
                break
            rows = slice(step, step + stretch)
            block.run(values[rows], first, None if path is None else path[rows], squares)
            if squares is not None:
                total += squares[: len(values[rows])].sum(axis=0, dtype=float)
        return block.state, block.refused, total

    try:
        parts = list(ordered(run, range(0, lanes, width), executor, progress))
    finally:
        stopped.set()
    state, refused, total = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    rmse = None if path is None else np.sqrt(total / len(values))
    return Batch(state[2].T, state[0].T, state[1].T, refused.astype(int), rmse)
