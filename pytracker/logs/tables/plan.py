"""Which columns of a log's table hold what: by their cells where those tell, and else by title."""

import contextlib
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from pytracker.logs.batch import BadLineError, Stated
from pytracker.logs.clock import Clock, epoch_unit
from pytracker.logs.options import CHOICES, Options
from pytracker.logs.tables import numbers
from pytracker.logs.tables.layout import VALUES, file_anchor
from pytracker.logs.tables.table import Table
from pytracker.logs.tables.titles import (
    anchor_in,
    families,
    hint,
    is_processed,
    lookup,
    numbered_anchor,
    travel_ways,
)
from pytracker.logs.text.lines import shown
from pytracker.values.errors import InputError, option, warn
from pytracker.values.log import Kind
from pytracker.values.survey import Survey

Slot = tuple[int | str, int]  # an anchor or the column that names it, and the column of its value
NEVER_CHANGES = 50  # rows with one stamp that show it to be no clock, where there is no other


@dataclass
class Plan:
    """A way to read a table. A long one has one slot, and others have a round in each row."""

    slots: list[Slot]
    kind: Kind = "range"
    reference: int | None = None
    sent: int | None = None
    weight: int | None = None
    tag: int | None = None
    time: int | None = None
    nanoseconds: int | None = None  # to add to the time
    places: list[int] = field(default_factory=list)
    stated: Stated = field(default_factory=Stated)
    guessed: bool = False  # the titles do not say what the slots hold, so the anchors must
    otherwise: "Plan | None" = None  # if the guess proves wrong
    signed: bool = True  # the titles say which anchor of a difference is the reference

    def used(self) -> set[int]:
        """The columns that are read."""
        single = (self.reference, self.sent, self.weight, self.tag, self.time, self.nanoseconds)
        paired = (column for slot in self.slots for column in slot)
        return {i for i in (*single, *paired, *self.places) if isinstance(i, int)}


def unclear(table: Table, cause: str, example: str) -> InputError:
    """The error that asks which column is which."""
    return table.error(f"{cause}: name the columns, as in {option('columns', example)}")


def _surveyed(table: Table, column: int, survey: Survey | None) -> int:
    """How many of the survey's anchors a column names, if that is what most of its cells do."""
    cells = Counter(filter(None, table.cells(column)))
    if survey is None or len(cells) > 4 * len(survey) + cells.total() / 10:
        return 0
    known = {cell: found for cell in cells if (found := lookup(survey, cell))}
    return len(set(known.values())) * (2 * sum(cells[cell] for cell in known) > cells.total())


def _free(table: Table, *hints: str | None) -> list[int]:
    """The columns without a known title whose hint is one of these."""
    return [
        i
        for i, (label, known) in enumerate(zip(table.labels, table.titles, strict=True))
        if known.role is None and label.strip("-") and hint(label) in hints
    ]


def _is_numeric(table: Table, column: int) -> bool:
    cells = list(filter(None, table.cells(column)[:50]))
    return 2 * sum(map(numbers.is_number, cells)) > len(cells)


def _groups(table: Table, survey: Survey | None) -> list[Plan]:
    """Repeated (id, range) columns. The number in their titles is only a place in an array."""
    found = families(table.labels)

    def names_anchors(stem: str) -> bool:
        columns = list(found[stem].values())
        if hint(stem) == "name" and survey is None:
            return True
        rows = list(zip(*(table.cells(i)[:50] for i in columns[:2]), strict=False))
        differ = 2 * sum(first != second for first, second in rows) > len(rows)
        titled = hint(stem) == "name" and not any("." in a.rstrip("0")[:-1] for a, _ in rows)
        named = hint(stem) is None and all(_surveyed(table, i, survey) for i in columns[:2])
        return differ and (titled or named)

    ids = [stem for stem in found if names_anchors(stem)]
    ids.sort(key=lambda stem: -sum(_surveyed(table, i, survey) for i in found[stem].values()))
    if not ids:
        return []
    names = found[ids[0]]
    return [
        Plan([(names[n], found[stem][n]) for n in sorted(names)], guessed=hint(stem) is None)
        for stem in found
        if stem not in ids and hint(stem) in ("range", None) and set(found[stem]) >= set(names)
    ]


def _anchor_columns(table: Table, survey: Survey | None, count: int) -> list[int]:
    """The `count` columns that name the most anchors. Titles settle a tie."""
    known = table.titles
    titled = [i for i, title in enumerate(known) if title.role in ("anchor", "reference")]
    scores = {i: _surveyed(table, i, survey) for i in (*titled, *_free(table, "name", None))}
    # Any small whole numbers look like anchors, so a title that hints at a name goes first.
    likely = {i: s for i, s in scores.items() if s and (i in titled or hint(table.labels[i]))}
    if sum(score > 1 for score in likely.values()) >= count:
        scores = likely
    ranked = sorted(
        (
            (-score, known[i].rank if i in titled else 99 + (hint(table.labels[i]) is None), i)
            for i, score in scores.items()
            if score > 1
        )
    )
    if len(ranked) > count and ranked[count - 1][:2] == ranked[count][:2]:
        first, second = (table.labels[i] for *_, i in ranked[count - 1 : count + 1])
        if table.cells(ranked[count - 1][2]) != table.cells(ranked[count][2]):
            cause = f"both {shown(first)} and {shown(second)} could be the anchor"
            raise unclear(table, cause, "anchor=TITLE")
    return [i for *_, i in ranked[:count]]


