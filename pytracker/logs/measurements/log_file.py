"""Read whole files into one log for each tag."""

import dataclasses
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pytracker.logs.lines.text import Readable, open_text, shown
from pytracker.logs.measurements.gathering import Gathered, Names, gather, joined
from pytracker.logs.measurements.plausibility import check_units
from pytracker.logs.measurements.sources import open_source
from pytracker.logs.measurements.timeline import join_restarts, spread_rounds
from pytracker.logs.options import Options
from pytracker.logs.readings import Source
from pytracker.logs.records.devices import Point
from pytracker.logs.site.survey_file import read_survey
from pytracker.values import labels
from pytracker.values.errors import InputError, option, warn
from pytracker.values.log import Log
from pytracker.values.survey import Survey, name_key
from pytracker.values.times import type_of_times

Paths = Readable | Iterable[Readable]
Anchors = Survey | Readable | Mapping[str, Any] | None
GARBLED = {1: 4, 2: 20}  # a tag on 1 line is a garbled one if another has 4 lines, and so on


def given_survey(anchors: Anchors, options: Options) -> Survey | None:
    """The survey that the user gave, if any."""
    if anchors is None or isinstance(anchors, Survey):
        return anchors
    if isinstance(anchors, Mapping | list | tuple | np.ndarray):
        if options.anchor_unit not in (None, "m"):
            raise InputError("anchor_unit is for a file or a DataFrame: give positions in metres")
        return Survey(anchors)
    return read_survey(
        anchors, unit=options.anchor_unit, decimal=options.decimal, encoding=options.encoding
    )


def survey_within(sources: Sequence[Source]) -> Survey:
    """The survey that the logs carry. Each anchor is where most of its records put it."""
    places: dict[str, Counter[Point]] = defaultdict(Counter)
    spelled: dict[str, str] = {}
    for source in sources:
        for name, seen in source.places.items():
            places[spelled.setdefault(name_key(name), name)].update(seen)
    most = max((seen.total() for seen in places.values()), default=0)
    # A name that a long log has only once is a garbled one.
    votes = {name: seen for name, seen in places.items() if seen.total() > 1 or most < 20}
    points = {name: seen.most_common(1)[0][0] for name, seen in votes.items()}
    steady = all(
        point and votes[name][point] > 0.9 * votes[name].total() - 1
        for name, point in points.items()
    )
    name = sources[0].damage.name
    if not steady or len(set(points.values())) < max(min(len(points), 2), 1):
        cause = "gives no fixed anchor positions" if points else "has no anchor positions"
        raise InputError(f"{name}: {cause}: give them with {option('anchors')}")
    try:
        return Survey([points[name] for name in sorted(points)], sorted(points))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _tags(sources: Sequence[Source]) -> list[str]:
    """The tags, without those that only a line or two of a long log has."""
    tags = sum((source.tags for source in sources), Counter[str]())
    most = max(tags.values(), default=0)
    return sorted(tag for tag, lines in tags.items() if most < GARBLED.get(lines, most + 1))


def check_tags(sources: Sequence[Source], tag: str | None, finished: bool = True) -> None:
    """Refuse a log of several tags, unless one of them was chosen."""
    tags, name = _tags(sources), sources[0].damage.name
    listed = ", ".join(map(shown, tags[:20])) + (", …" if len(tags) > 20 else "")
    if tag is None and len(tags) > 1:
        raise InputError(f"{name}: has several tags ({listed}): choose one with {option('tag')}")
    if tag is not None and finished and not any(tag in source.tags for source in sources):
        raise InputError(f"{name}: has no tag {tag!r}" + (f", only {listed}" if tags else ""))


def _keep_surveyed(
    name: str, parts: Sequence[Gathered], names: Names, survey: Survey, legacy: bool
) -> None:
    """Drop one file's readings of unknown anchors, and index the others by the survey."""
    index = np.full(len(names), -1, np.int16)
    for anchor, i in names.items():
        index[i] = found if (found := survey.find(anchor)) is not None else -1
    known = [part.among(index >= 0) for part in parts]
    total = sum(map(len, known))
    if lost := total - sum(map(np.count_nonzero, known)):
        named = set[int]().union(*(p.named(~k) for p, k in zip(parts, known, strict=True)))
        strangers = [anchor for anchor, i in names.items() if i in named and index[i] < 0]
        message = (
            f"{name}, line {names.first_line[strangers[0]]}: "
            f"anchor {', '.join(map(shown, strangers[:5]))} "
            f"is not in the survey, which has {', '.join(map(shown, survey.names[:8]))}"
        )
        # A misread code page renames a whole anchor, where line noise renames single rows.
        unheard = [survey.names[i] for i in set(range(len(survey))) - set(index.tolist())]
        renamed = unheard and lost / total > 0.1 / len(survey)
        if renamed and (legacy or not "".join([*strangers, *unheard]).isascii()):
            raise InputError(
                f"{message}; if a file is not UTF-8, name its code page with {option('encoding')}"
            )
        if 2 * lost >= total:
            raise InputError(message)
        warn(f"{message}; skipped {lost} of its measurements")
    for part, kept in zip(parts, known, strict=True):
        if not kept.all():
            part.select(kept)
        part.renumber(index.astype(np.uint8))


