"""Read whole files into one log for each tag."""

import dataclasses
import os
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pytracker.logs.anchors import warn_of_unplaced
from pytracker.logs.batch import Batch, Source
from pytracker.logs.clock import DATED
from pytracker.logs.options import Options
from pytracker.logs.resolver import JUDGED, Resolver
from pytracker.logs.site.survey_file import read_survey
from pytracker.logs.sources import open_source
from pytracker.logs.text.lines import Readable, open_text
from pytracker.logs.timeline import Restart
from pytracker.logs.units import Sample, settle_units
from pytracker.numerics.sampling import sample
from pytracker.values import labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, listed, option, warn
from pytracker.values.labels import type_of_times
from pytracker.values.log import Kind, Log
from pytracker.values.survey import Survey

Paths = Readable | Iterable[Readable]
SurveyLike = Survey | Readable | Mapping[str, Any] | None
BOOTED = 120.0  # s: a clock that falls to less has started again
STRETCHES = 8  # of a log, whose units its first rows did not show


def given_survey(anchors: SurveyLike, options: Options) -> Survey | None:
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


class _Columns:
    """One tag's measurements, in no more memory than the finished log needs."""

    def __init__(self, index: str) -> None:
        types = {"time": "d", "anchor": index, "value": "d", "reference": index, "weight": "d"}
        self.arrays: dict[str, Any] = {name: array(code) for name, code in types.items()}

    def __len__(self) -> int:
        return len(self.arrays["time"])

    def add(self, batch: Batch) -> None:
        weights, known = batch.weights or [1.0] * len(batch.lines), len(self.arrays["weight"])
        if known or (batch.weights and set(weights) != {1}):  # a log without weights keeps none
            weights = [1.0] * (len(self) - known) + list(weights)
        else:
            weights = ()
        cells = batch.times, batch.anchors, batch.values, batch.references or (), weights
        for column, new in zip(self.arrays.values(), cells, strict=True):
            column.fromlist(list(new))

    def as_batch(self) -> Batch:
        return Batch(range(len(self)), *self.arrays.values())

    def as_log(self, survey: Survey, kind: Kind, order: list[int]) -> Log:
        """A log that takes the arrays over. Any `order` turns anchors' numbers into indices."""
        columns = {name: np.asarray(column) for name, column in self.arrays.items() if column}
        self.arrays = {}

        def select(rows: Any) -> None:
            for name in columns:  # one copy at a time
                columns[name] = columns[name][rows]

        for name in {"anchor", "reference"} & columns.keys() if order else ():
            select((np.array(order) >= 0)[columns[name]])
            columns[name] = np.array(order).astype(np.uint8)[columns[name]]
        if (columns["time"][1:] < columns["time"][:-1]).any():
            select(np.argsort(columns["time"], kind="stable"))
        # Log() would copy each column, and widen the indices to check what is sure here.
        log = Log(survey, [], [], [], kind=kind, reference=[] if kind == "tdoa" else None)
        for name, column in columns.items():
            column.flags.writeable = False
            vars(log)[name] = column
        return log


def _review_restarts(name: str, time: Floats, restarts: list[Restart], alone: bool) -> None:
    """Unlike a stream, a file may be pieces of one recording in another order. Those go back.

    4 to 8 s and then 0 to 4 s are such pieces. 4 to 8 s and then 0 to 6 s, or 0 to 1 s, are not.
    """
    ends = [*(restart.start for restart in restarts[1:]), len(time)]
    for restart, end in zip(restarts, ends, strict=True):
        gap = time[0] - (time[end - 1] - restart.shift)  # from this piece's end to the file's start
        if gap <= 0 or (restart.after < BOOTED and gap > 2 * restart.cycle):
            if not alone or restart.after > DATED:
                raise InputError(f"{restart.described(name)}: split the file there")
            restart.warn(name, len(restarts) - 1)
            return
    for restart, end in zip(restarts, ends, strict=True):
        time[restart.start : end] -= restart.shift


def _gather(source: Source, resolver: Resolver, tags: dict[str, _Columns], alone: bool) -> None:
    before = Counter({tag: len(columns) for tag, columns in tags.items()})
    for by_tag in filter(None, resolver.resolve(source)):
        for tag, batch in by_tag.items():
            if batch.lines:
                tags[tag].add(batch)
    for tag, timeline in resolver.timelines.items():
        if timeline.restarts and not source.arriving:
            time = np.asarray(tags[tag].arrays["time"])[before[tag] :]
            _review_restarts(source.name, time, timeline.restarts, alone)
    resolver.report(source)
    if not source.damage.good or not (resolver.heard or resolver.tags):
        raise InputError(f"{source.name}: has no measurements")


