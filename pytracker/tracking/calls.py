"""`track`, `smooth` and `rmse`: each tag gets a locator of its own, and a summary."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast, overload

import numpy as np
from numpy.typing import DTypeLike

from pytracker.diagnosis.doubts import LARGE_SHIFT, Doubts, doubted_track
from pytracker.diagnosis.verdict import check_as_it_grows, check_tags
from pytracker.estimation.fitting import FEWEST
from pytracker.estimation.smoothing import smoothed
from pytracker.logs.files import SurveyLike, read_log
from pytracker.logs.site.truth_file import read_positions, read_truth
from pytracker.logs.text.lines import Readable
from pytracker.trackers.locator import run_locator
from pytracker.trackers.parallel import Progress, part_of
from pytracker.tracking.summary import Summary, described, odometry_lines
from pytracker.tuning.automatic import Fitted, fit_settings, with_sigma_scaled, with_unit_weights
from pytracker.tuning.findings import calibration_note, noise_notes
from pytracker.tuning.gains import fit_odometry
from pytracker.tuning.score import Scorer
from pytracker.values import checks, labels
from pytracker.values.errors import InputError, listed, warn
from pytracker.values.log import Log, Trajectory, only_log, to_logs
from pytracker.values.odometry import Odometry, check_overlap
from pytracker.values.results import Status, Track, Tracks
from pytracker.values.settings import Settings, Side

FEW = 4  # tags that are each studied and summed up by themselves
USUAL_SIGMAS = 1.5  # factor on range_sigma, from weights, that the radius takes in its stride


def _is_table(value: object) -> bool:
    is_file = isinstance(value, str | os.PathLike) or hasattr(value, "read")
    return is_file or labels.is_pandas(value, "DataFrame")


def _base(settings: Settings | None, calibrate: bool, **known: Any) -> Settings:
    checks.instance("settings", settings, Settings, optional=True)
    base = settings or Settings()
    given = {name: value for name, value in known.items() if value is not None}
    return dataclasses.replace(base, learn=base.learn and bool(calibrate), **given)


def _run(log: Any, anchors: SurveyLike, job: Job, progress: Progress | None) -> Any:
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of the share that is done, not {progress!r}")
    if _is_table(log) or isinstance(log, list | tuple):
        try:
            log = read_log(log, anchors)
        except InputError as error:
            error.add_note("read_log and read_logs take the options for reading a log")
            raise
    elif anchors is not None:
        raise InputError("anchors go with a path or a DataFrame: a Log has its own")
    tracks = track_tags(to_logs(log), job, progress, check=job.fit)
    return tracks if isinstance(log, Mapping) else tracks[""]


@overload
def track(log: Mapping[str, Log], settings: Settings | None = None, **options: Any) -> Tracks: ...
@overload
def track(log: Log | Readable, settings: Settings | None = None, **options: Any) -> Track: ...
def track(  # type: ignore[misc]
    log: Any,
    settings: Settings | None = None,
    *,
    anchors: SurveyLike = None,
    side: Side | None = None,
    height: float | None = None,
    bounds: Any = None,
    dtype: DTypeLike = np.float32,
    calibrate: bool = True,
    odometry: Odometry | None = None,
    progress: Progress | None = None,
) -> Any:
    """Locate a tag at each time of a log, as `pytracker track` does. Returns a `Track`.

    Parameters
    ----------
    log : a `Log`, or a path or DataFrame for `read_log`. Logs by tag, as from `read_logs`, give a
        dict of tracks, which has a `summary` of them all.
    settings : are run as they are, with nothing worked out from the log. Leave them out to have
        the noise, the gains and a calibration fitted; `Track.settings` then has the result.
    anchors : for a path or DataFrame: a `Survey`, its file, or a dict of positions by name
    side, height, bounds : what you know of the tag, as in `Settings`. The rest is still fitted.
    dtype : float32, as on most boards, or float64
    calibrate : if false, no calibration is fitted, and the locator learns none
    odometry : a wheeled robot's own motion
    progress : called with the share of the work that is done
    """
    checks.instance("odometry", odometry, Odometry, optional=True)
    base = _base(settings, calibrate, side=side, height=height, bounds=bounds)
    job = Job(base, settings is None, calibrate, dtype=checks.precision(dtype), odometry=odometry)
    return _run(log, anchors, job, progress)


@overload
def smooth(log: Mapping[str, Log], settings: Settings | None = None, **options: Any) -> Tracks: ...
@overload
def smooth(log: Log | Readable, settings: Settings | None = None, **options: Any) -> Track: ...
def smooth(  # type: ignore[misc]
    log: Any,
    settings: Settings | None = None,
    *,
    anchors: SurveyLike = None,
    side: Side | None = None,
    height: float | None = None,
    bounds: Any = None,
    calibrate: bool | None = None,
    progress: Progress | None = None,
) -> Any:
    """The best path given the whole log, with its radius. The arguments are those of `track`.

    The noise and the agility always come from the log. `settings` give what is known, such as a
    calibration. Unless `calibrate` says otherwise, the log is calibrated if there are no settings.
    """
    calibrate = settings is None if calibrate is None else calibrate
    base = _base(settings, calibrate, side=side, height=height, bounds=bounds)
    return _run(log, anchors, Job(base, True, calibrate, smooth=True), progress)


def rmse(track: Track | Readable, truth: Trajectory | Readable) -> float:
    """The root mean square position error in metres, after the first 5 s and within the truth.

    `track` is a `Track` and `truth` a `Trajectory`; either may be a path or a DataFrame with time,
    x, y and perhaps z. It is infinite if a row that counts has no position. Holes in the truth do
    not count. 2-D truth scores x and y alone.
    """
    found: Any = read_positions(cast(Readable, track)) if _is_table(track) else track
    wanted: Any = read_truth(cast(Readable, truth)) if _is_table(truth) else truth
    checks.instance("track", found, Trajectory if _is_table(track) else Track)
    checks.instance("truth", wanted, Trajectory)
    return Scorer(found.time, wanted)(found.position)


@dataclass(frozen=True)
class Job:
    """What is to be done for each tag."""

    base: Settings
    fit: bool  # work out the settings from the log, in place of running `base` as it is
    calibrate: bool
    smooth: bool = False
    dtype: DTypeLike = np.float32
    odometry: Odometry | None = None
    sigma_factor: float = 1.0  # from `with_unit_weights`, for the settings that are handed back
    doubts: Doubts = ()  # what is known to be wrong with the set-up

    @property
    def doubted(self) -> bool:
        return any(doubt.shift > LARGE_SHIFT for _, doubt in self.doubts)

    def study(self, logs: list[Log], progress: Progress | None) -> tuple[Fitted, list[str]]:
        """Settings for these logs, and what they rest on in words."""
        # The smoother takes no calibration from the locator, but starts best from one that learns.
        base = dataclasses.replace(self.base, learn=self.base.learn or self.smooth)
        fitted = fit_settings(logs, base, self.calibrate, progress=progress)
        if self.odometry is not None:
            fitted = fitted._replace(settings=fit_odometry(logs[0], self.odometry, fitted.settings))
        whose = ", for all tags" if len(logs) > 1 else ""
        shown = described(with_sigma_scaled(fitted.settings, self.sigma_factor))
        lines = [f"settings worked out from the log{whose}: {shown}"]
        if not 1 / USUAL_SIGMAS < self.sigma_factor < USUAL_SIGMAS:
            lines.append(
                f"the weights were divided by their median, {self.sigma_factor**2:.3g}. For a true "
                "radius on a board, from a stream or with given settings, keep them near 1"
            )
        if fitted.study:
            lines += noise_notes(fitted.study)
        if self.calibrate:
            lines.append(f"calibration: {calibration_note(fitted, self.base, wanted=True)}")
        return fitted, lines

    def track(self, log: Log, progress: Progress | None) -> tuple[Track, bool]:
        """One tag's track with its summary, and whether it is smoothed."""
        settings, study, lines = self.base, None, list[str]()
        if self.fit:
            studying = part_of(progress, 0, 0.5 if self.smooth else 1)
            (settings, _, study), lines = self.study([log], studying)
        if self.smooth and study:
            track = smoothed(log, settings, study, part_of(progress, 0.5, 1))
        else:
            track = run_locator(log, settings, self.dtype, self.odometry)
        track = doubted_track(track, self.doubts)
        if self.odometry is not None:
            lines += odometry_lines(self.odometry, track)
        lines += _counts({"": log}, {"": track}, settings, self.doubted)
        settings = with_sigma_scaled(settings, 1 if log.weight is None else self.sigma_factor)
        track = dataclasses.replace(track, settings=settings, summary="\n".join(lines))
        return track, self.smooth and study is not None


