"""What learning and tuning gain, and how other methods do: python -m benchmarks.accuracy

PYTRACKER_RECORDINGS names a folder of recordings. docs/benchmarks.md has the method.
"""

import numpy as np

import pytracker
from benchmarks.honesty import radius_over_error, sure_and_wrong, within_radius
from benchmarks.recordings import YARDSTICKS, recordings
from benchmarks.scenes.derived import DERIVED
from benchmarks.yardstick import yardstick
from pytracker import Log, Settings, Status, Trajectory
from pytracker.experiments.comparison import LABELS


def figures(log: Log, truth: Trajectory) -> list[float]:
    """The yardstick in metres, five ratios to it, and two shares of errors within the radius."""
    whole, _, half = yardstick(log, truth)
    tracks = pytracker.track(log), pytracker.track(log, calibrate=False), pytracker.smooth(log)
    holdout = pytracker.compare(log, truth, holdout=True).rmse
    return [
        whole,
        *(pytracker.rmse(track, truth) / whole for track in tracks),
        holdout["locator"] / half,
        holdout["EKF"] / half,
        *(100 * within_radius(track, truth) for track in tracks[::2]),
    ]


def table(cases: dict[str, tuple[Log, Trajectory]]) -> None:
    """Print a row for each case, and the geometric means of the ratios."""
    print("| Log | Yardstick (m) | `track` | `--no-calibrate` | `--smooth` ", end="")
    print("| Truth, held out | EKF, held out | In radius: `track` | `--smooth` |")
    print("|---|" + "--:|" * 8)
    rows = []
    for name, case in cases.items():
        rows.append(figures(*case))
        metres, *ratios, live, best = rows[-1]
        cells = [f"{metres:.3f}", *(f"{r:.2f}" for r in ratios), f"{live:.0f} %", f"{best:.0f} %"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    means = np.exp(np.log(np.array(rows)[:, 1:6]).mean(axis=0))
    print(f"| geometric mean | | {' | '.join(f'{mean:.2f}' for mean in means)} | | |\n")


def on_the_board(cases: dict[str, tuple[Log, Trajectory]]) -> None:
    """Print how the default settings do from cold, with learning and without."""
    print(
        "| Log | Yardstick (m) | Defaults | Without learning | In radius | Radius / error ", end=""
    )
    print("| Sure and wrong | Tracking |\n|---|" + "--:|" * 7)
    ratios = []
    for name, (log, truth) in cases.items():
        metres = YARDSTICKS[name][0] if name in YARDSTICKS else yardstick(log, truth).rmse
        track, plain = (pytracker.track(log, Settings(learn=learn)) for learn in (True, False))
        ratios.append([pytracker.rmse(one, truth) / metres for one in (track, plain)])
        print(
            f"| {name} | {metres:.3f} | {ratios[-1][0]:.2f} | {ratios[-1][1]:.2f} "
            f"| {100 * within_radius(track, truth):.0f} % | {radius_over_error(track, truth):.2f} "
            f"| {100 * sure_and_wrong(track, truth):.2f} % "
            f"| {100 * np.mean(track.status == Status.TRACKING):.0f} % |"
        )
    means = np.exp(np.log(ratios).mean(axis=0))
    print(f"| geometric mean | | {means[0]:.2f} | {means[1]:.2f} | | | | |\n")


def main() -> None:
    """Recordings on a board and on the desk, every method on them, then TDOA made from one."""
    recorded = recordings()
    on_the_board(recorded)
    table(recorded)
    for number, (name, case) in enumerate(recorded.items()):
        errors = pytracker.compare(*case, calibrate=False).rmse
        if number == 0:
            print(
                f"| RMSE (m) | {' | '.join(LABELS.get(n, n) for n in errors)} |\n|---|"
                + "--:|" * len(errors)
            )
        print(f"| {name} | {' | '.join(f'{error:.3f}' for error in errors.values())} |")
    print()
    if "cuhksz-fast" in recorded:
        log, truth = recorded["cuhksz-fast"]
        table({f"cuhksz-fast as {name}": (make(log), truth) for name, make in DERIVED.items()})


if __name__ == "__main__":
    main()
