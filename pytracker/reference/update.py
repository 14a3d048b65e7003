"""Twin of pt_update.c. The fast paths there give the same bits as the general one here."""

from collections.abc import Sequence

from pytracker.reference.locator import ARRIVAL, State
from pytracker.reference.matrix import cell
from pytracker.reference.measure import Measurement, Sums, measure
from pytracker.reference.real import Real, Vector, quiet
from pytracker.values.results import Result, Status

LATE_LIMIT = 3


def _add_row(total: Real, gain: Vector, i: int, vector: Vector, size: int) -> Real:
    for j in range(size):
        total += gain[cell(i, j)] * vector[j]
    return total


def _correct(locator: State, single: bool, scalar: bool, x: Vector, sums: Sums) -> None:
    size, downhill, empty = locator.unknowns, sums.downhill, -locator.zero
    move, descent = locator.zeros(), empty
    for k in range(size):
        move[k] = _add_row(empty, locator.position_gain, k, downhill, size)
        descent += move[k] * downhill[k]
    if single or (descent > sums.squares and not scalar):
        factor = sums.scaled / (sums.noise + abs(descent)) if single else sums.squares / descent
        for k in range(size):
            downhill[k] *= factor
            move[k] *= factor
    for k in range(size):
        locator.position[k] = x[k] + move[k]
        locator.velocity[k] = _add_row(
            locator.velocity[k], locator.velocity_gain, k, downhill, size
        )


def _track(locator: State, time: int, batch: Sequence[Measurement]) -> tuple[Result, list[Result]]:
    scalar = bool(locator.settings.alpha > 0)
    single = len(batch) == 1 and not scalar
    elapsed = locator.seconds(time, locator.time)
    x = [p + v * elapsed for p, v in zip(locator.position, locator.velocity, strict=True)]
    sums = Sums(locator.zeros(), locator.zero)
    results = [measure(locator, time, given, x, single, sums) for given in batch]
    present = len(batch) - results.count(Result.SKIPPED)
    locator.skipped += len(batch) - present
    if present == 0:
        return Result.SKIPPED, results
    locator.calls += 1
    locator.extras += present - 1
    locator.latest = time
    if Result.OK not in results:
        return Result.REJECTED, results
    locator.time = time
    if locator.phase != Status.TRACKING:
        locator.due |= present > locator.unknowns and locator.settings.kind != ARRIVAL
    else:
        _correct(locator, single, scalar, x, sums)
    return Result.OK, results


@quiet()
def update(locator: State, time: int, batch: Sequence[Measurement]) -> tuple[Result, list[Result]]:
    """`pt_locator_update`: the call's result, and each measurement's."""
    settings = locator.settings
    elapsed = locator.seconds(time, locator.time)
    late = elapsed < -settings.coast_after
    if late and locator.phase == Status.TRACKING:
        locator.late += 1
        if locator.late < LATE_LIMIT:
            locator.skipped += len(batch)
            return Result.LATE, [Result.LATE] * len(batch)
    locator.late = 0
    if late or elapsed > settings.lost_after:
        locator.lose(locator.zero if late else settings.lost_after)
        locator.time = time
    if locator.phase != Status.TRACKING:
        if locator.calls == 0 and locator.recent_calls == 0:
            locator.refreshed = time
    elif elapsed > settings.coast_after:
        unseen = (locator.radius + locator.drift(elapsed)) / 2
        locator.set_screen(settings.range_sigma * locator.inflation + unseen)
    return _track(locator, time, batch)
