"""Time and memory of `pytracker track` on long logs: python -m benchmarks.long_logs

`--against FOLDER` also runs another checkout, which must be built in place.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pytracker
from pytracker import simulate

ANCHORS = [[x, y, z] for x in (0, 8) for y in (0, 6) for z in (0.2, 2.8)]
HERE = Path(__file__).parent.parent


def write_log(folder: Path, count: int) -> None:
    """A tag that circles among eight anchors at 100 Hz, with bias, multipath and spikes."""
    times = np.arange(count // len(ANCHORS)) / 100
    truth = pytracker.Trajectory(times, simulate.circle(times, (4, 3, 1), 2, 0.5))
    noise = simulate.Noise(bias=0.2, multipath=0.05, spike_rate=0.01)
    log = simulate.measure(ANCHORS, truth, noise)
    ranges = np.column_stack([log.time, log.anchor, log.value])
    np.savetxt(folder / "log.csv", ranges, "%.2f,%d,%.3f", header="time,anchor,range", comments="")
    pytracker.write_survey(folder / "anchors.csv", log.survey)


def cost(checkout: Path, *words: str | Path) -> tuple[float, float]:
    """Seconds and peak megabytes of Python with these arguments."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *words], cwd=checkout, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{words} failed in {checkout}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    """A row for each command, with a million ranges and then ten million."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    against = parser.parse_args().against
    runs = {"`track`": (HERE, []), "`track --smooth`": (HERE, ["--smooth"])}
    if against:
        runs["`track`, other checkout"] = against, []
        runs["`track --smooth`, other checkout"] = against, ["--smooth"]
    costs: dict[str, list[float]] = {name: [] for name in runs}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files: list[str | Path] = [
            folder / "log.csv",
            "--anchors",
            folder / "anchors.csv",
            "-o",
            folder / "out.csv",
        ]
        for count in (10**6, 10**7):
            # In a child, because those that follow would inherit this process's peak memory.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_log, folder, count).result()
            for label, (checkout, flags) in runs.items():
                costs[label] += cost(checkout, "-m", "pytracker", "track", *files, *flags)
    print("| | A million ranges | Ten million | Time ratio | Memory ratio |\n|---|" + "--:|" * 4)
    for label, (seconds, size, later, larger) in costs.items():
        print(
            f"| {label} | {seconds:.1f} s, {size:.0f} MB | {later:.1f} s, {larger:.0f} MB "
            f"| {later / seconds:.1f} | {larger / size:.1f} |"
        )


if __name__ == "__main__":
    main()
