"""Speed and memory on the desk, as ratios measured in one run: python -m benchmarks.speed

2-D, four anchors, float32. Each time is the best of several, with the rivals taking turns.
It is processor time, which other programs disturb less, except where two threads run.
"""

import contextlib
import functools
import multiprocessing
import os
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import pytracker
from benchmarks import peers
from pytracker import Gains, design, simulate
from pytracker.cli.main import main as command
from pytracker.trackers import batch as lanes
from pytracker.trackers.native import native

ROOM = np.array([[0.0, 0], [8, 0], [8, 6], [0, 6]])
GAINS = design.for_noise(2, 6, 0.05, 1e-3)
RATE, LANES = 10, 2016
STEPS, SWEEP_STEPS = 4000, 10_000  # 129 MB of ranges for tracks; gains share one small log


def circling(steps: int) -> pytracker.Trajectory:
    """The standard walk."""
    times = np.arange(steps) / RATE
    return pytracker.Trajectory(times, simulate.circle(times, [4, 3], 2, 0.5))


def race(
    jobs: dict[str, Callable[[], Any]],
    tries: int = 9,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Each job's least time in seconds."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(tries):
        for name, job in jobs.items():
            for _ in range(3):  # the first turn warms the caches and compilers
                start = clock()
                job()
                best[name] = min(best[name], clock() - start)
    return best


def row(this: str, against: str, ratio: float, detail: str) -> None:
    """Print one line of the table."""
    print(
        f"| {this} | {against} | {ratio:,.{0 if ratio >= 100 else 2}f}× | {detail} |",
        flush=True,
    )


def locator_rows() -> None:
    """Whole logs, and single steps from Python."""
    truth, few = circling(20_000), 300
    log = simulate.measure(ROOM, truth)
    rounds, start, settings = log.value.reshape(-1, 4), truth.position[0], pytracker.Settings()
    stamped = list(zip(truth.time[:few].tolist(), rounds, strict=False))

    def filterpy() -> Any:
        step = peers.filterpy_step(ROOM, start, 1 / RATE)
        return [step(ranges) for _, ranges in stamped][-1]

    def steps() -> Any:
        step = pytracker.Locator(log.survey, settings).step
        return [step(now, ranges) for now, ranges in stamped][-1].position

    jobs = {
        "whole": lambda: pytracker.track(log, settings).position[few - 1],
        "filterpy": filterpy,
        "scipy": lambda: peers.scipy_rounds(ROOM, start, rounds[:few]),
        "steps": steps,
    }
    assert all(np.allclose(job(), truth.position[few - 1], atol=0.2) for job in jobs.values())
    each = {
        name: 1e9 * t / (len(rounds) if name == "whole" else few) for name, t in race(jobs).items()
    }
    for this, ours, against, theirs in (
        ("One locator track, whole log", "whole", "filterpy's EKF", "filterpy"),
        (
            "One locator track, whole log",
            "whole",
            "SciPy least_squares on each round",
            "scipy",
        ),
        ("One step called from Python", "steps", "a filterpy EKF step", "filterpy"),
    ):
        detail = f"{each[ours]:.0f} and {each[theirs]:.0f} ns a round"
        row(this, against, each[theirs] / each[ours], detail)


def batch_times(threads: int, sweep: bool) -> dict[str, float]:
    """Nanoseconds for a lane's step. This runs in a process that has only so many cores."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])
    clock = time.process_time if threads == 1 else time.perf_counter
    os.environ.pop("PYTRACKER_KERNEL", None)
    path, pool = circling(SWEEP_STEPS if sweep else STEPS).position, ThreadPoolExecutor(threads)
    ranges = simulate.ranges(path, ROOM, sigma=0.05).astype(np.float32)
    alone = np.tile(ranges, (20_000 // len(ranges), 1))
    factors = np.geomspace(1, 0.25 if sweep else 1, LANES)
    several = [Gains(alpha=GAINS.alpha * f, gamma=GAINS.gamma * f) for f in factors]
    table = 2 * np.outer([GAINS.gamma, GAINS.alpha - GAINS.gamma], factors).astype(np.float32)
    if not sweep:
        ranges = lanes.aligned((STEPS, 4, LANES), ranges.dtype)
        ranges[:] = np.dstack(
            [simulate.ranges(path, ROOM, sigma=0.05, seed=i) for i in range(LANES)]
        )

    def ours(kernel: str) -> Any:
        os.environ["PYTRACKER_KERNEL"] = kernel
        gains = several if sweep else GAINS
        return pytracker.run_batch(
            gains, ROOM, path[0], ranges, dtype="f4", executor=pool
        ).prediction[0]

    widest = lanes.KERNELS[lanes.kernel(native(np.float32))]
    kernels = ("avx2", widest) if widest == "avx512" else (widest,)
    jobs: dict[str, Callable[[], Any]] = {k: functools.partial(ours, k) for k in kernels}
    for name, peer in (("Numba", peers.numba_batch), ("JAX", peers.jax_batch)):
        jobs[name] = peer(table, ROOM, path[0], ranges, True)
        jobs[f"bare {name}"] = peer(table, ROOM, path[0], ranges, False)
    assert all(np.allclose(job(), ours(kernels[0]), atol=1e-4) for job in jobs.values())
    tracker = pytracker.ToaTracker(GAINS, ROOM, path[0], dtype=np.float32)
    times = race(jobs | {"scalar": lambda: tracker.run(alone)}, 3, clock)
    each = {
        k: 1e9 * t / (len(alone) if k == "scalar" else len(path) * LANES) for k, t in times.items()
    }
    return each | {"ours": each[kernels[-1]]}


def divider_limit() -> float:
    """Nanoseconds for the four square roots and divides of a lane's step, and nothing else."""
    with tempfile.TemporaryDirectory() as scratch:
        program, source = Path(scratch, "divider"), Path(__file__).with_name("divider.c")
        subprocess.run(["cc", "-O2", "-march=native", source, "-o", program], check=True)
        return 4 * float(subprocess.check_output([program]))


def batch_rows(sweep: bool) -> None:
    """The batch kernel against the scalar loop, its peers, itself and the hardware."""
    times, batch = [], "Batch of gains" if sweep else "Batch of tracks"
    for threads in (1, 2):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            times.append(process.submit(batch_times, threads, sweep).result())
    one, two = times

    def line(this: str, against: str, ours: float, theirs: float) -> None:
        row(
            f"{batch}, {this}",
            against,
            theirs / ours,
            f"{ours:.2f} and {theirs:.2f} ns a step",
        )

    for kernel, name in (("avx512", "AVX-512"), ("avx2", "AVX2"), ("neon", "NEON")):
        if kernel in one:
            line(f"one thread, {name}", "our scalar C loop", one[kernel], one["scalar"])
    for name, each in (("one thread", one), ("two threads", two)):
        for prefix, rule in (("", "the same rule"), ("bare ", "the rule with no finite check")):
            faster, slower = sorted(("Numba", "JAX"), key=lambda peer: each[prefix + peer])
            against = f"{rule} in {faster} ({slower}: {each[prefix + slower]:.1f} ns)"
            line(name, against, each["ours"], each[prefix + faster])
    line("two threads", "one thread", two["ours"], one["ours"])
    if "avx2" in one:
        line("one thread", "its square roots and divides alone", one["ours"], divider_limit())


def monte_carlo_rows() -> None:
    """End to end, and its memory."""
    truth, runs, alone = circling(1000), 8192, ThreadPoolExecutor(1)

    def trial(count: int) -> float:
        return simulate.monte_carlo(ROOM, truth, GAINS, runs=count, executor=alone).rmse

    def peak(count: int) -> float:
        tracemalloc.start()
        trial(count)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most / 1e6

    rng, buffer = np.random.default_rng(0), np.empty(runs * 100, np.float32)
    times = race(
        {
            "ours": lambda: trial(runs),
            "noise": lambda: [rng.standard_normal(out=buffer, dtype=np.float32) for _ in range(40)],
        },
        3,
    )
    each = {name: 1e9 * t / (runs * 1000) for name, t in times.items()}
    detail = f"{each['ours']:.1f} and {each['noise']:.1f} ns a step"
    row(
        "Monte Carlo, end to end, one thread",
        "just drawing its noise with NumPy",
        each["noise"] / each["ours"],
        detail,
    )
    small, large = peak(10 * runs), peak(100 * runs)
    row(
        "Monte Carlo memory, ten times the runs",
        "the runs",
        large / small,
        f"{large:.1f} and {small:.1f} MB",
    )


def scaling_rows() -> None:
    """From a CSV file to a CSV file, with no options."""
    with tempfile.TemporaryDirectory() as scratch, open(os.devnull, "w") as quiet:
        anchors, times = Path(scratch, "anchors.csv"), []
        pytracker.write_survey(anchors, pytracker.Survey(ROOM))
        for count in (100_000, 1_000_000):
            log = simulate.measure(ROOM, circling(count // 4))
            pytracker.write_log(
                f"{scratch}/log.csv",
                pytracker.Log(log.survey, log.time, log.anchor, log.value.round(3)),
            )
            words = [
                "track",
                f"{scratch}/log.csv",
                "--anchors",
                str(anchors),
                "-o",
                f"{scratch}/track.csv",
            ]
            with contextlib.redirect_stderr(quiet):
                assert command(words) == 0
                times.append(race({"track": functools.partial(command, words)}, 1)["track"])
    detail = f"{times[1]:.2f} and {times[0]:.2f} s"
    row(
        "Time of `pytracker track`, a million ranges",
        "a tenth of them",
        times[1] / times[0],
        detail,
    )


if __name__ == "__main__":
    print("| This | Against | Ratio | Measured |\n|---|---|--:|---|")
    locator_rows()
    batch_rows(sweep=True)
    batch_rows(sweep=False)
    monte_carlo_rows()
    scaling_rows()
