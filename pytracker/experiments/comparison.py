"""The locator beside other methods, each tuned against the truth and given the same calibration."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pytracker import design
from pytracker.numerics import robust
from pytracker.trackers import baselines
from pytracker.trackers.locator import run_locator
from pytracker.trackers.parallel import Progress, ordered
from pytracker.tracking.calls import Job, track_tags
from pytracker.tuning.gains import fit_gains
from pytracker.tuning.score import (
    SETTLING,
    Scorer,
    first_fix,
    residuals,
    scored_truth,
    squared_errors,
    without_holes,
)
from pytracker.tuning.tune import tune
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, warn
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings

# From a log, settings, a starting position and a parameter of the method's own, to positions.
Method = Callable[[Log, Settings, Floats, float], Floats]
Candidate = tuple[Settings, float]
Tuned = tuple[Method, Candidate]
SMOOTHER = "smoother"  # the one method that sees later measurements too
# What people read, in place of a released key. These gains have the form of the paper's, but are
# tuned on the truth, not set from the anchors by its theorem.
LABELS = {"paper's gains": "tuned scalar gains"}
UNGATED = 1e6
GATE_HANDICAP = 1.05  # a gate must win by this: it can lose the tag in a part not tuned on
SCREENS = (*((clip, UNGATED) for clip in (0.3, 1.0, 3.0, 100.0)), (2.0, 8.0), (5.0, 30.0))
SEARCHED = 200_000  # measurements that a search runs on, unless its stretches would be too brief
STRETCHES = 8
BRIEFEST = 6 * SETTLING  # s in a stretch


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each method's RMSE in metres and its positions (rows, dims) at `time`, by name."""

    time: Floats
    rmse: dict[str, float]
    position: dict[str, Floats]
    calibration: str  # which all methods share
    start: float = -np.inf  # s: no earlier row is scored, for any method
    unfixed: int = 0  # rows left out only because they come before the locator's first fix
    tuned_until: float = np.inf  # s: with `holdout`, the end of the half that was tuned on

    def __repr__(self) -> str:
        errors = ", ".join(
            f"{LABELS.get(name, name)} {error:.3g}" for name, error in self.rmse.items()
        )
        return f"<Comparison of RMSE in metres: {errors}>"


class _Course:
    """An unbroken piece of a log. The baselines start it at the truth; the locator starts cold."""

    def __init__(self, log: Log, truth: Trajectory, settings: Settings) -> None:
        self.log, track = log, run_locator(log, settings)
        self.fix = first_fix(track)
        self.start = track.position[np.isfinite(track.position[:, 0]).argmax()].copy()
        self._wanted = truth.at(track.time)
        known = self._wanted[0, : len(self.start)]
        if np.isfinite(known).all():
            self.start[: len(known)] = known
        self._wanted[track.time < max(log.time[0] + SETTLING, self.fix)] = np.nan
        self.rows = int((~np.isnan(self._wanted[:, 0])).sum())

    def positions(self, method: Method, candidate: Candidate) -> Floats:
        return method(self.log, candidate[0], self.start, candidate[1])

    def squares(self, method: Method, candidate: Candidate) -> Floats:
        return squared_errors(self.positions(method, candidate), self._wanted)


