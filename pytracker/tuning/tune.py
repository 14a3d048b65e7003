"""Settings from a log, with truth or without."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pytracker.diagnosis.verdict import check_tags
from pytracker.numerics import robust
from pytracker.numerics.sampling import sample
from pytracker.trackers.locator import run_locator
from pytracker.trackers.parallel import Progress, part_of
from pytracker.tuning.automatic import (
    STRETCHES,
    Fitted,
    fit_settings,
    with_agility_of,
    with_sigma_scaled,
    with_unit_weights,
)
from pytracker.tuning.findings import calibration_note
from pytracker.tuning.gains import fit_gains, fit_odometry
from pytracker.tuning.score import (
    SETTLING,
    Scorer,
    check_frame,
    first_fix,
    residuals,
    scored_truth,
    without_holes,
)
from pytracker.values import checks
from pytracker.values.errors import InputError, warn
from pytracker.values.geometry import usable
from pytracker.values.log import Log, Trajectory, only_log, to_logs
from pytracker.values.odometry import Odometry
from pytracker.values.settings import SIDES, Settings

SHORTEST, FEWEST = 10.0, 100  # s and measurements of a log that is worth tuning on
FEWEST_SCORED = 10  # rows within the truth
SCORED = 200_000  # measurements of a long log that are scored against the truth
SIDE_MARGIN = 0.05  # of the error, that naming a side must save
STRAY = 0.05  # of a path at each end, which does not count toward its extent


@dataclass(frozen=True)
class Tuning:
    """The settings, and a figure in metres with `choose_settings` before and with them after.

    The figure is the RMSE if there was truth, and otherwise the spread of the residuals.
    """

    settings: Settings
    before: float
    after: float
    calibration: str  # what was fitted and how surely, or why nothing was

    def __repr__(self) -> str:
        return f"<Tuning: {self.before:.3g} m before, {self.after:.3g} m after; {self.settings}>"


def choose_settings(log: Log, base: Settings | None = None) -> Settings:
    """Work out the noise, the agilities, the screen and the time limits from a log, without truth.

    The rest, such as `height`, `side` and any calibration, comes from `base`: `tune` calibrates.
    Without a `base`, the locator does not learn a calibration either.
    """
    checks.instance("base", base, Settings, optional=True)
    checks.instance("log", log, Log)
    base = base or Settings(learn=False)
    logs, factor = with_unit_weights({"": log})
    check_tags(logs, base)
    return with_sigma_scaled(fit_settings([logs[""]], base, calibrate=False).settings, factor)


def _never_moves(fitted: Fitted) -> bool:
    assert fitted.study
    model = fitted.study.model
    extent = np.ptp(np.quantile(model.positions(), [STRAY, 1 - STRAY], axis=0), axis=0)
    return bool(extent.max() < model.noise.sigma(model.log))


def _against_truth(
    log: Log, truth: Trajectory, plain: Settings, base: Settings, calibrate: bool
) -> tuple[Fitted, bool]:
    """The settings, and whether their gains suit only a tag at rest."""
    scored_truth(log.time, truth)  # says why, if they have too little in common
    near = (log.time > truth.time[0] - 2 * SETTLING) & (log.time <= truth.time[-1])
    part = sample(log.select(near), SCORED, STRETCHES)
    rough = run_locator(part, plain)
    score = Scorer(part.time, truth, first_fix(rough))
    if score.duration < SHORTEST / 2 or score.rows < FEWEST_SCORED:
        raise InputError(
            f"the truth covers only {score.duration:.3g} s of the log after its first "
            f"{SETTLING:g} s; tuning needs {SHORTEST / 2:g} s"
        )
    check_frame(part, plain, rough, truth)

    def error(settings: Settings) -> float:
        return score(run_locator(part, settings).position)

    if base.side is None:
        errors = {side: error(dataclasses.replace(plain, side=side)) for side in SIDES}
        errors[None] *= 1 - SIDE_MARGIN
        base = dataclasses.replace(base, side=min(SIDES, key=errors.__getitem__))
    # Surveyed spots show the bias, but only the rest of the log shows how the tag moves.
    spots = not (np.abs(np.diff(truth.at(score.time), axis=0)) > 0).any()
    fitted = fit_settings([log if spots else part], base, calibrate, truth)
    if fitted.study is None:
        raise InputError("too little of the log lies within the truth to tune on")
    if not (spots and calibrate):
        best = fit_gains([fitted.settings], error, part, score.rows)
        return fitted._replace(settings=best), spots or _never_moves(fitted)
    if _never_moves(fitted):
        return fitted._replace(settings=with_agility_of(base, fitted.settings)), False
    return fitted, False


def tune(
    log: Log | Mapping[str, Log],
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
    `odometry`, its two gains are found too; the figures leave it out. The logs of several tags, as
    from `read_logs`, get settings that suit them all.
    """
    logs, factor = with_unit_weights(to_logs(log))
    checks.instance("truth", truth, Trajectory, optional=True)
    checks.instance("odometry", odometry, Odometry, optional=True)
    checks.instance("base", base, Settings, optional=True)
    base = base or Settings()
    base = dataclasses.replace(base, learn=base.learn and calibrate)
    times = [one.time[usable(one)] for one in logs.values()]
    count, seconds = sum(map(len, times)), sum(np.ptp(time) for time in times if len(time))
    if count < FEWEST or seconds < SHORTEST:
        raise InputError(
            f"the log is too short to tune on: it has {count} measurements in "
            f"{seconds:.3g} s, and needs {FEWEST} in {SHORTEST:g} s"
        )
    check_tags(logs, base)
    unlearning, every = dataclasses.replace(base, learn=False), list(logs.values())
    fitted = plain = fit_settings(every, unlearning, False, progress=part_of(progress, 0, 0.5))
    if truth is None and calibrate:
        fitted = fit_settings(every, base, calibrate, progress=part_of(progress, 0.5, 1))
    if fitted.study is None:
        raise InputError("the log never gives a fix: too few anchors are heard, or they disagree")
    if truth is None:
        at_rest, part = len(logs) == 1 and _never_moves(fitted), fitted.sample
        pair = plain.settings, fitted.settings
        figures = [robust.sigma(residuals(part, one, run_locator(part, one))) for one in pair]
    else:
        log, truth = only_log(logs, "truth"), without_holes(truth)
        fitted, at_rest = _against_truth(log, truth, plain.settings, base, calibrate)
        tracks = [run_locator(log, one.settings) for one in (plain, fitted)]
        score = Scorer(log.time, truth, max(map(first_fix, tracks)))
        figures = [score(track.position) for track in tracks]
    settings = fitted.settings
    if at_rest:
        warn(
            f"agility = {settings.agility:g} was fitted to a tag at rest, and will lag behind one "
            f"that moves: {Settings.agility:g} suits walking"
        )
    if odometry is not None:
        settings = fit_odometry(only_log(logs, "odometry"), odometry, settings)
    if progress:
        progress(1.0)
    note = calibration_note(fitted, base, calibrate)
    return Tuning(with_sigma_scaled(settings, factor), figures[0], figures[1], note)
