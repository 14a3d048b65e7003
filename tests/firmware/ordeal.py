"""Hostile runs of the locator, which are stored as test vectors.

After a change to the locator, raise its revision and write them anew:

    python -m tests.firmware.ordeal
"""

import dataclasses

import numpy as np

from pytracker import Settings, Survey, firmware
from pytracker.firmware.programs import locator, replay
from pytracker.reference.locator import REVISION
from pytracker.reference.update import Measurement
from tests.firmware.ports import STORED
from tests.scenes import BOX, CEILING, ROOM

PENTAGON = [*ROOM, [4, 7]]
HUDDLE = [[9.6, 1.2], [10.7, 6.2], [6.9, 3.9], [7.5, 2.9]]
TILTED = [[0, 0, 0.9], [8, 0, 0.1], [8, 6, 0.9], [0, 6, 0.1], [4, 7, 0.5]]
RUNS = {
    "ranges": (BOX, Settings(height=1.2, common_offset=0.1)),
    "tdoa": (BOX, Settings(kind="tdoa", vertical_agility=0.2)),
    "outside": (HUDDLE, Settings(kind="tdoa", learn=False)),
    "arrival": (PENTAGON, Settings(kind="arrival", speed=343, clock_agility=0.1)),
    "tilted": (TILTED, Settings()),
    "bounds": (CEILING, Settings(bounds=[(0, 8), (0, 6), (2, 6)])),
    "scalar": (TILTED, Settings(side="below", alpha=0.2, gamma=0.15, period=0.1)),
}

# What happens, for how many calls, and the seconds from one call to the next.
SCRIPT = [
    ("garbage", 3, 0.1),
    ("rounds", 14, 0.15),
    ("singles", 10, 0.05),
    ("malformed", 2, 0.1),
    ("blocked", 10, 0.15),
    ("jump", 10, 0.2),
    ("garbage", 12, 0.2),
    ("noisy", 10, 0.3),
    ("sinking", 8, 0.3),
    ("blocked", 2, 4.0),
    ("one anchor", 4, 2.0),
    ("rounds", 3, 0.2),
    ("rounds", 1, 7.0),
    ("rounds", 2, 1500.0),
    ("rounds", 1, -1.0),
    ("rounds", 1, -20.0),
    ("silent", 2, 0.1),
    ("rounds", 6, 0.2),
    ("far", 5, 1.0),
]


def _measurements(rng, anchors, settings, place, event, call):
    count, kind = len(anchors), settings.kind
    paths = 1.02 * np.linalg.norm(anchors - place, axis=1) + 0.3
    paths += rng.normal(0, 0.6 if event == "noisy" else 0.05, count)
    paths[1] += 1.5 * (event == "blocked")
    if event == "garbage":
        paths = rng.uniform(0, 30, count)
    heard = {"singles": [call % count], "one anchor": [0], "silent": []}.get(event, range(count))
    for anchor in heard:
        reference = (anchor + 1 + call % 2) % count if kind == "tdoa" else 0
        value = paths[anchor] - paths[reference] if kind == "tdoa" else paths[anchor]
        value = (value + 0.01 * call) / settings.speed if kind == "arrival" else value
        yield [round(value, 6), 1 + (call % 5 == 0), anchor, reference]


def inputs(anchors, settings):
    rng, rows = np.random.default_rng(1), []
    time, place = 4290.0, np.array([2.0, 2.0, 1.2])[: anchors.shape[1]]  # the counter soon wraps
    for event, calls, gap in SCRIPT:
        place[0] += 3 * (event == "jump")
        for _ in range(calls):
            time += gap
            place[1] += 20 if event == "far" else 0.04
            place[2:] -= 0.2 * (event == "sinking")
            batch = list(_measurements(rng, anchors, settings, place, event, len(rows)))
            if event == "malformed":
                batch[0][0], batch[1][0], batch[2][1], batch[3][2] = np.nan, -1, 0, 200
                batch.append([1, 1, 0, 0])
            reals = [Measurement(np.float32(v), np.float32(w), *ends) for v, w, *ends in batch]
            rows.append(locator.input_row(round(time * 1e6), reals))
    return rows


def path(name):
    return STORED / f"locator-{REVISION}-{name}.vectors"


def main():
    for name, (anchors, settings) in RUNS.items():
        rows = inputs(np.array(anchors, float), settings)
        vectors = locator.vectors_of(Survey(anchors), settings, rows, np.float32)
        outputs = list(replay(vectors, np.float32))
        firmware.write_vectors(path(name), dataclasses.replace(vectors, outputs=outputs))
    for program, steps in (("locator", 20), ("odometer", 40)):
        vectors = firmware.make_vectors(program, steps=steps)
        firmware.write_vectors(STORED / f"{program}-{REVISION}.vectors", vectors)


if __name__ == "__main__":
    main()
