"""Settings from a log, with truth or without."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from pytracker.trackers.parallel import Progress
from pytracker.tuning import frames, gains
from pytracker.tuning.checkup import warn_of_setup
from pytracker.tuning.choose import Choice, choose, chosen, examine
from pytracker.tuning.findings import calibration_note
from pytracker.tuning.residuals import residuals, robust_sigma
from pytracker.tuning.runs import run, sample, settled
from pytracker.tuning.score import SETTLING, Scorer, first_fix, scored_truth, without_holes
from pytracker.tuning.search import Search
from pytracker.tuning.wheels import with_wheels
from pytracker.values import checks
from pytracker.values.errors import InputError, warn
from pytracker.values.geometry import calibrated
from pytracker.values.log import Log, Trajectory
from pytracker.values.odometry import Odometry
from pytracker.values.settings import SIDES, Settings

SHORTEST = 10.0  # s of log
FEWEST = 100  # measurements


@dataclass(frozen=True)
class Tuning:
    """The settings, and a figure in metres with `choose_settings` before and with them after.

    The figure is the RMSE if there was truth, and otherwise the spread of the residuals.
    """

    settings: Settings
    before: float
    after: float
    calibration: str  # what was fitted and how surely, or why nothing was


def _never_moves(choice: Choice) -> bool:
    assert choice.study
    low, high = np.quantile(choice.study.model.positions(choice.study.faults), [0.05, 0.95], axis=0)
    return bool((high - low).max() < choice.settings.range_sigma)


def _warn_of_rest(settings: Settings) -> None:
    warn(
        f"agility = {settings.agility:g} was fitted to a tag at rest, and will lag behind one that "
        f"moves: {Settings.agility:g} suits walking"
    )


def _fitted_to_truth(log: Log, truth: Trajectory, score: Scorer, start: Settings) -> Settings:
    """The gains of least error, and a radius that holds it."""

    def loss(settings: Settings) -> float:
        return score(run(log, settings).position)

    best = gains.refine(start, loss, log, score.duration)
    path = scored_truth(score.time, truth)[:, : log.survey.dims]
    path[~settled(score.time)] = np.nan
    honest = gains.with_radius(log, best, path, 0, 0)
    return min(honest, gains.refine(honest, loss, log, score.duration), key=loss)


def _against_truth(
    log: Log, truth: Trajectory, plain: Settings, base: Settings, calibrate: bool, report: Progress
) -> tuple[Settings, Choice]:
    scored_truth(log.time, truth)  # says why, if they have too little in common
    near = (log.time > truth.time[0] - 2 * SETTLING) & (log.time <= truth.time[-1])
    part = sample(log.select(near))
    rough = run(part, plain)
    score = Scorer(part.time, truth, first_fix(rough))
    if score.duration < SHORTEST / 2 or score.rows < 10:
        raise InputError(
            f"the truth covers only {score.duration:.3g} s of the log after its first "
            f"{SETTLING:g} s; tuning needs {SHORTEST / 2:g} s"
        )
    frames.check_frame(part, plain, rough, truth)
    sided = Search(plain, lambda settings: score(run(part, settings).position))
    sided.attempt([{"side": side} for side in SIDES if base.side is None], 0.05)
    base = dataclasses.replace(base, side=sided.best.side)
    spots = not (np.abs(np.diff(truth.at(score.time), axis=0)) > 1e-9).any()
    # Spots show the bias, but only the rest of the log shows how the tag moves.
    choice = choose(log if spots else part, base, calibrate, truth)
    report(0.7)
    if choice.study is None:
        raise InputError("too little of the log lies within the truth to tune on")
    settings = choice.settings
    if not (spots and calibrate):
        settings = _fitted_to_truth(part, truth, score, settings)
        if spots or _never_moves(choice):
            _warn_of_rest(settings)
    elif _never_moves(choice):
        settings = dataclasses.replace(
            settings, agility=base.agility, vertical_agility=base.vertical_agility
        )
    return settings, choice


def tune(
    log: Log,
    truth: Trajectory | None = None,
    *,
    calibrate: bool = True,
    base: Settings | None = None,
    progress: Progress | None = None,
    odometry: Odometry | None = None,
) -> Tuning:
    """Fit the gains, the screen, the radius and, if `calibrate`, each anchor's offset and a scale.

    Calibration goes only as far as the log and any `truth` determine it. What is not fitted, such
    as `height`, comes from `base`. `progress` is called with the share that is done. With
    `odometry`, its two gains are found too; the figures leave it out.
    """
    checks.instance("log", log, Log)
    checks.instance("truth", truth, Trajectory, optional=True)
    checks.instance("odometry", odometry, Odometry, optional=True)
    checks.instance("base", base, Settings, optional=True)
    base, report = base or Settings(), progress or (lambda share: None)
    base = base if calibrate else dataclasses.replace(base, learn=False)
    times = log.time[np.isfinite(calibrated(log, base))]
    if len(times) < FEWEST or np.ptp(times) < SHORTEST:
        raise InputError(
            f"the log is too short to tune on: it has {len(times)} measurements in "
            f"{np.ptp(times) if len(times) else 0:.3g} s, and needs {FEWEST} in {SHORTEST:g} s"
        )
    warn_of_setup(log, base)
    found = examine(log, base, progress=lambda share: report(0.4 * share))
    if found is None:
        raise InputError("the log never gives a fix: too few anchors are heard, or they disagree")
    plain = chosen(found, calibrate=False, learn=False)
    report(0.4)
    if truth is None:
        choice = chosen(found, calibrate, base.learn) if calibrate else plain
        settings, part = choice.settings, sample(log)
        if _never_moves(choice):
            _warn_of_rest(settings)
        figures = [
            robust_sigma(residuals(part, s, run(part, s))) for s in (plain.settings, settings)
        ]
    else:
        truth = without_holes(truth)
        settings, choice = _against_truth(log, truth, plain.settings, base, calibrate, report)
        tracks = [run(log, s) for s in (plain.settings, settings)]
        score = Scorer(log.time, truth, max(map(first_fix, tracks)))
        figures = [score(track.position) for track in tracks]
    if odometry is not None:
        settings = with_wheels(log, odometry, settings)
    report(1.0)
    return Tuning(settings, figures[0], figures[1], calibration_note(choice, calibrate))
