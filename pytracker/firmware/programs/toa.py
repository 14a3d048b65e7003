"""The paper's step: the rule, fed with the gradient of a round of ranges."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from pytracker.firmware.exercise import exercise
from pytracker.firmware.programs import rule
from pytracker.firmware.vectors import Case, Program, Row, Source, Vectors
from pytracker.reference import toa
from pytracker.reference.real import Real
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.log import Log
from pytracker.values.settings import Settings


def scene(source: Source, settings: Settings, steps: int) -> tuple[Gains, Floats, Floats, Floats]:
    """The gains, the start (dims,), the anchors (count, dims) and the ranges (steps, count), in
    metres from the survey's origin. A range that is absent is zero."""
    if isinstance(source, Log):
        log = source
    else:
        plain = dataclasses.replace(settings, kind="range", bounds=None)
        log = exercise(source, plain, steps, upsets=False)
    if log.kind != "range":
        raise InputError("the TOA step takes ranges only")
    count = len(log.survey)
    times, row = np.unique(log.time, return_inverse=True)
    ranges, used = np.zeros((min(len(times), steps), count)), row < steps
    ranges[row[used], log.anchor[used]] = log.value[used]
    anchors = log.survey.positions - log.survey.origin
    gains = Gains(alpha=settings.alpha or 0.3 / count, beta=1, gamma=settings.gamma or 0.27 / count)
    return gains, anchors.mean(axis=0) + 0.5, anchors, ranges


def _make(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
    gains, start, *tables = scene(source, settings, steps)
    anchors, ranges = (list(map(list, table.astype(real))) for table in tables)
    return Vectors("toa", real, rule.setup(gains, start.tolist(), real), anchors, ranges)


def _replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    anchors = np.array(vectors.anchors, real)
    return rule.stepped(vectors, real, lambda state, ranges: toa.step(state, anchors, ranges))


def _exported(source: Source, _settings: Settings, steps: int) -> Case:
    unfit = isinstance(source, Log) and source.kind != "range"
    ranged = source.survey if isinstance(source, Log) and unfit else source
    return ranged, Settings(), max(steps // 4, 3)


PROGRAM = Program(
    make=_make,
    replay=_replay,
    fields=rule.fields,
    shapes=lambda run: rule.shapes(run, len(run.anchors)),
    exported=_exported,
    embedded=rule.embedded,
    rounding=256,
    roots=True,
)
