"""Readings from a serial capture: pass over the device's chatter, and keep time."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from pytracker.logs.cells.clock import Clock
from pytracker.logs.damage import BadLineError, Damage
from pytracker.logs.lines.text import Text, shown
from pytracker.logs.options import Options
from pytracker.logs.readings import MAX_TAGS, Reading, Source
from pytracker.logs.records.devices import DEVICES, Device
from pytracker.logs.records.diagnosis import explained
from pytracker.logs.records.prefix import strip
from pytracker.logs.records.recognition import JUDGED, Seen
from pytracker.logs.records.timing import Rounds, Timed, spread
from pytracker.values.errors import InputError, option, warn

_WORDY = re.compile(r"[ -~\t]*[A-Za-z]{2}[ -~\t]*")
BURST = 200  # lines at once that cannot have come from a live device
Stamps = Callable[[Seen], str | None]


def _records(
    text: Text, device: Device, damage: Damage, lost: Callable[[], None], live: bool
) -> Iterator[Seen | None]:
    """The sound records, and None at each pause. `lost` is told of each damaged one."""
    shapes, named = set[str](), False
    for block in text.blocks():
        if not block:
            yield None
        for number, whole in block:
            stamp, line = strip(whole)
            if device.aside and device.aside.search(line):
                damage.other += 1
            elif device.mark.search(line):
                try:
                    record = device.parse(line)
                    was_named, named = named, record.named
                    if was_named and not named:
                        raise BadLineError("the record is cut before its anchors' names")
                except BadLineError as cause:
                    damage.skip(number, cause)
                    lost()
                else:
                    damage.good += 1
                    yield Seen(number, stamp, record)
            elif line:
                # Chatter is words, and either comes before the first record or repeats.
                shape = re.sub(r"[\d.,-]+|\b[0-9A-F]{4}\b", "", line[:200])
                wordy = _WORDY.fullmatch(whole[:200])
                if (wordy and shape in shapes) or ((wordy or live) and not damage.good):
                    damage.other += 1
                else:
                    damage.skip(number, f"{shown(line)} is not a record")
                if len(shapes) < 1000:
                    shapes.add(shape)


def _stamps(first: list[Seen]) -> tuple[Stamps | None, bool]:
    """Which stamps to go by, the terminal's or the device's, and whether they are whole seconds."""
    outer = [seen.stamp for seen in first if seen.stamp]
    own = [seen.record.stamp for seen in first if seen.record.stamp]
    has_outer, coarse = 10 * len(outer) > len(first), not any("." in stamp for stamp in outer)
    own_runs = 2 * len(own) > len(first) and (len(set(own)) > 1 or len(own) < 20)
    if own_runs and (coarse or not has_outer):
        return lambda seen: seen.record.stamp, False
    return (lambda seen: seen.stamp, coarse) if has_outer else (None, False)


def _timed(
    text: Text, device: Device, source: Source, stamps: Stamps | None, rate: float | None
) -> Iterator[Timed | None]:
    """The records, timed by their stamps, else by `rate`, else by their arrival."""
    tags: dict[str | None, Rounds] = {}
    clock, now, started = Clock(float), 0.0, None

    def lost() -> None:
        if len(tags) == 1:
            next(iter(tags.values())).lose_line()

    source.by_tag.append(tags)
    live = source.live or text.arrivals.recorded
    for seen in _records(text, device, source.damage, lost, live):
        if seen is None:
            yield None
            continue
        record = seen.record
        if record.tag not in tags:  # one that joins late starts in the others' round
            others = (rounds.number for rounds in tags.values() if source.tag is None and rate)
            tags[record.tag] = Rounds(device, max(others, default=0))
            if source.live and len(tags) > 2 * MAX_TAGS:  # garbled ones, which are never counted
                del tags[next(tag for tag in tags if tag not in source.tags)]
            elif not source.live:
                source.limit(len(tags), "tags")
        moves_on = tags[record.tag].advance(record) or device.staggered
        if stamps:
            try:
                if stamps(seen) or moves_on:  # a record of several lines may have one stamp
                    now = clock(stamps(seen) or "none:")
            except BadLineError:
                source.damage.good -= 1
                source.damage.skip(seen.line, "has no time stamp")
                continue
        elif rate:
            now = tags[record.tag].number / rate
        elif moves_on:
            arrived = text.arrivals.of(seen.line)
            started = arrived if started is None else started
            now = max(round(arrived - started, 6), now + 1e-6)
        yield Timed(seen.line, now, record, moves_on)


def _believed(
    items: Iterable[Timed | None], first: list[Seen], source: Source
) -> Iterator[Timed | None]:
    """Hold a further tag's first record until its second: a damaged line can name any tag."""
    usual = Counter(seen.record.tag for seen in first).most_common(1)
    known = dict.fromkeys([None, source.tag, *(tag for tag, _ in usual)])
    source.by_tag.append(known)
    held: dict[str | None, Timed] = {}
    for item in items:
        if item and (tag := item.record.tag) not in known:
            if held.setdefault(tag, item) is item:
                if len(held) > MAX_TAGS:
                    del held[next(iter(held))]
                continue
            known[tag] = None
            yield held.pop(tag)
        yield item
    for tag, item in held.items():
        source.damage.good -= 1
        source.damage.skip(item.line, f"no other line has the tag {shown(str(tag))}")


def readings(
    text: Text, name: str, first: list[Seen], source: Source, options: Options
) -> Iterator[Reading | None]:
    """The ranges in a capture of the device `name`, whose `first` records are in `text.head`."""
    stamps, coarse = _stamps(first)
    if stamps and options.rate:
        warn(f"{text.name}: has time stamps, so {option('rate')} is not used")
    start = next((seen.line for seen in first if seen.record.ranges), len(text.head))
    trickling = source.live and len(text.head) - start < BURST
    arriving = text.arrivals.recorded or text.arrivals.direct or trickling
    sample, heard = [line for _, line in text.head[:JUDGED]], False
    items = _timed(text, DEVICES[name], source, stamps, options.rate)
    for item in _believed(spread(items) if coarse else items, first, source):
        if item is None:
            yield None
            continue
        record = item.record
        heard = heard or bool(record.ranges)
        if heard and not (stamps or options.rate or arriving):
            raise InputError(
                f"{text.name}: this {name} log has no time stamps: "
                f"give its rounds per second with {option('rate')}"
            )
        if record.tag is not None and not source.wants(record.tag):
            continue
        for (anchor, _), point in zip(record.ranges, record.places, strict=False):
            source.place(anchor, point)
        for anchor, metres in record.ranges:
            yield item.line, item.time, anchor, metres, "", 1.0
        if record.ends and not stamps:
            yield None
    if not heard:
        source.damage.refuse_if_unreadable()
        raise InputError(f"{text.name}: has no measurements: {explained(sample, options.format)}")
