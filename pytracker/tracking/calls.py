"""`track`, `smooth` and `rmse`, which take what a notebook has at hand."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, cast, overload

import numpy as np
from numpy.typing import DTypeLike

from pytracker.logs.files import SurveyLike, read_log
from pytracker.logs.site.truth_file import read_positions, read_truth
from pytracker.logs.text.lines import Readable
from pytracker.trackers.parallel import Progress
from pytracker.tracking.tags import Job, track_tags
from pytracker.tuning.score import Scorer
from pytracker.values import checks, labels
from pytracker.values.errors import InputError
from pytracker.values.log import Log, Trajectory, to_logs
from pytracker.values.odometry import Odometry
from pytracker.values.results import Track, Tracks
from pytracker.values.settings import Settings, Side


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
