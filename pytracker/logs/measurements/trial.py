"""Read a table's first rows on trial, to settle what its titles leave open."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from pytracker.logs.cells.clock import epoch_unit, packed_unit, units_for_cycle
from pytracker.logs.cells.table import Table
from pytracker.logs.damage import BadLineError
from pytracker.logs.lines.text import shown
from pytracker.logs.measurements.columns import Reader
from pytracker.logs.measurements.gathering import by_tag
from pytracker.logs.measurements.geometry import Fit
from pytracker.logs.measurements.plan import Plan, find_plans, find_time, unclear
from pytracker.logs.measurements.titles import anchor_in, hint
from pytracker.logs.options import METRES, PER_SECOND, Options
from pytracker.logs.readings import Batch
from pytracker.values.errors import option, warn
from pytracker.values.survey import Survey

AWAITED = 48  # rows of a stream, where its titles leave something open
READINGS = 4000  # in a trial, at most
FITS = 0.04  # the misfit up to which a reading of the values is believed
CLEARLY = 4  # how many times better one reading must fit than another
UNITS = ("m", "ft", "cm", "mm")  # that are taken without being asked for
TOO_FAST = 30.0  # m/s: a unit of time that implies more yields to a longer one
NOISE = 0.5  # m by which a range may change while the tag rests
SLOWEST = 3600.0  # s between rounds


def _sample(table: Table, plan: Plan) -> Batch:
    """The sampled readings. Their `lines` index `table.sample`, and their times are NaN."""
    reader, needed = Reader(table, plan), max(plan.used()) + 1
    rows = [cells + [""] * (needed - len(cells)) for _, cells in table.sample]

    def read(places: Sequence[int]) -> list[Batch]:
        try:
            columns = list(zip(*(rows[i] for i in places), strict=False))
            return [reader.read(places, [math.nan] * len(places), columns)] if places else []
        except BadLineError:
            half = len(places) // 2
            return read(places[:half]) + read(places[half:]) if half else []

    parts = read(range(min(len(rows), max(READINGS // len(plan.slots), 50))))
    whole = [[cell for part in parts for cell in part[i] or ()] for i in range(len(Batch._fields))]
    return Batch(*whole)  # type: ignore[arg-type]


def _one_tag(table: Table, plan: Plan) -> Batch:
    batch = _sample(table, plan)
    return max(by_tag(batch).values(), key=lambda own: len(own.lines), default=batch)


def _channels(batch: Batch) -> list[Hashable]:
    return list(zip(batch.anchors, batch.references or batch.anchors, strict=True))


def _series(keys: Iterable[Hashable], batch: Batch) -> list[list[int]]:
    """The places of the readings that have a value, for each key."""
    found = defaultdict(list)
    for i, (key, value) in enumerate(zip(keys, batch.values, strict=True)):
        if 0 < abs(value) < math.inf:
            found[key].append(i)
    return list(found.values())


def _splits(batch: Batch, tags: list[str], stamps: list[str] | None, named: bool) -> bool:
    """Whether `tags` tell apart measurements that cannot be of one tag."""
    channels, value = _channels(batch), batch.values
    apart = _series(zip(channels, tags, strict=True), batch)
    within = [abs(value[j] - value[i]) for own in apart for i, j in pairwise(own)]
    changes = [
        (i, j) for own in _series(channels, batch) for i, j in pairwise(own) if tags[i] != tags[j]
    ]
    if not changes or len(within) < 2 * len(apart):
        return False
    usual = statistics.median(within)
    across = statistics.median(abs(value[j] - value[i]) for i, j in changes)
    jumps = across > CLEARLY * usual + 0.1
    if stamps:
        together = len(set(zip(channels, stamps, strict=True)))
        split = len(set(zip(channels, stamps, tags, strict=True)))
        if split > max(1.3 * together, 0.9 * len(tags)) and (
            jumps or (named and across >= usual / 2)
        ):
            return True
    if not jumps or len(changes) < len(within) / 10:
        return False
    # A flag for blocked paths lengthens every range, where another tag is nearer to some anchor.
    pair = Counter((tags[i], tags[j]) for i, j in changes).most_common(1)[0][0]
    steps = [value[j] - value[i] for i, j in changes if (tags[i], tags[j]) == pair]
    return named or min(sum(s > 0 for s in steps), sum(s < 0 for s in steps)) > len(steps) / 8


def _find_tag(table: Table, plan: Plan, chosen: str | None) -> int | None:
    """The column that splits repeated measurements, or that holds the tag that was asked for."""
    batch = _sample(table, plan)

    def cells(column: int) -> list[str]:
        return ["".join(table.sample[i][1][column : column + 1]).strip() for i in batch.lines]

    stamps = None if plan.time is None or plan.nanoseconds is not None else cells(plan.time)
    hints = {
        i: "name" if known.role == "anchor" else known.role or hint(label)
        for i, (label, known) in enumerate(zip(table.labels, table.titles, strict=True))
        if i not in plan.used() and label.strip("-")
    }
    named = [i for i, found in hints.items() if found == "name"]
    for column in [*named, *(i for i, found in hints.items() if found is None)][:64]:
        tags = cells(column)
        if 1 < len(set(tags)) <= len(tags) / 6 and _splits(batch, tags, stamps, column in named):
            warn(f"{table.name}: its column {shown(table.labels[column])} is read as the tag")
            return column
    return next((i for i in named if chosen in cells(i)), None)


def _units(table: Table, plan: Plan) -> dict[str | None, float]:
    """The units that the values could have, and what each multiplies them by."""
    stated = plan.range_unit or any(table.titles[i].unit for _, i in plan.slots)
    return {None: 1.0} if stated else {unit: METRES[unit] for unit in UNITS}


def _follows_anchors(batch: Batch) -> bool:
    """Whether the values change less from round to round than from anchor to anchor."""
    value = batch.values
    own = [abs(value[j] - value[i]) for s in _series(batch.anchors, batch) for i, j in pairwise(s)]
    rows = sorted(i for series in _series(batch.anchors, batch) for i in series)
    across = [abs(value[j] - value[i]) for i, j in pairwise(rows)]
    return bool(own) and 2 * statistics.median(own) < statistics.median(across)


def _choose_values(table: Table, plans: list[Plan], survey: Survey | None) -> Plan:
    """The only plan whose values the anchors explain."""
    if len(plans) == 1 and not plans[0].guessed:
        return plans[0]
    fitting = []
    for plan in plans[:64] if survey else ():
        assert survey
        fit = Fit(batch := _one_tag(table, plan), survey)
        if (
            fit
            and _follows_anchors(batch)
            and any(fit.misfit(f) < FITS for f in _units(table, plan).values())
        ):
            fitting.append(plan)
    if not fitting and plans[0].otherwise:
        return plans[0].otherwise
    labels = [shown(table.labels[plan.slots[0][1]]) for plan in fitting]
    if len(fitting) != 1:
        both = f"both {' and '.join(labels[:2])} could be the range"
        cause = both if fitting else "no columns hold names and ranges that fit the anchors"
        raise unclear(table, cause, "anchor=TITLE,range=TITLE")
    more = " and its like" * (len(fitting[0].slots) > 1)
    warn(f"{table.name}: the ranges are read from {labels[0]}{more}, which fit the anchors")
    return fitting[0]


def _settle_values(table: Table, plan: Plan, survey: Survey) -> Plan:
    """The plan with the unit, and the sign of a difference, that the anchors explain."""
    fit, units = Fit(_one_tag(table, plan), survey), _units(table, plan)
    example = "anchor=TITLE,reference=TITLE"
    if not fit:
        if not plan.signed:
            warn(f"{table.name}: is too short to check the sign of its differences")
        return plan
    as_written = fit.misfit()
    if as_written < FITS and plan.kind == "range":
        return plan
    signs = (1, -1) if plan.kind == "tdoa" else (1,)
    misfits = {(u, sign): fit.misfit(sign * f) for u, f in units.items() for sign in signs}
    by_unit = {u: min(misfits[u, sign] for sign in signs) for u in units}
    unit, *others = sorted(by_unit, key=by_unit.__getitem__)
    if unit != "m" and others:
        if by_unit["m"] > FITS and by_unit[unit] < min(2 * FITS, by_unit[others[0]] / CLEARLY):
            warn(
                f"{table.name}: its ranges fit the anchors in {unit}, and are read so; "
                f"a title's unit or {option('range_unit', unit)} settles that"
            )
            plan = replace(plan, range_unit=unit)
        else:
            unit = "m"
    if plan.reference is None:
        return plan
    (named, valued), kept, turned = plan.slots[0], misfits[unit, 1], misfits[unit, -1]
    assert isinstance(named, int)
    margin = CLEARLY if plan.signed else 1.5
    if kept > margin * turned + 0.002:
        first, second = shown(table.labels[plan.reference]), shown(table.labels[named])
        warn(
            f"{table.name}: its differences fit the anchors as the distance to {first} minus "
            f"that to {second}, and are read so"
        )
        return replace(plan, slots=[(plan.reference, valued)], reference=named)
    if not plan.signed and turned <= margin * kept + 0.002:
        raise unclear(table, "the anchors do not show the sign of the differences", example)
    return plan


def _titles_suffice(table: Table, survey: Survey | None) -> bool:
    """Whether each column is the only one of its role, an anchor's, or surely not needed."""
    roles = [known.role for known in table.titles if known.role]
    unknown = [
        label
        for label, known in zip(table.labels, table.titles, strict=True)
        if not (known.role or hint(label) == "other" or anchor_in(label, known, survey))
    ]
    unsigned = "idb" in (label.lower() for label in table.labels)
    return len(roles) == len(set(roles)) and not unsigned and not "".join(unknown).strip("-")


