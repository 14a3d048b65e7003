"""The C against its NumPy twin, as each compiler builds it with FMA instructions at hand."""

import contextlib
import functools
import itertools
import platform
import re
import runpy
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import cffi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pytracker
from pytracker import Gains, InputError, Result, ToaTracker, Tracker, reference, simulate
from pytracker.trackers import native
from tests import hostile
from tests.scenes import BOX, METHODS, ROOM, circling
from tests.support import (
    CSRC,
    DTYPES,
    ROOT,
    assert_same_bits,
    need_tools,
    unavailable,
    without_fma_guard,
)

HOST = ROOT / "pytracker" / "trackers" / "host"
BUILDS = [
    "installed",
    *(f"{cc} {level}" for cc in ("gcc", "clang") for level in ("-O0", "-O2", "-O3", "-Os")),
]


class Library:
    def __init__(self, library, suffix):
        self._library, self._suffix = library, suffix

    def __getattr__(self, name):
        public = name.startswith("pt_") and not name.startswith("pt_host")
        return getattr(self._library, name + self._suffix * public)


@functools.cache
def built(command, dtype, csrc, folder):
    compiler, level = command.split()
    need_tools(compiler)
    fma = ["-march=haswell"] if platform.machine() == "x86_64" else []
    if fma and " fma " not in Path("/proc/cpuinfo").read_text():
        unavailable("this processor has no FMA")
    bits, path = (
        8 * np.dtype(dtype).itemsize,
        folder / f"{compiler}{level}{dtype.__name__}{csrc.name}.so",
    )
    sources = [*sorted(csrc.glob("*.c")), HOST / "rule_runs.c", HOST / "locator_runs.c"]
    flags = [level, *fma, f"-DPT_DOUBLE={int(bits == 64)}", f"-I{csrc}", "-shared", "-fPIC"]
    subprocess.run([compiler, *flags, *sources, "-lm", "-o", path], check=True)
    ffi, declarations = cffi.FFI(), runpy.run_path(str(ROOT / "build.py"))["declarations"]
    text = "".join(
        map(declarations, (CSRC / "pytracker.h", CSRC / "pytracker_int.h", HOST / "host.h"))
    )
    text = re.sub(r"\b(pt_(?:rule|toa|locator)_\w+)\(", rf"\1_f{bits}(", text)
    ffi.cdef(f"typedef {'double' if bits == 64 else 'float'} pt_real;" + text)
    return native.Native(ffi, Library(ffi.dlopen(str(path)), f"_f{bits}"), np.dtype(dtype))


@pytest.fixture(scope="module")
def using(tmp_path_factory):
    """A context in which the Python classes run on another build."""
    folder = tmp_path_factory.mktemp("builds")

    def context(command, dtype, csrc=CSRC):
        if command == "installed":
            return contextlib.nullcontext()
        return mock.patch.object(native, "_load", return_value=built(command, dtype, csrc, folder))

    return context


@functools.cache
def twin_run(method, dims, count, steps, dtype):
    rng = np.random.default_rng([dims, count])
    anchors, start = rng.normal(0, 5, (count, dims)).astype(dtype), rng.normal(size=dims)
    path = np.sin(np.outer(np.arange(steps), rng.uniform(0.001, 0.02, dims)))
    ranges = simulate.ranges(path, anchors, sigma=0.1).astype(dtype)
    ranges[rng.random(ranges.shape) < 0.02] = np.nan
    gains = method(count / 4, 2 * count)
    rule, history = reference.Rule(gains, start, dtype), np.empty((3, steps, dims), dtype)
    for t, row in enumerate(ranges):
        assert reference.toa_step(rule, anchors, row) == Result.OK
        history[:, t] = rule.prediction, rule.velocity, rule.estimate
    return (gains, anchors, start), ranges, history


def assert_run_matches(*case):
    setup, ranges, history = twin_run(*case)
    iterates = ToaTracker(*setup, dtype=case[-1]).run(ranges)
    assert_same_bits([iterates.prediction, iterates.velocity, iterates.estimate], history)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("build", BUILDS)
