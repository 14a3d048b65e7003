"""Monte Carlo: one path, many draws of the noise."""

from __future__ import annotations

import dataclasses
import functools
import statistics
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pytracker.simulate.accuracy import cramer_rao
from pytracker.simulate.sensors import Noise, anchor_biases, measure
from pytracker.trackers import batch
from pytracker.trackers.locator import Locator
from pytracker.trackers.parallel import Progress, ordered
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.geometry import distances
from pytracker.values.log import Trajectory
from pytracker.values.results import shapes_repr
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey, to_survey

LANES = 256  # runs that share a random stream; fixed, so that results never depend on the split
BUFFER = 1 << 17  # ranges drawn at a time, so that they stay in the L2 cache
WORK = {Gains: 1 << 25, Settings: 1 << 18}  # measurements in a task, about
QUANTILES = 1 << 16


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """Position errors in metres, over all runs, once the tracker has settled."""

    runs: int
    rmse: float
    rmse_by_time: Floats  # (steps,) from the first step; NaN where no run has a position
    bound: float  # the Cramér-Rao bound for one round: its root mean square over the path
    unfixed: float  # the share of rows without a position, which the errors leave out
    _histogram: NDArray[np.uint64] = dataclasses.field(repr=False)
    __repr__ = shapes_repr

    def percentile(self, percent: float) -> float:
        """The error that this percentage of positions stay within, to 0.4 %."""
        counts = np.cumsum(self._histogram)
        rank = max(checks.number("percent", percent, 0, 100) / 100 * counts[-1], 0.5)
        middle = np.uint32(min(np.searchsorted(counts, rank), batch.BINS - 1) << 17 | 1 << 16)
        return float(np.sqrt(middle.view(np.float32))) if middle < 0x7F800000 else np.inf


class _Tally(NamedTuple):
    """What a task gives back. Its size depends on the steps, never on the runs."""

    sums: Floats  # (steps,) of squared errors
    counts: Floats  # (steps,) of rows with a position
    histogram: NDArray[np.uint64]
    rows: Floats  # (steps,) with a position or without

    @classmethod
    def empty(cls, steps: int) -> _Tally:
        return cls(
            np.zeros(steps), np.zeros(steps), np.zeros(batch.BINS, np.uint64), np.zeros(steps)
        )


@dataclass(frozen=True)
class _Job:
    """All that a worker needs; it travels by pickle."""

    survey: Survey
    truth: Trajectory
    noise: Noise
    round_robin: bool
    seed: int
    dtype: str
    first_scored: int


@functools.lru_cache(maxsize=4)
def _quantiles(sigma: float, spike_rate: float, spike_size: float, dropout: float) -> Floats:
    """Equally likely errors, so that 16 random bits and a look-up draw one. NaN is a dropout."""
    middles = (np.arange(QUANTILES) + 0.5) / QUANTILES
    errors: Floats = sigma * np.array([*map(statistics.NormalDist().inv_cdf, middles.tolist())])
    order = np.random.default_rng(0).permutation(QUANTILES)
    lost = round(dropout * QUANTILES)
    spikes = round(spike_rate * (QUANTILES - lost))
    errors[order[:lost]] = np.nan
    errors[order[lost : lost + spikes]] -= spike_size * np.log((np.arange(spikes) + 0.5) / spikes)
    return errors