def settle(table: Table, survey: Survey | None, options: Options) -> Plan:
    """How to read the table."""
    if not _titles_suffice(table, survey):
        table.await_rows(AWAITED)
    plans = find_plans(table, survey, options)
    plan = plans[0]
    if len(plans) > 1 or plan.guessed:
        plan = _choose_values(table, plans, survey)
    find_time(table, plan, options)
    if plan.tag is None:
        plan.tag = _find_tag(table, plan, options.tag)
    return plan if survey is None or plan.kind == "arrival" else _settle_values(table, plan, survey)


def _travel(batch: Batch, stamps: Sequence[float], survey: Survey | None) -> float:
    """The metres that the tag surely moves in one unit of the stamps."""
    series, rates = _series(_channels(batch), batch), [0.0]
    noise = NOISE
    if survey and (fit := Fit(batch, survey)):  # what no position explains is not motion
        noise += 5 * fit.misfit() * statistics.median(abs(batch.values[s[0]]) for s in series)
    for lag in (1, 4, 16):
        for own in series:
            steps = [
                (abs(batch.values[j] - batch.values[i]) - noise) / abs(stamps[j] - stamps[i])
                for i, j in zip(own, own[lag:], strict=False)
                if abs(stamps[j] - stamps[i]) > 0
            ]
            rates += [statistics.median(steps)] if len(steps) > 4 else []
    return statistics.median(sorted(rates)[-3:])