def _check_units(name: str, log: Log, resolver: Resolver) -> None:
    """For a log whose first rows had too few anchors, as when each anchor has its own file."""
    part, units = sample(log, JUDGED, STRETCHES), resolver.units
    references = None if part.reference is None else part.reference.tolist()
    values = (part.value * units.per_metre).tolist()
    batch = Batch(range(len(part)), (), part.anchor.tolist(), values, references)
    settle_units(name, Sample(batch, log.survey), [units])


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


def _read(paths: Paths, anchors: SurveyLike, options: Options, several: bool) -> dict[str, Log]:
    files, given = _files(paths), given_survey(anchors, options)
    resolver, sources = Resolver(given, options), []
    tags: dict[str, _Columns] = defaultdict(lambda: _Columns("B" if given else "H"))
    for file in files:
        with open_text(file, options.encoding, options.topic) as text:
            sources.append(source := open_source(text, given, options))
            if source.kind != sources[0].kind:
                raise InputError(f"{source.name}: is not of the same kind as {sources[0].name}")
            _gather(source, resolver, tags, alone=len(files) == 1)
    name = sources[0].name
    if "" in tags and len(tags) > 1:  # readings that name no tag belong to the only one, if any
        untagged = tags.pop("")
        if len(tags) == 1:
            next(iter(tags.values())).add(untagged.as_batch())
        else:
            warn(f"{name}: skipped {len(untagged)} measurements that name no tag")
    count = sum(map(len, tags.values()))
    resolver.check_chosen_tag(name)
    survey = resolver.anchors.current(name)
    logs = {
        t: tags.pop(t).as_log(survey, source.kind, resolver.anchors.order) for t in sorted(tags)
    }
    warn_of_unplaced(name, count - sum(map(len, logs.values())))
    logs = {tag: log for tag, log in logs.items() if len(log)}
    if not logs:
        raise InputError(f"{name}: has no measurements")
    if len(logs) > 1 and not several:
        choice = f"choose one with {option('tag')}"
        raise InputError(f"{name}: has several tags ({listed(list(logs))}): {choice}")
    if not resolver.units_checked:
        _check_units(name, max(logs.values(), key=len), resolver)
    time_type = _time_type(files[0]) if labels.is_pandas(files[0], "DataFrame") else None
    if time_type is not None:
        return {tag: dataclasses.replace(log, time_type=time_type) for tag, log in logs.items()}
    return logs


def _time_type(frame: Any) -> Any:
    """That of a DataFrame's first column of datetimes or timedeltas, or else of its index."""
    columns = [*(column for _, column in frame.items()), frame.index]
    return next((found for found in map(type_of_times, columns) if found is not None), None)


def read_logs(paths: Paths, anchors: SurveyLike = None, **options: Any) -> dict[str, Log]:
    """Read the log of each tag, of up to 4,096. The key is "" if the files name no tag.

    The arguments are those of `read_log`. A tag on only a line or two of a long log is taken for
    a garbled one, and skipped with an `InputWarning`.
    """
    return _read(paths, anchors, Options(**options), several=True)


def read_log(paths: Paths, anchors: SurveyLike = None, **options: Any) -> Log:
    """Read one tag's measurements from a file, or from several that share a clock.

    The format is recognised. Unreadable lines are skipped with an `InputWarning`.

    Parameters
    ----------
    paths : tables or serial captures, as paths, open files or DataFrames
    anchors : a `Survey`, its file, or a dict of positions by name; not needed if the log has them
    format : "table", or a device's name from docs/devices.md
    pattern : a template for any other device's lines, such as "BS{anchor}: {range}m"
    rate : rounds per second, for a log without time stamps
    tag : the tag to read, if there are several
    range_unit, time_unit, anchor_unit : such as "mm", "ms" and "cm"; they override the header
    signal_speed : m/s, for travel times, whose `range_unit` is "s" to "ns"; by default, light's
    two_way : the ranges or travel times are there and back
    columns : titles for the columns, such as "time,-,A,B,C", or roles for some of the
        file's titles, such as "anchor=to,range=dist"
    topic : the topic of a bag, or the sheet of a workbook
    decimal : "point" or "comma"
    encoding : the code page of a file that is not Unicode
    """
    (log,) = _read(paths, anchors, Options(**options), several=False).values()
    return log