def _run_rule(job: _Job, gains: Gains, runs: range) -> _Tally:
    dtype, noise, origin = np.dtype(job.dtype), job.noise, job.survey.origin
    anchors, path = job.survey.positions - origin, job.truth.position - origin
    ideal = noise.scale * distances(path[:, None], anchors)[0] + anchor_biases(noise, len(anchors))
    errors = _quantiles(noise.sigma, noise.spike_rate, noise.spike_size, noise.dropout)
    anchors, path, ideal, errors = (a.astype(dtype) for a in (anchors, path, ideal, errors))
    triples = np.tile(np.array(dataclasses.astuple(gains), dtype), (LANES, 1))
    stretch = max(BUFFER // (LANES * len(anchors)), 1)
    ranges = batch.aligned((stretch, len(anchors), LANES), dtype)
    squares, tally = batch.aligned((stretch, LANES), dtype), _Tally.empty(len(path))
    for first in runs[::LANES]:
        stream = np.random.SFC64([job.seed, first // LANES])
        block = batch.Lanes(triples, anchors, np.tile(path[0], (LANES, 1)))
        for step in range(0, len(path), stretch):
            rows, used = slice(step, step + stretch), min(LANES, runs.stop - first)
            now = ranges[: len(path[rows])]
            batch.add_noise(ideal[rows], errors, stream.random_raw(now.size // 4), now)
            block.run(now, 0, path[rows], squares)
            totals = tally.sums[rows], tally.histogram
            batch.tally(squares[: len(now)], used, job.first_scored - step, *totals)
    tally.counts[:] = tally.rows[:] = len(runs)
    return tally


def _run_locator(job: _Job, settings: Settings, runs: range) -> _Tally:
    tally, kind = _Tally.empty(len(job.truth.time)), settings.kind or "range"
    for run in runs:
        log = measure(
            job.survey,
            job.truth,
            job.noise,
            kind=kind,
            round_robin=job.round_robin,
            speed=settings.speed,
            seed=job.seed << 40 | run,
        )
        track = Locator(job.survey, settings, dtype=job.dtype).run(log)
        steps = np.searchsorted(job.truth.time, track.time)
        tally.rows[steps] += 1
        squares = ((track.position - job.truth.position[steps]) ** 2).sum(axis=1)
        steps, squares = steps[np.isfinite(squares)], squares[np.isfinite(squares)]
        tally.sums[steps] += squares
        tally.counts[steps] += 1
        scored = squares[steps >= job.first_scored, None]
        batch.tally(scored, 1, 0, np.zeros(len(scored)), tally.histogram)
    return tally


def monte_carlo(
    anchors: Survey | ArrayLike,
    truth: Trajectory,
    method: Gains | Settings,
    noise: Noise | None = None,
    *,
    runs: int = 1000,
    seed: int = 0,
    settling: float = 5.0,
    round_robin: bool = False,
    dtype: DTypeLike = np.float32,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MonteCarlo:
    """Track `truth` many times, with new noise each time. The result depends only on `seed`.

    Parameters
    ----------
    method : `Settings` run the locator from a cold start. `Gains` run the paper's rule from the
        true start, on the batch kernel, which takes neither multipath nor `round_robin`.
    settling : seconds at the start that are not scored
    executor : threads, processes or a Dask client's `get_executor()`; by default, all cores
    progress : called with the share of the work that is done
    """
    checks.instance("truth", truth, Trajectory)
    checks.instance("noise", noise, Noise, optional=True)
    survey, noise = to_survey(anchors), noise or Noise()
    if not isinstance(method, Gains | Settings):
        raise TypeError(f"method must be a Gains or a Settings, not {type(method).__name__}")
    path = checks.array("truth", truth.position, (None, survey.dims))
    runs, seed = checks.integer("runs", runs, 1, 2**40), checks.integer("seed", seed)
    first = int(np.searchsorted(truth.time, truth.time[0] + checks.number("settling", settling, 0)))
    if first == len(path):
        raise InputError(f"the path must last longer than the {settling:g} s of settling")
    job = _Job(survey, truth, noise, round_robin, seed, checks.precision(dtype).name, first)
    size = max(WORK[type(method)] // (len(path) * len(survey)), 1)
    if isinstance(method, Gains):
        if noise.multipath or round_robin:
            raise InputError("the paper's rule is simulated on whole rounds, without multipath")
        size = -(-size // LANES) * LANES
        work, seen = functools.partial(_run_rule, job, method), Settings()
    else:
        work, seen = functools.partial(_run_locator, job, method), method
    total = _Tally.empty(len(path))
    share = functools.partial(_share, work, size, runs)
    for tally in ordered(share, range(0, runs, size), executor, progress):
        for whole, part in zip(total, tally, strict=True):
            np.add(whole, part, out=whole)
    bounds = cramer_rao(survey, path[first:], dataclasses.replace(seen, range_sigma=1.0))
    with np.errstate(invalid="ignore", divide="ignore"):
        return MonteCarlo(
            runs,
            float(np.sqrt(total.sums[first:].sum() / total.counts[first:].sum())),
            np.sqrt(total.sums / total.counts),
            noise.sigma * float(np.sqrt(np.mean(bounds**2))),
            float(1 - total.counts[first:].sum() / max(total.rows[first:].sum(), 1)),
            total.histogram,
        )


def _share(work: functools.partial[_Tally], size: int, runs: int, first: int) -> _Tally:
    return work(range(first, min(first + size, runs)))