def _stretches(log: Log, truth: Trajectory) -> list[Log]:
    """Pieces of a long log, spread over what is scored, each with a run-up; none of a short log.

    They must be run one by one. Across a splice the tag jumps, and a search would pick the
    settings that recover soonest instead of those that track best.
    """
    if len(log) <= SEARCHED:
        return []
    scored = log.time[~np.isnan(scored_truth(log.time, truth)[:, 0])]
    pieces, end = [], 0
    for time in scored[np.arange(STRETCHES) * len(scored) // STRETCHES]:
        first = max(int(np.searchsorted(log.time, time - SETTLING)) - 1, 0)
        if first >= end:
            end = max(first + SEARCHED // STRETCHES, int(log.time.searchsorted(time + BRIEFEST)))
            pieces.append(log.select(slice(first, end)))
    return pieces


class _Trials:
    """One method's candidates, and the RMSE of each over some courses."""

    def __init__(self, method: Method, courses: list[_Course]) -> None:
        self.method, self._courses = method, courses
        self._losses: dict[Candidate, float] = {}

    def loss(self, candidate: Candidate) -> float:
        if candidate not in self._losses:
            squares = np.concatenate([c.squares(self.method, candidate) for c in self._courses])
            with np.errstate(over="ignore"):
                self._losses[candidate] = float(np.sqrt(squares.mean())) if len(squares) else np.inf
        return self._losses[candidate]

    def finalists(self) -> list[Candidate]:
        """The best few, and the best with each gate, since a gate can lose the tag for good."""
        ranked = sorted(self._losses, key=self.loss)
        by_gate = {candidate[0].gate: candidate for candidate in reversed(ranked)}
        return [*ranked[:3], *by_gate.values()]


def _locator(log: Log, settings: Settings, _start: Floats, _value: float) -> Floats:
    return run_locator(log, settings).position


def _ekf(log: Log, settings: Settings, start: Floats, _value: float) -> Floats:
    return baselines.ekf(log, settings, start)


class _Bench:
    """Tunes each method on one log: a search on its stretches, and a final on the whole of it."""

    def __init__(self, log: Log, truth: Trajectory, settings: Settings, holdout: bool) -> None:
        self._log, self._settings = log, settings
        self._handicap = GATE_HANDICAP if holdout else 1
        self._whole = _Course(log, truth, settings)
        courses = (_Course(piece, truth, settings) for piece in _stretches(log, truth))
        self._courses = [course for course in courses if course.rows] or [self._whole]
        # The locator may do best with a range_sigma far below the noise. The others get both.
        piece, self._starts = self._courses[0].log, [settings]
        spread = robust.sigma(residuals(piece, settings, run_locator(piece, settings)))
        if spread > 2 * settings.range_sigma:
            self._starts.append(dataclasses.replace(settings, range_sigma=spread))
        self._screens = [
            dataclasses.replace(start, clip=clip, gate=gate)
            for start in self._starts
            for clip, gate in SCREENS
        ]

    def _winner(self, trials: _Trials) -> Tuned:
        final = trials if self._courses == [self._whole] else _Trials(trials.method, [self._whole])

        def loss(candidate: Candidate) -> float:
            return final.loss(candidate) * (1 if candidate[0].gate == UNGATED else self._handicap)

        return trials.method, min(trials.finalists(), key=loss)

    def _refined(self, method: Method, starts: Iterable[Settings]) -> Tuned:
        trials = _Trials(method, self._courses)

        def loss(settings: Settings) -> float:
            return trials.loss((settings, 0.0))

        fit_gains([min(starts, key=loss)], loss, self._log, sum(c.rows for c in self._courses))
        return self._winner(trials)

    def locator(self) -> Tuned:
        return _locator, (self._settings, 0.0)

    def paper(self) -> Tuned:
        """The theorem's gains for the best (m, L), inside the locator's screening and start-up."""
        times = np.unique(self._log.time)
        steps, greatest = np.diff(times), 2 * len(self._log) / len(times)
        # An outage is no step of the rule.
        period = float(np.minimum(steps, self._settings.lost_after).mean())
        sectors = itertools.product(
            greatest * np.geomspace(0.5, 100, 12), np.geomspace(1.5, 1000, 9)
        )
        gains = (design.optimal(L / kappa, L) for L, kappa in sectors)
        starts = [
            dataclasses.replace(start, alpha=g.alpha, gamma=g.gamma, period=max(period, 1e-6))
            for g in gains
            for start in self._starts
        ]
        return self._refined(_locator, starts)

    def _descent(self, method: Method, values: Iterable[float]) -> Tuned:
        trials = _Trials(method, self._courses)
        settings, value = min(itertools.product(self._screens, values), key=trials.loss)
        # These methods reuse each anchor's latest value until it is `lost_after` old.
        ages = [max(settings.lost_after * share, 1e-6) for share in (1, 0.3, 0.1, 0.03, 0.01)]
        aged = (dataclasses.replace(settings, lost_after=age, coast_after=age) for age in ages)
        settings = min(aged, key=lambda candidate: trials.loss((candidate, value)))
        for factor in (0.6, 0.8, 0.9, 1.1, 1.25, 1.6):
            trials.loss((settings, value * factor))
        return self._winner(trials)

    def gradient_descent(self) -> Tuned:
        steps = np.geomspace(0.002, 4, 16) / len(np.unique(self._log.anchor))
        return self._descent(baselines.gradient_descent, steps)

    def gauss_newton(self) -> Tuned:
        return self._descent(baselines.gauss_newton, [1e-6, 1e-3, 0.01, 0.1, 1.0, 10.0, 100.0])

    def ekf(self) -> Tuned:
        plain = (
            dataclasses.replace(s, agility=a, vertical_agility=None)
            for s in self._screens
            for a in np.geomspace(0.003, 60, 10)
        )
        return self._refined(_ekf, [*self._starts, *plain])


METHODS = {
    "locator": _Bench.locator,
    "paper's gains": _Bench.paper,
    "gradient descent": _Bench.gradient_descent,
    "Gauss-Newton": _Bench.gauss_newton,
    "EKF": _Bench.ekf,
}


def _smoothed(log: Log, settings: Settings) -> Floats:
    try:
        job = Job(settings, fit=True, calibrate=False, smooth=True)
        return track_tags({"": log}, job, check=False)[""].position
    except InputError as error:  # the other methods can still be compared
        warn(f"the smoother has no result: {error}")
        return np.full((len(np.unique(log.time)), log.survey.dims), np.nan)


def compare(
    log: Log,
    truth: Trajectory,
    *,
    calibrate: bool = True,
    holdout: bool = False,
    base: Settings | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Tune each method against `truth`, and score it. The arguments are those of `tune`.

    With `holdout`, tune on the first half of the log and score on the second. All methods are
    scored on the same rows: from the locator's first fix on, and not in holes of the truth.
    The last, "smoother", uses the whole log for each position. It shares the calibration, but
    takes its noise and agility from the log, not from the truth.
    """
    checks.instance("log", log, Log)
    checks.instance("truth", truth, Trajectory)
    middle = float(log.time[[0, -1]].mean()) if holdout and len(log) else np.inf
    training, truth = log.select(log.time < middle), without_holes(truth)
    tuning = tune(training, truth, calibrate=calibrate, base=base)
    bench = _Bench(
        training.select(training.time <= truth.time[-1]), truth, tuning.settings, holdout
    )
    course = _Course(log, truth, tuning.settings)
    found = ordered(
        lambda tuned: course.positions(*tuned(bench)), list(METHODS.values()), None, progress
    )
    position = dict(zip(METHODS, found, strict=True))
    position[SMOOTHER] = _smoothed(log, tuning.settings)
    held = middle if holdout else -np.inf
    start = max(held, course.fix)
    score = Scorer(log.time, truth, start)
    errors = {name: score(rows) for name, rows in position.items()}
    unfixed = Scorer(log.time, truth, held).rows - score.rows
    return Comparison(score.time, errors, position, tuning.calibration, start, unfixed, middle)
