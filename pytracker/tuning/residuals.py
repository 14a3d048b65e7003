"""How well a path explains the measurements: a track, or truth that may be in another frame."""

import numpy as np

from pytracker.numerics import robust, shapes
from pytracker.numerics.sampling import sample
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.geometry import calibrated, expected
from pytracker.values.log import Log, Trajectory
from pytracker.values.results import Track
from pytracker.values.settings import Settings

CHECKED, STRETCHES = 20_000, 8  # measurements that the truth is checked against
FEWEST = 10  # of them, within the truth
SCALE_ERRORS = np.linspace(-0.1, 0.1, 21)  # that a radio may have
LEAST_MISFIT = 0.3  # m: sound radios leave up to this
MENDED, HOPELESS = 2.5, 5  # times better that a moved truth, or else the track, must fit to say so
STILL = 0.003  # m: truth that moves less gives no direction
LEAST_TURN, LEAST_STRETCH = 3, 1.25  # degrees, and a factor, that are worth naming


def _without_clock(log: Log, errors: Floats) -> Floats:
    """For arrival times, each error less the one before it, so that the clock offset cancels."""
    if log.kind != "arrival":
        return errors
    step, gap = np.diff(errors, prepend=np.nan), np.diff(log.time, prepend=log.time[:1])
    known = np.isfinite(step) & (gap > 0)
    drift = np.median(step[known] / gap[known]) if known.any() else 0.0
    if known.any():  # the median is too coarse for a fast clock: refine it on the central values
        left = step - drift * gap
        central = known & (np.abs(left) <= robust.KNEE * robust.sigma(left[known]))
        drift += left[central].sum() / max(gap[central].sum(), 1e-9)
    cancelled: Floats = (step - drift * gap) / np.sqrt(2)
    return cancelled


def residuals(log: Log, settings: Settings, track: Track) -> Floats:
    """Measured minus what the previous row predicted (n,), in metres; NaN if either is missing."""
    rows = np.searchsorted(track.time, log.time) - 1
    ahead = np.where(rows < 0, np.nan, log.time - track.time[rows])
    position = track.position[rows] + track.velocity[rows] * ahead[:, None]
    return _without_clock(log, calibrated(log, settings) - expected(log, position)[0])


def _misfit(log: Log, settings: Settings, position: Floats) -> float:
    """The spread of the residuals, after a common offset and a scale such as radios have. Offsets
    of their own would let the anchors hide a shift."""
    ideal = expected(log, position)[0]
    errors = calibrated(log, settings) - ideal
    if np.isfinite(errors).sum() < FEWEST:
        return np.nan
    left = (_without_clock(log, errors - excess * ideal) for excess in SCALE_ERRORS)
    return min(robust.sigma(one - np.nanmedian(one)) for one in left)


def _aligned(moving: Floats, fixed: Floats) -> tuple[Floats, str]:
    """`moving` after the similarity that best maps it onto `fixed`, and that map in words."""
    start, end = moving.mean(axis=0), fixed.mean(axis=0)
    turn: Floats = np.eye(len(start))
    scale = 1.0
    if np.ptp(moving, axis=0).max() > STILL:
        turn = shapes.rigid_fit(moving, fixed, len(start), mirror=True)[1]
        scale = float(np.vdot((moving - start) @ turn, fixed - end) / ((moving - start) ** 2).sum())
    angle = np.degrees(np.arctan2(turn[0, 1], turn[0, 0]))
    changes = {
        f"move its middle by {np.round(end - start, 2).tolist()} m": True,
        "mirror it": np.linalg.det(turn[:2, :2]) < -0.5,
        f"turn it by {angle:.0f} degrees": abs(angle) > LEAST_TURN,
        f"scale it by {scale:.3g}": not 1 / LEAST_STRETCH < scale < LEAST_STRETCH,
    }
    words = ", ".join(change for change, needed in changes.items() if needed)
    return (moving - start) @ turn * scale + end, words


def check_frame(log: Log, settings: Settings, track: Track, truth: Trajectory) -> None:
    """Raise if the measurements show that the tag was not where the truth says."""
    log = sample(log, CHECKED, STRETCHES)
    tracked = track.position[np.searchsorted(track.time, log.time)]
    known, claimed = truth.at(log.time)[:, : log.survey.dims], tracked.copy()
    claimed[:, : known.shape[1]] = known  # where the truth has no z, the track's stands in
    both = np.flatnonzero(np.isfinite(claimed + tracked).all(axis=1))
    log, claimed, tracked = log.select(both), claimed[both], tracked[both]
    if not (misfit := _misfit(log, settings, claimed)) > LEAST_MISFIT:
        return
    moved, words = _aligned(claimed, tracked)
    start = f"the truth misses the measurements by {misfit:.3g} m"
    if _misfit(log, settings, moved) < misfit / MENDED:
        raise InputError(f"{start}, and seems to be in another frame. To fit the anchors': {words}")
    if misfit > HOPELESS * max(_misfit(log, settings, tracked), settings.range_sigma):
        raise InputError(f"{start}: it is in another frame, on another clock, or of another run")
