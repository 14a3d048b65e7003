"""How far a track is from the truth, and how well either explains the measurements."""

import numpy as np

from pytracker.numerics import robust, shapes
from pytracker.numerics.sampling import sample
from pytracker.values.checks import Floats, Ints, Mask
from pytracker.values.errors import InputError
from pytracker.values.geometry import calibrated, expected
from pytracker.values.log import Log, Trajectory
from pytracker.values.results import Track
from pytracker.values.settings import Settings

SETTLING = 5.0  # s at the start of a log that are not scored
SPLICE = 100  # usual gaps
FEWEST_STEPS = 20  # a truth with fewer is waypoints, and has no usual step
LONG = 10.0  # usual steps in a gap that may be a hole
STRAIGHT = 0.15  # the share by which the velocity beside a straight stretch may differ from its own
NEGLIGIBLE = 0.01  # m by which the path may leave a straight line

CHECKED, STRETCHES = 20_000, 8  # measurements that the truth is checked against
FEWEST = 10  # of them, within the truth
SCALE_ERRORS = np.linspace(-0.1, 0.1, 21)  # that a radio may have
LEAST_MISFIT = 0.3  # m: sound radios leave up to this
MENDED, HOPELESS = 2.5, 5  # times better that a moved truth, or else the track, must fit to say so
STILL = 0.003  # m: truth that moves less gives no direction
LEAST_TURN, LEAST_STRETCH = 3, 1.25  # degrees, and a factor, that are worth naming


def _bridged(time: Floats, position: Floats, gaps: Ints) -> Mask:
    """Whether the tag rests in the gap after each of these rows, or keeps its velocity across."""

    def velocity(start: Ints, end: Ints) -> Floats:
        slope: Floats = (position[end] - position[start]) / (time[end] - time[start])[:, None]
        return slope

    last, across = len(time) - 1, velocity(gaps, gaps + 1)
    duration, speed = time[gaps + 1] - time[gaps], np.linalg.norm(across, axis=1)
    # One step follows a turn best, and several see through noise. The truth's ends have one side.
    spans = (1, 5)
    before = [velocity(np.maximum(gaps - n, 0), np.maximum(gaps, 1)) for n in spans]
    after = [
        velocity(np.minimum(gaps + 1, last - 1), np.minimum(gaps + 1 + n, last)) for n in spans
    ]
    change = np.linalg.norm(np.array([before, after]) - across, axis=-1).min(axis=1).max(axis=0)
    rests, bulge = speed * duration < NEGLIGIBLE / 2, change * duration / 4
    bridged: Mask = rests | (change < STRAIGHT * speed) | (bulge < NEGLIGIBLE)
    return bridged


def _holes(truth: Trajectory) -> tuple[Ints, Ints]:
    """The known rows before and after each hole. Marking a hole with NaN changes neither."""
    missing = np.isnan(truth.position.sum(axis=1))
    known = np.flatnonzero(~missing)
    spots = missing[2::3].all()
    if len(known) <= FEWEST_STEPS or spots:
        return known[:0], known[:0]
    time, position = truth.time[known], truth.position[known]
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > LONG * np.quantile(steps, 0.9))
    marked = known[gaps + 1] - known[gaps] > 1
    gaps = gaps[marked | ~_bridged(time, position, gaps)]
    return known[gaps], known[gaps + 1]


def without_holes(truth: Trajectory) -> Trajectory:
    """The truth with a row of NaN in each hole, so that nothing is interpolated across it.

    A hole is a gap over ten times as long as nine in ten of the steps, unless the tag rests in it
    or goes straight through it. A few waypoints, and surveyed spots, have none.
    """
    before, after = _holes(truth)
    rows = after[after == before + 1]
    if len(rows) == 0:
        return truth
    time = np.insert(truth.time, rows, (truth.time[rows - 1] + truth.time[rows]) / 2)
    return Trajectory(time, np.insert(truth.position, rows, np.nan, axis=0))


def describe_holes(truth: Trajectory) -> str | None:
    """A line for the user about the holes, if there are any; the same after `without_holes`."""
    start, end = (truth.time[rows] for rows in _holes(truth))
    if len(start) == 0:
        return None
    lengths = end - start
    longest = lengths.argmax()
    where = f"from {round(start[longest], 3):.13g} to {round(end[longest], 3):.13g} s"
    total = f"{round(lengths.sum(), 2):g} s"
    if len(start) == 1:
        return f"the truth has a hole of {total}, {where}: fits and scores leave it out"
    return (
        f"the truth has {len(start)} holes, {total} in all, the longest {where}: "
        "fits and scores leave them out"
    )