class TestEachBuild:
    def test_every_dimension_and_anchor_count(self, using, build, dtype):
        with using(build, dtype):
            for dims, count in itertools.product(range(1, 9), range(1, 33)):
                assert_run_matches(METHODS[(dims + count) % 4], dims, count, 40, dtype)

    def test_every_method_for_100_000_steps(self, using, build, dtype):
        with using(build, dtype):
            for method, (dims, count) in zip(
                METHODS, [(2, 4), (3, 8), (1, 1), (8, 32), (5, 9)], strict=True
            ):
                assert_run_matches(method, dims, count, 100_000, dtype)

    def test_the_locator(self, using, build, dtype):
        for anchors, kind, round_robin in itertools.product(
            (ROOM, BOX), ("range", "tdoa", "arrival"), (False, True)
        ):
            log, settings, twin = twin_track(len(anchors), kind, round_robin, dtype)
            with using(build, dtype):
                assert_same_bits(
                    pytracker.track(log, settings, dtype=dtype).position, twin.position
                )

    @given(data=st.data())
    def test_subnormal_huge_and_coincident_inputs(self, using, build, dtype, data):
        dims, count = data.draw(st.integers(1, 8)), data.draw(st.integers(1, 5))

        def array(*shape, finite=True):
            size = int(np.prod(shape))
            return np.array(
                data.draw(st.lists(hostile.reals(dtype, finite), min_size=size, max_size=size)),
                dtype,
            ).reshape(shape)

        anchors = array(count, dims)
        start = data.draw(st.sampled_from([anchors[0], array(dims)]))
        gains = data.draw(
            st.sampled_from(
                [Gains(alpha=0.3, gamma=0.25), Gains(alpha=1e-30, beta=0.3, gamma=-1e30)]
            )
        )
        with using(build, dtype):
            toa, general = (
                ToaTracker(gains, anchors, start, dtype=dtype),
                Tracker(gains, start, dtype=dtype),
            )
            toa_twin, general_twin = (reference.Rule(gains, start, dtype) for _ in range(2))
            for ranges, gradient in zip(array(2, count, finite=False), array(2, dims), strict=True):
                cost = reference.toa_cost(toa_twin.prediction, anchors, ranges)
                found = succeeds(pytracker.toa_cost, toa.prediction, anchors, ranges, dtype=dtype)
                assert found == (cost if np.isfinite(cost) else None)
                results = reference.toa_step(toa_twin, anchors, ranges), general_twin.step(gradient)
                for tracker, twin, value, result in zip(
                    (toa, general),
                    (toa_twin, general_twin),
                    (ranges, gradient),
                    results,
                    strict=True,
                ):
                    assert (succeeds(tracker.step, value) is None) == (result == Result.NOT_FINITE)
                    assert_same_bits(
                        tracker._state, [twin.prediction, twin.velocity, twin.estimate]
                    )


def succeeds(function, *arguments, **options):
    with contextlib.suppress(InputError):
        return function(*arguments, **options)


@functools.cache
def twin_track(count, kind, round_robin, dtype):
    anchors, centre = (ROOM, (4, 3)) if count == 4 else (BOX, (4, 3, 1))
    how = {"kind": kind, "round_robin": round_robin, "speed": 343}
    log = simulate.measure(anchors, circling(6, 20, centre), simulate.Noise(spike_rate=0.05), **how)
    settings = pytracker.Settings(speed=343)
    return log, settings, reference.track(log, settings, dtype=dtype)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_comparison_catches_fused_arithmetic(using, compiler, dtype, tmp_path):
    fused = without_fma_guard(shutil.copytree(CSRC, tmp_path / "fused"))
    with (
        using(f"{compiler} -O2", dtype, fused),
        pytest.raises(AssertionError, match="bits first differ"),
    ):
        assert_run_matches(METHODS[0], 2, 4, 40, dtype)