def _counts(
    logs: Mapping[str, Log], tracks: Mapping[str, Track], settings: Settings, doubted: bool
) -> list[str]:
    summary = Summary(settings)
    summary.doubted = doubted
    for tag, track in tracks.items():
        summary.add(logs[tag], track)
    return summary.lines()


def _doubts(logs: Mapping[str, Log], job: Job) -> Doubts:
    """Warn of a wrong set-up. Given settings, the rows know of it no sooner than a stream's do."""
    doubt = check_tags(logs, job.base)
    if job.fit:
        return [(-np.inf, doubt)]
    first = min(logs.values(), key=lambda log: log.time[0] if len(log) else np.inf)
    found = list(check_as_it_grows(first, job.base))
    if not doubt.shift and (passing := next((one for _, one in found if one.shift), None)):
        warn(f"in part of the log, {passing.text}")
    return found


def _overview(logs: Mapping[str, Log], tracks: Mapping[str, Track], job: Job) -> list[str]:
    """As few lines for a hundred tags as for five."""
    lines = [
        f"{len(logs)} tags: {listed(list(logs))}",
        *_counts(logs, tracks, job.base, job.doubted),
    ]
    unplaced = [tag for tag, track in tracks.items() if (track.status == Status.NO_FIX).all()]
    shares = {tag: np.mean(track.status == Status.TRACKING) for tag, track in tracks.items()}
    unsure = [tag for tag, share in shares.items() if share < 0.5 and tag not in unplaced]
    if unplaced:
        lines.append(f"no fix, as too few anchors are heard: {listed(unplaced, 'tag')}")
    if unsure:
        lines.append(f"tracking in under half of the rows: {listed(unsure, 'tag')}")
    return lines