def time_unit(table: Table, plan: Plan, survey: Survey | None, given: str | None) -> str:
    """The unit of the time column. One that is not stated shows in the size of the stamps, or
    else in the time between two rounds and the speed that it implies."""
    assert plan.time is not None
    column, number = plan.time, table.number(plan.time)
    if unit := table.time_unit(column, given):
        return unit

    def stamp(row: int) -> float:
        try:
            return number(table.sample[row][1][column])
        except (BadLineError, IndexError):
            return math.nan

    batch = _one_tag(table, plan)
    stamps = list(map(stamp, batch.lines))
    sound = list(filter(math.isfinite, stamps))
    if unit := epoch_unit(middle := statistics.median(sound or [0])):
        return unit
    runs = defaultdict(set)
    for channel, time in zip(_channels(batch), stamps, strict=True):
        runs[channel].update([time] * math.isfinite(time))
    cycles = [b - a for run in runs.values() for a, b in pairwise(sorted(run))]
    cycle = statistics.median(cycles or [0])
    units = units_for_cycle(cycle)
    if packed := packed_unit(sound):
        units = [packed]
    elif units != ["s"] and plan.kind != "arrival":
        travel = _travel(batch, stamps, survey)
        limit = TOO_FAST if cycle <= 60 else 5 * TOO_FAST  # rounds minutes apart are rare
        dated = travel <= 0 and 1.2e9 < middle < 2.2e9  # a resting tag, in seconds since 1970
        slow = [unit for unit in units if travel * PER_SECOND[unit] < limit and not dated]
        units = slow or (["s"] if cycle < SLOWEST else units)
    if len(units) > 1:
        raise table.error(
            f"the times could be in {units[0]} or {units[1]}: say which with {option('time_unit')}"
        )
    if units != ["s"] or cycle >= 10:
        warn(
            f"{table.name}: its times are read as {units[0]}; {option('time_unit')} overrides that"
        )
    return units[0]