def _files(paths: Any) -> list[Any]:
    single = isinstance(paths, str | os.PathLike) or any(
        hasattr(paths, mark) for mark in ("read", "columns")
    )
    files = [paths] if single else list(paths)
    if not files:
        raise InputError("paths must name at least one file")
    named = [os.path.realpath(file) for file in files if isinstance(file, str | os.PathLike)]
    for path, uses in Counter(named).items():
        if uses > 1:
            raise InputError(f"{path}: is given more than once")
    return files


def _read(paths: Paths, anchors: Anchors, options: Options, several: bool) -> dict[str, Log]:
    files, survey = _files(paths), given_survey(anchors, options)
    sources, read, legacy = [], [], False
    for file in files:
        with open_text(file, options.encoding, options.topic) as text:
            sources.append(open_source(text, survey, options))
            read.append(gather(sources[-1]))
            legacy |= text.legacy and not "".join(read[-1][1]).isascii()
    if not several or options.tag is not None:
        check_tags(sources, options.tag)
    tags = [options.tag] if options.tag is not None else _tags(sources) or [""]
    first, kind = sources[0].damage.name, sources[0].kind
    for source, (parts, _) in zip(sources, read, strict=True):
        name = source.damage.name
        if not parts:
            raise InputError(f"{name}: has no measurements")
        if source.kind != kind:
            raise InputError(f"{name}: is not of the same kind as {first}")
        # Readings that name no tag belong to the only one, if there is only one.
        if strays := sorted(set(parts) - {*tags, *[""] * (len(tags) == 1)}):
            count = sum(len(parts.pop(tag)) for tag in strays)
            listed = ", ".join(map(shown, strays[:5]))
            warn(f"{name}: skipped {count} measurements whose tag seems garbled ({listed})")
        for part in parts.values():
            join_restarts(name, part, alone=len(files) == 1)
            spread_rounds(name, part)
        source.damage.report()
    survey = survey or survey_within(sources)
    by_tag: dict[str, list[Gathered]] = {tag: [] for tag in tags}
    for source, (parts, names) in zip(sources, read, strict=True):
        _keep_surveyed(source.damage.name, list(parts.values()), names, survey, legacy)
        for tag in list(parts):
            by_tag[tag if tag in by_tag else tags[0]].append(parts.pop(tag))
    logs = {tag: joined(parts, survey, kind) for tag, parts in by_tag.items() if any(parts)}
    if not logs:
        raise InputError(f"{first}: has no measurements")
    check_units(first, max(logs.values(), key=len), options)
    time_type = _time_type(files[0]) if labels.is_pandas(files[0], "DataFrame") else None
    if time_type is not None:
        return {tag: dataclasses.replace(log, time_type=time_type) for tag, log in logs.items()}
    return logs


def _time_type(frame: Any) -> Any:
    """That of a DataFrame's first column of datetimes or timedeltas, or else of its index."""
    columns = [*(column for _, column in frame.items()), frame.index]
    return next((found for found in map(type_of_times, columns) if found is not None), None)


def read_logs(paths: Paths, anchors: Anchors = None, **options: Any) -> dict[str, Log]:
    """Read the log of each tag, of up to 4,096. The key is "" if the files name no tag.

    The arguments are those of `read_log`. A tag on only a line or two of a long log is taken for
    a garbled one, and skipped with an `InputWarning`.
    """
    return _read(paths, anchors, Options(**options), several=True)


def read_log(paths: Paths, anchors: Anchors = None, **options: Any) -> Log:
    """Read one tag's measurements from a file, or from several that share a clock.

    The format is recognised. Unreadable lines are skipped with an `InputWarning`.

    Parameters
    ----------
    paths : tables or serial captures, as paths, open files or DataFrames
    anchors : a `Survey`, its file, or a dict of positions by name; not needed if the log has them
    format : "table", or a device's name from docs/devices.md
    rate : rounds per second, for a log without time stamps
    tag : the tag to read, if there are several
    range_unit, time_unit, anchor_unit : such as "mm", "ms" and "cm"; they override the header
    columns : titles for the columns, such as "time,-,A,B,C", or roles for some of the
        file's titles, such as "anchor=to,range=dist"
    topic : the topic of a bag, or the sheet of a workbook
    decimal : "point" or "comma"
    encoding : the code page of a file that is not Unicode
    """
    (log,) = _read(paths, anchors, Options(**options), several=False).values()
    return log
