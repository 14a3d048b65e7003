"""The locator with wheel odometry: move, update, refresh and poll."""

import dataclasses
from collections.abc import Iterator

from pytracker.firmware.exercise import drive
from pytracker.firmware.programs import locator
from pytracker.firmware.vectors import Row, Source, Vectors, shape
from pytracker.reference.odometer import Odometer
from pytracker.reference.real import Real, quiet
from pytracker.reference.refresh import refresh
from pytracker.reference.runs import driven_calls
from pytracker.reference.state import WRAP
from pytracker.reference.update import update
from pytracker.values.log import Log
from pytracker.values.odometry import odometer_settings
from pytracker.values.settings import Settings

SIGMAS = ("odometry_sigma", "heading_sigma")  # the members of pt_odometer_settings
STEPS = 80  # in the self-test: enough for each part of the drive
SINCE = 2  # the first revision of the locator that had an odometer


def _make(source: Source, settings: Settings, steps: int, real: type[Real]) -> Vectors:
    survey = source.survey if isinstance(source, Log) else source
    sigmas = odometer_settings(survey, settings)
    log, odometry, heard = drive(survey, settings, steps)
    made = list(driven_calls(log, odometry, settings.tick, real))
    shift = -made[len(made) // 4][1]  # so that the counter wraps on the way
    inputs: list[Row] = []
    for (_, stamp, batch, moves), hears in zip(made, heard, strict=True):
        if len(inputs) == steps // 3 and moves:  # a report that comes late
            moves.append((moves[-1][0] - 1, real(0), real(0)))
        reports = [word for at, *rates in moves for word in ((at + shift) % WRAP, *rates)]
        measurements = locator.input_row(stamp + shift, batch if hears else [])
        inputs.append([len(moves), *reports, *measurements])
    vectors = locator.vectors_of(survey, settings, inputs, real)
    setup = vectors.setup | {name: [real(sigmas[name])] for name in SIGMAS}
    return dataclasses.replace(vectors, program="odometer", setup=setup)


def _parts(row: Row) -> tuple[Row, Row]:
    """An input's reports, and the rest, which is an input of the locator."""
    end = 1 + 3 * row[0] if shape(row[:1]) == "i" else 1
    return row[1:end], row[end:]


def _locator_part(vectors: Vectors) -> Vectors:
    """The vectors without the odometer's settings and reports."""
    setup = {name: row for name, row in vectors.setup.items() if name not in SIGMAS}
    inputs = [_parts(row)[1] for row in vectors.inputs]
    return dataclasses.replace(vectors, setup=setup, inputs=inputs)


def _replay(vectors: Vectors, real: type[Real]) -> Iterator[Row]:
    state = locator.started(_locator_part(vectors), real)
    odometer = Odometer(state, *(vectors.setup[name][0] for name in SIGMAS))
    for reports, (stamp, _count, *words) in map(_parts, vectors.inputs):
        moved = result = 0
        for at, forward, turn in zip(reports[::3], reports[1::3], reports[2::3], strict=True):
            with quiet():
                moved = odometer.move(at, real(forward), real(turn))
        if words:
            result, _ = update(state, stamp, locator.batch_of(words, real))
        refresh(state)
        status, numbers = odometer.poll(stamp)
        integers = moved, result, status, odometer.use, odometer.skipped
        yield [*map(int, integers), *numbers[:7], *odometer.heading]


def _shapes(vectors: Vectors) -> list[str] | None:
    rests = locator.PROGRAM.shapes(_locator_part(vectors))
    sigmas = [shape(vectors.setup.get(name, [])) for name in SIGMAS]
    if rests is None or sigmas != ["r", "r"] or vectors.revision < SINCE:
        return None
    counts = (len(_parts(row)[0]) // 3 for row in vectors.inputs)
    return [f"i{'irr' * count}{rest}" for count, rest in zip(counts, rests, strict=True)]


def _embedded(vectors: Vectors) -> list[Row]:
    """As the locator's, and then the reals of `pt_odometer_config`."""
    own = dataclasses.replace(vectors, setup=_locator_part(vectors).setup)
    return [*locator.PROGRAM.embedded(own), *(vectors.setup[name] for name in SIGMAS)]


def longest_round(vectors: Vectors) -> int:
    """The most measurements in any step."""
    return max(int(row[1]) for row in _locator_part(vectors).inputs)


PROGRAM = dataclasses.replace(
    locator.PROGRAM,
    make=_make,
    replay=_replay,
    fields=lambda _: (
        ["move", "result", "status", "use", "skipped"],
        ["x", "y", "z", "vx", "vy", "vz", "radius", "cos", "sin"],
    ),
    shapes=_shapes,
    exported=lambda source, settings, _: (source, settings, STEPS),
    embedded=_embedded,
    first_revision=SINCE,
)