def track_tags(
    logs: Mapping[str, Log], job: Job, progress: Progress | None = None, check: bool = True
) -> Tracks:
    """Each tag's track, and the summary of all. With `check`, a wrong set-up draws a warning."""
    if job.odometry is not None:
        check_overlap(only_log(logs, "odometry"), job.odometry)
    if job.fit:
        logs, factor = with_unit_weights(logs)
        job = dataclasses.replace(job, sigma_factor=factor)
    if check:
        job = dataclasses.replace(job, doubts=_doubts(logs, job))
    lines: list[str] = []
    if len(logs) > FEW and job.fit and not job.smooth:
        shared, lines = job.study(list(logs.values()), progress)
        job, progress = dataclasses.replace(job, base=shared.settings, fit=False), None
    tracks, unsmoothed = {}, []
    for done, (tag, log) in enumerate(logs.items()):
        share = part_of(progress, done / len(logs), (done + 1) / len(logs))
        tracks[tag], is_smoothed = job.track(log, share)
        if job.smooth and not is_smoothed:
            unsmoothed.append(tag)
        if share:
            share(1.0)
    if len(logs) > FEW:
        lines += _overview(logs, tracks, job)
    else:
        for tag, track in tracks.items():
            start = f"{listed([tag], 'tag')}: " if len(logs) > 1 else ""
            lines += [start + line for line in track.summary.splitlines()]
    if unsmoothed:
        needs = f"smoothing needs {FEWEST} measurements, and a fix among them"
        if len(logs) == 1:
            raise InputError(needs)
        lines.append(f"tracked but not smoothed: {listed(unsmoothed, 'tag')}; {needs}")
    return Tracks(tracks, "\n".join(lines), job.doubts)
