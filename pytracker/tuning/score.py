"""How far a track is from the truth."""

import numpy as np

from pytracker.values.checks import Floats, Ints, Mask
from pytracker.values.errors import InputError
from pytracker.values.log import Trajectory
from pytracker.values.results import Track

SETTLING = 5.0  # s at the start of a log that are not scored
SPLICE = 100  # usual gaps
FEWEST_STEPS = 20  # a truth with fewer is waypoints, and has no usual step
LONG = 10.0  # usual steps in a gap that may be a hole
STRAIGHT = 0.15  # the share by which the velocity beside a straight stretch may differ from its own
NEGLIGIBLE = 0.01  # m by which the path may leave a straight line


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
