"""Flash, state, stack and instructions on microcontrollers: python -m benchmarks.footprint

Give target names to measure only those. docs/benchmarks.md has the method.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.firmware import instructions, sizes
from benchmarks.firmware.instructions import RATE, ROUNDS, SETTLED
from examples.firmware.emulate import TARGETS

SCENES = [(dims, singles) for dims in (2, 3) for singles in (False, True)]


def _figures(calls: np.ndarray) -> str:
    """Mean and worst instructions, then mean divides and square roots."""
    mean = calls[SETTLED:].mean(axis=0)
    return f"{mean[0]:.0f} | {calls[:, 0].max()} | {mean[1]:.1f} | {mean[2]:.1f}"


def report(name: str) -> str:
    """The rows of one target."""
    rows = []
    for dims, singles in SCENES:
        counts = instructions.count(TARGETS[name], dims, singles, ROUNDS)
        form = "range" if singles else "round"
        scene = f"| {name} | {dims}-D, {4 * (dims - 1)} anchors |"
        ours, ekf, refresh = (
            counts[call] for call in (f"pt_locator_{form}", f"ekf_{form}", "pt_locator_refresh")
        )
        share, extra = (
            part[SETTLED:, 0].mean() / ekf[SETTLED:, 0].mean() for part in (ours, refresh)
        )
        if not singles:
            rows.append(f"{scene} `pt_toa_step` | {_figures(counts['pt_toa_step'])} | |")
        rows.append(f"{scene} EKF, {form} | {_figures(ekf)} | 1 |")
        rows.append(f"{scene} `pt_locator_{form}` | {_figures(ours)} | {share:.2f} |")
        if not singles:
            due = refresh[:, 0] > 3 * refresh[:, 0].min()
            busy = refresh[due | (np.arange(len(refresh)) < SETTLED)]
            spread, read = _figures(refresh), _figures(counts["pt_locator_estimate"])
            rows.append(f"{scene} refresh, when due | {_figures(busy)} | |")
            rows.append(f"{scene} refresh, {RATE} calls a second | {spread} | {extra:.2f} |")
            rows.append(f"{scene} `pt_locator_estimate` | {read} | |")
    return "\n".join(rows)


def main(names: list[str]) -> None:
    """Print both tables."""
    print(
        "| Target | Flash: paper's step | all of csrc/ | EKF | State: rule | locator | EKF ", end=""
    )
    print("| Stack: TOA step | update | refresh | EKF |\n|---|" + "--:|" * 10)
    for name in names:
        found = sizes.measure(TARGETS[name])
        calls = ("pt_toa_step", "pt_locator_round", "pt_locator_refresh", "ekf_round")
        figures = [
            *map(found.flash.get, ("paper", "all", "EKF")),
            *map(found.state.get, ("paper", "locator", "EKF")),
        ]
        print(
            f"| {name} | " + " | ".join(map(str, [*figures, *map(found.stack.get, calls)])) + " |"
        )
    print("\n| Target | Scene | Call | Mean | Worst | Divides | Roots | / EKF |")
    print("|---|---|---|--:|--:|--:|--:|--:|", flush=True)
    with ProcessPoolExecutor() as processes:
        for rows in processes.map(report, names):
            print(rows, flush=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - TARGETS.keys():
        sys.exit(f"unknown target {unknown.pop()}: the targets are {', '.join(TARGETS)}")
    main(sys.argv[1:] or list(TARGETS))