def _plain_anchor(table: Table) -> int | None:
    """The column whose title says no less than that it is the anchor."""
    plain = any(t.role == "anchor" and t.stem.lower().startswith("anchor") for t in table.titles)
    return table.column("anchor") if plain else None


def _anchor_column(table: Table, survey: Survey | None) -> int | None:
    found = _anchor_columns(table, survey, 1) if _plain_anchor(table) is None else []
    return found[0] if found else table.column("anchor")


def _differences(table: Table, survey: Survey | None, valued: int) -> Plan:
    reference = table.column("reference")
    signed = reference is not None and "ref" in table.titles[reference].stem.lower()
    pair = [] if signed and _plain_anchor(table) is not None else _anchor_columns(table, survey, 2)
    named: int | None
    if reference is None and len(pair) == 2:
        named, reference = sorted(pair)
    else:
        named = _plain_anchor(table)
        others = [i for i in pair if i != reference] if named is None else [named]
        named = others[0] if others else table.column("anchor")
    if reference is None or named is None:
        raise table.error("a difference needs an anchor and a reference column")
    return Plan([(named, valued)], "tdoa", reference, signed=signed)


def _raw_among(table: Table, columns: list[int]) -> int | None:
    """Of several columns of distances, the only one whose title does not say it is smoothed."""
    raw = [i for i in columns if not is_processed(table.labels[i])]
    if len(raw) != 1:
        return None
    warn(
        f"{table.name}: the ranges are read from {shown(table.labels[raw[0]])}, the unfiltered one"
    )
    return raw[0]


def _long(table: Table, survey: Survey | None) -> list[Plan]:
    """One measurement a row."""
    valued, difference = table.column("range"), table.column("difference")
    if difference is None and len(hinted := _free(table, "difference")) == 1:
        difference = hinted[0]
    if difference is not None and (valued is None or table.column("reference") is not None):
        return [_differences(table, survey, difference)]
    named: int | str | None = _anchor_column(table, survey)
    alone = file_anchor(table.text, survey) if valued is not None else None
    if (named := alone if named is None else named) is None:
        return []
    if valued is None and (arrival := table.column("arrival")) is not None:
        return [Plan([(named, arrival)], "arrival", sent=table.column("sent"))]
    # Titles such as `value` and `d` yield to one with a word such as `distance` in it.
    hinted = [i for i in _free(table, "range") if _is_numeric(table, i)]
    unsure = isinstance(named, int) and not (table.titles[named].role or hint(table.labels[named]))
    if valued is not None and (hint(table.labels[valued]) == "range" or not hinted):
        return [Plan([(named, valued)], guessed=unsure)]
    if len(hinted) == 1 and valued is None:
        return [Plan([(named, hinted[0])], guessed=unsure)]
    if valued is None and (raw := _raw_among(table, hinted)) is not None:
        return [Plan([(named, raw)], guessed=unsure)]
    others = [*hinted, valued] if hinted else _free(table, None)
    return [
        Plan([(named, i)], guessed=True)
        for i in others
        if i is not None and i != named and _is_numeric(table, i)
    ]


def _wide(table: Table, survey: Survey | None) -> list[Plan]:
    """A column for each anchor, titled with its name or its number."""
    if survey is None:
        return []
    columns: dict[str, int] = {}
    for column, (cell, known) in enumerate(zip(table.labels, table.titles, strict=True)):
        timed = known.role == "time" and column == _titled_clocks(table)[0]
        name = None if timed else anchor_in(cell, known, survey)
        if name is not None and columns.setdefault(name, column) != column:
            raise table.error(
                f"anchor {name!r} has two columns: drop one, as in {option('columns', '-=TITLE')}"
            )
        if name is not None and name in (cell, known.unit):  # then it is a name, not a unit
            table.titles[column] = known._replace(unit=None)
    plans = [Plan(list(columns.items()))] if columns else []
    for stem, numbered in families(table.labels).items():
        names = {i: numbered_anchor(number, survey) for number, i in numbered.items()}
        own = set(numbered.values()) & set(columns.values())
        if "#" not in stem or not (own or (not columns and hint(stem) in ("range", "name", None))):
            continue
        found = {name: i for i, name in names.items() if name} | columns
        counted = sorted(numbered) == list(range(min(numbered), max(numbered) + 1))
        if counted and len(found) < len(survey) == len(numbered) and (own or hint(stem) == "range"):
            example = f"{survey.names[0]}={table.labels[numbered[min(numbered)]]},…"
            raise unclear(table, f"the numbers in {shown(stem)} are not the anchors'", example)
        if not own and len(found) > 1:
            for i in found.values():
                if (table.titles[i].unit or "").isdecimal():
                    table.titles[i] = table.titles[i]._replace(unit=None)
            plans.append(Plan(list(found.items()), guessed=hint(stem) != "range"))
    return plans