def scored_truth(time: Floats, truth: Trajectory) -> Floats:
    """The truth at each time (rows, dims); NaN at the times that are not scored."""
    if len(time) == 0:
        raise InputError("there is nothing to score: the log is empty")
    position = without_holes(truth).at(time)
    if np.isnan(position).all():
        if not np.isnan(truth.at(time)).all():
            raise InputError(f"there is nothing to score: {describe_holes(truth)}")
        raise InputError(
            f"the truth ({truth.time[0]:.10g} to {truth.time[-1]:.10g} s) does not overlap the log "
            f"({time[0]:.10g} to {time[-1]:.10g} s): both must use the same clock and unit"
        )
    position[time < time[0] + SETTLING] = np.nan
    if np.isnan(position).all():
        raise InputError(
            f"the log and truth are too short to score: the first {SETTLING:g} s do not count"
        )
    return position


def deviations(position: Floats, wanted: Floats) -> Floats:
    """Position minus truth (rows, dims), along the axes that both have."""
    dims = min(position.shape[1], wanted.shape[1])
    return position[:, :dims] - wanted[:, :dims]


def squared_errors(position: Floats, wanted: Floats) -> Floats:
    """For each scored row; infinite without a position. 2-D truth scores x and y alone."""
    delta = deviations(position, wanted)
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", delta, delta)[~np.isnan(wanted[:, 0])]
    return np.where(np.isnan(squares), np.inf, squares)


def rms_distance(position: Floats, wanted: Floats) -> float:
    """The root of their mean; infinite if no row is scored."""
    squares = squared_errors(position, wanted)
    with np.errstate(over="ignore"):
        return float(np.sqrt(squares.mean())) if len(squares) else np.inf


def settled(time: Floats) -> Mask:
    """Which distinct times are clear of the start, and of any gap so long that it may be a splice
    between stretches. The locator's errors there say little about its gains."""
    gaps = np.diff(time, prepend=-np.inf)
    starts = np.flatnonzero(gaps > SPLICE * np.quantile(gaps[1:], 0.9) if len(time) > 1 else [True])
    rows = np.arange(len(time))
    start = starts[np.searchsorted(starts, rows, side="right") - 1]
    past_a_quarter = rows - start > len(time) // (4 * len(starts))  # of a brief stretch
    return (time - time[start] >= SETTLING) | past_a_quarter


def first_fix(*tracks: Track) -> float:
    """The earliest time at which one of the tracks has a position; infinite if none ever has."""
    times = (track.time[np.isfinite(track.position[:, 0])] for track in tracks)
    return min(float(time.min(initial=np.inf)) for time in times)


class Scorer:
    """The RMSE of positions at a log's distinct times, from time `start` on.

    A search must pass `start=first_fix(track)`, with the track of the settings that it starts
    from. Otherwise a slow log makes every loss infinite. A still later fix remains so.
    """

    def __init__(self, time: Floats, truth: Trajectory, start: float = -np.inf) -> None:
        self.time = np.unique(time)
        self._wanted = scored_truth(self.time, truth)
        self._wanted[self.time < start] = np.nan
        self.duration = float(np.diff(self.time)[~np.isnan(self._wanted[1:, 0])].sum())
        self.rows = int((~np.isnan(self._wanted[:, 0])).sum())

    def __call__(self, position: Floats) -> float:
        return rms_distance(position, self._wanted)


def rmse_with_fix(track: Track, truth: Trajectory) -> tuple[float, int, int]:
    """The RMSE over the rows that count and have a fix, how many have none, and how many count."""
    wanted = scored_truth(track.time, truth)
    squares = squared_errors(track.position, wanted)
    fixed = ~np.isnan(track.position[~np.isnan(wanted[:, 0]), 0])
    error = float(np.sqrt(squares[fixed].mean())) if fixed.any() else np.inf
    return error, int((~fixed).sum()), len(fixed)


def describe_score(track: Track, truth: Trajectory) -> list[str]:
    """Lines for the user: the RMSE over the rows with a fix, and then what it leaves out."""
    error, unfixed, rows = rmse_with_fix(track, truth)
    figure = f"{error:.4f} m" if unfixed < rows else "none"
    lines = [f"RMSE against the truth, after the first {SETTLING:g} s: {figure}"]
    if unfixed:
        lines.append(f"rows without a fix, left out of that: {unfixed} of {rows}")
    if holes := describe_holes(truth):
        lines.append(holes)
    return lines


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
