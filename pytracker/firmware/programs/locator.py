"""The locator: update, refresh and estimate."""

import itertools
from collections.abc import Iterator

import numpy as np

from pytracker.firmware.exercise import exercise
from pytracker.firmware.vectors import Program, Row, Source, Vectors, counted_steps, shape
from pytracker.reference.locator import REVISION, init
from pytracker.reference.real import Real, quiet
from pytracker.reference.refresh import refresh
from pytracker.reference.runs import calls
from pytracker.reference.state import WRAP, State
from pytracker.reference.status import estimate
from pytracker.reference.update import Measurement, update
from pytracker.values.log import MAX_ROUND, Log
from pytracker.values.settings import Settings
from pytracker.values.setup import Setup, c_setup
from pytracker.values.survey import Survey


def _later_settings(vectors: Vectors) -> dict[str, Row]:
    """The settings that came after the vectors' revision, at the zeros that mean the same."""
    zero = vectors.real(0)
    by_revision: dict[int, dict[str, Row]] = {
        2: {"bias_sigma": [zero], "bounds": [zero] * 6},
        3: {"common_offset": [zero], "learn": [0]},
    }
    later = (rows for revision, rows in by_revision.items() if revision > vectors.revision)
    return {name: row for rows in later for name, row in rows.items()}


def _settings(setup: Setup, real: type[Real]) -> dict[str, Row]:
    """The `set` rows, in the order of `pt_settings`."""
    values = setup.integers | {name: real(value) for name, value in setup.reals.items()}
    rows: dict[str, Row] = {name: [value] for name, value in values.items()}
    last = {name: rows.pop(name) for name in ("common_offset", "learn")}
    return rows | {"bounds": list(map(real, setup.bounds.flat))} | last


def input_row(stamp: int, batch: list[Measurement]) -> Row:
    """The words of one update."""
    words = (word for m in batch for word in (m.anchor, m.reference, m.value, m.weight))
    return [stamp % WRAP, len(batch), *words]


def batch_of(words: Row, real: type[Real]) -> list[Measurement]:
    """The measurements in the words that follow the stamp and the count."""
    with quiet():
        columns = map(real, words[2::4]), map(real, words[3::4]), words[0::4], words[1::4]
        return list(map(Measurement, *columns))


def vectors_of(survey: Survey, settings: Settings, inputs: list[Row], real: type[Real]) -> Vectors:
    """These inputs, with the locator's settings and anchors."""
    setup = c_setup(survey, settings)
    anchors = [list(row) for row in setup.anchors.astype(real)]
    return Vectors("locator", real, _settings(setup, real), anchors, inputs, revision=REVISION)


def _make(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
    log = source if isinstance(source, Log) else exercise(source, settings, steps, upsets=True)
    made = list(
        itertools.islice(calls(log.select(slice(MAX_ROUND * steps)), settings.tick, real), steps)
    )
    shift = -made[len(made) // 4][1]  # so that the counter wraps on the way
    inputs = [input_row(stamp + shift, batch) for _, stamp, batch in made]
    return vectors_of(log.survey, settings, inputs, real)


def started(vectors: Vectors, real: type[Real]) -> State:
    """A new locator with the vectors' settings and anchors."""
    setup = _later_settings(vectors) | vectors.setup
    bounds = np.reshape(setup.pop("bounds"), (3, 2))
    values = {name: row[0] for name, row in setup.items()}
    integers = {name: value for name, value in values.items() if isinstance(value, int)}
    reals = {name: value for name, value in values.items() if name not in integers}
    return init(Setup(np.array(vectors.anchors), integers, reals, bounds), real)


def _replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    locator = started(vectors, real)
    for stamp, _count, *words in vectors.inputs:
        result, _ = update(locator, stamp, batch_of(words, real))
        refresh(locator)
        status, numbers = estimate(locator, stamp)
        yield [int(result), int(status), *numbers]


def _shapes(vectors: Vectors) -> list[str] | None:
    model = _settings(c_setup(Survey([[0, 0]]), Settings()), vectors.real)
    absent = _later_settings(vectors)
    wanted = {name: shape(row) for name, row in model.items() if name not in absent}
    setup = vectors.setup
    fits = (
        {name: shape(row) for name, row in setup.items()} == wanted
        and setup["anchor_count"] == [len(vectors.anchors)]
        and setup["dims"][0] - setup["height_known"][0] in (2, 3)
        and all(shape(row) == "rrrr" for row in vectors.anchors)
    )
    return [f"ii{'iirr' * (len(row) // 4)}" for row in vectors.inputs] if fits else None


def _embedded(vectors: Vectors) -> list[Row]:
    """The steps, and then the reals of `pt_config`, with which the self-test compares it."""
    reals = [word for row in vectors.setup.values() for word in row if not isinstance(word, int)]
    return [*counted_steps(vectors), [len(reals)], reals, *vectors.anchors]


PROGRAM = Program(
    make=_make,
    replay=_replay,
    fields=lambda _: (["result", "status"], ["x", "y", "z", "vx", "vy", "vz", "radius", "clock"]),
    shapes=_shapes,
    exported=lambda *case: case,
    embedded=_embedded,
    rounding=16384,  # a fix is an iteration, and can stop a step earlier or later
    roots=True,
    large=True,
    revision=REVISION,
)
