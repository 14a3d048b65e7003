"""Track each tag with a locator of its own, and say what was found on the way."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from pytracker.diagnosis.doubts import LARGE_SHIFT, Doubts, doubted_track
from pytracker.diagnosis.verdict import check_as_it_grows, check_tags
from pytracker.estimation.smoothing import smoothed
from pytracker.estimation.study import FEWEST
from pytracker.trackers.locator import run_locator
from pytracker.trackers.parallel import Progress, part_of
from pytracker.tracking.summary import Summary, described, odometry_lines
from pytracker.tuning.automatic import Fitted, fit_settings, with_sigma_scaled, with_unit_weights
from pytracker.tuning.findings import calibration_note, noise_notes
from pytracker.tuning.gains import fit_odometry
from pytracker.values.errors import InputError, listed, warn
from pytracker.values.log import Log, only_log
from pytracker.values.odometry import Odometry, check_overlap
from pytracker.values.results import Status, Track, Tracks
from pytracker.values.settings import Settings

FEW = 4  # tags that are each studied and summed up by themselves
USUAL_SIGMAS = 1.5  # factor on range_sigma, from weights, that the radius takes in its stride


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