def _titled_clocks(table: Table) -> list[int]:
    return [
        i for _, i in sorted((t.rank, i) for i, t in enumerate(table.titles) if t.role == "time")
    ]


def _runs_like_a_clock(table: Table, column: int, dated: bool) -> bool:
    """Whether a column's stamps mostly rise. With `dated`, bare numbers must count from 1970."""
    cells = list(filter(None, table.cells(column)[:200]))
    try:
        stamps = Clock(numbers.parser(numbers.decimal_mark(cells) or "."), "ns").read_all(cells)
    except BadLineError:
        return False
    rises = sum(later > earlier for earlier, later in pairwise(stamps))
    falls = sum(later < earlier for earlier, later in pairwise(stamps))
    if not stamps or 4 * falls > rises:
        return False
    number = stamps[0] * 1e9
    return not dated or ":" in cells[0] or bool(epoch_unit(number))


def find_time(table: Table, plan: Plan, options: Options) -> None:
    """Set the plan's time columns. A stamp that never changes is no clock."""
    used = plan.used()
    titled = [i for i in _titled_clocks(table) if i not in used]
    for i, j in pairwise(titled):  # as ROS 2 keeps them
        units = {table.titles[k].unit: k for k in (i, j)}
        if table.titles[i].stem == table.titles[j].stem and set(units) == {"s", "ns"}:
            titled.remove(units["ns"])
            if len(set(table.cells(i)) | set(table.cells(j))) > 2:
                plan.time, plan.nanoseconds = units["s"], units["ns"]
                return
            break
    hinted, unnamed = (
        [i for i in _free(table, word) if i not in used and _runs_like_a_clock(table, i, not word)]
        for word in ("time", None)
    )
    for group in (titled,) if options.rate else (titled, hinted, unnamed):
        running = [i for i in group if len(set(table.cells(i))) > 1]
        ranks = [table.titles[i].rank for i in running[:2]]
        if len(ranks) == 2 and ranks[0] == ranks[1]:
            first, second = (shown(table.labels[i]) for i in running[:2])
            raise unclear(table, f"both {first} and {second} could be the time", "time=TITLE")
        if running:
            plan.time = running[0]
            return
    stuck = titled or hinted
    if stuck and len(table.sample) < NEVER_CHANGES and not (options.rate and table.sample[1:]):
        plan.time = stuck[0]
    elif options.rate is None:
        cause = (
            f"{shown(table.labels[stuck[0]])} never changes" if stuck else "there is no time column"
        )
        raise table.error(f"{cause}: give the rounds per second with {option('rate')}")


def _stated(table: Table, plan: Plan, options: Options) -> Stated:
    """What the option, or else the titles, say of the values."""
    columns = [column for _, column in plan.slots]
    units = (table.unit(i, CHOICES["range_unit"], options.range_unit) for i in columns)
    ways = max(travel_ways(title[columns[0]]) for title in (table.header, table.labels))
    return Stated(next(filter(None, units), None), ways > 0, ways == 2)


def find_plans(table: Table, survey: Survey | None, options: Options) -> list[Plan]:
    """The ways to read the table's measurements that its titles and names leave open."""
    found = {known.role for known in table.titles}
    long_first = bool(found & VALUES) and (
        "anchor" in found or not any(lookup(survey, label) for label in table.labels)
    )
    plans = _groups(table, survey)
    for layout in (_long, _wide) if long_first else (_wide, _long):
        if not plans or (len(plans[0].slots) == 1 and layout is _long):
            plans = layout(table, survey) or plans
    plans = [plan for plan in plans if not plan.guessed] or plans
    if not plans and survey is None:
        raise table.error(
            f"no column names the anchors; one column for each needs {option('anchors')}"
        )
    if not plans:
        cause = "no columns hold ranges and the names of the survey's anchors"
        raise table.error(cause) if options.columns else unclear(table, cause, "anchor=A,range=B")
    named, valued = plans[0].slots[0]
    if plans[0].guessed and len(plans[0].slots) == 1 and table.titles[valued].role == "range":
        titled = table.column("anchor")  # it names only one anchor, or none of the survey's
        plans[0].otherwise = None if titled in (None, named) else Plan([(titled or 0, valued)])
    for plan in filter(None, [*plans, plans[0].otherwise]):
        plan.stated, plan.tag = _stated(table, plan, options), table.column("tag")
        if len(plan.slots) == 1:
            plan.weight = table.column("weight")
            with contextlib.suppress(InputError) if survey else contextlib.nullcontext():
                places = [i for i in map(table.column, "xyz") if i is not None]
                plan.places = places if len(places) > 1 else []
    return plans


def warn_of_absent_anchors(table: Table, plan: Plan, survey: Survey | None) -> None:
    """Name the anchors that a wide table has no column for."""
    names = [name for name, _ in plan.slots if isinstance(name, str)]
    absent = [name for name in survey.names if name not in names] if survey else []
    if len(names) > 1 and absent:
        warn(f"{table.name}: has no column for anchor {', '.join(map(repr, absent[:8]))}")
