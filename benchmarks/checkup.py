"""How often the check of the set-up warns, and names the cause, for each kind of mistake.

python -m benchmarks.checkup [SCENES_PER_FAMILY] [MISTAKE ...]
"""

import re
import sys
import time

import numpy as np

from benchmarks.scenes.families import FAMILIES, scene
from pytracker import Log, Settings, Survey
from pytracker.diagnosis.verdict import check_setup
from pytracker.values.errors import naming_flags
from pytracker.values.geometry import expected


def resurveyed(log, positions):
    return Log(**{**vars(log), "survey": Survey(positions, log.survey.names)})


def sound(log, truth, rng):
    return log, "^$"


def swap(log, truth, rng):
    pair = np.sort(rng.choice(len(log.survey), 2, replace=False))
    positions = log.survey.positions.copy()
    positions[pair] = positions[pair[::-1]]
    return resurveyed(log, positions), r"\b{} and {}\b".format(*(log.survey.names[i] for i in pair))


def misplace(log, truth, rng):
    """One anchor is off by a fifth of the site, and by at least a metre."""
    anchor, angle = rng.integers(len(log.survey)), rng.uniform(0, 2 * np.pi)
    positions = log.survey.positions.copy()
    shift = max(1, np.ptp(positions, axis=0).max() / 5)
    positions[anchor, :2] += shift * np.array([np.cos(angle), np.sin(angle)])
    return resurveyed(log, positions), rf"(anchor|else) {log.survey.names[anchor]} seems"


def height(log, truth, rng):
    """The anchors of a 2-D survey hang above the tag by 0.3 of the site, and at least 2 m."""
    if log.survey.dims == 3:
        return None
    rise = max(2, 0.3 * np.ptp(log.survey.positions, axis=0).max())
    raised = resurveyed(log, np.insert(log.survey.positions, 2, rise, axis=1))
    path = truth.at(log.time)
    slant = expected(raised, np.insert(path, 2, 0, axis=1))[0] - expected(log, path)[0]
    return Log(**{**vars(log), "value": log.value + slant}), "--height"


def feet(log, truth, rng):
    return resurveyed(log, log.survey.positions / 0.3048), "--anchor-unit ft"


def two_tags(log, truth, rng):
    """The second half of the log is laid over the first."""
    times = (log.time - log.time[0]) % (0.5001 * np.ptp(log.time))
    order = np.argsort(times, kind="stable")
    reference = None if log.reference is None else log.reference[order]
    mixed = Log(log.survey, times[order], log.anchor[order], log.value[order], reference=reference)
    return mixed, "--tag"


MISTAKES = {make.__name__: make for make in (sound, swap, misplace, height, feet, two_tags)}


def main(count="4", *mistakes):
    with naming_flags():
        _table(count, mistakes)


def _table(count, mistakes):
    scenes = [scene(family, seed) for family in FAMILIES for seed in range(int(count))]
    print("| Mistake | Logs | Warned | Cause named | Longest (s) |\n|---|--:|--:|--:|--:|")
    for name in mistakes or MISTAKES:
        rng, rows = np.random.default_rng(0), []
        for log, cause in filter(None, (MISTAKES[name](*one, rng) for one in scenes)):
            start = time.process_time()
            text = (check_setup(log, Settings()) or [""])[0]
            rows.append(
                (bool(text), bool(text and re.search(cause, text)), time.process_time() - start)
            )
        warned, named, seconds = zip(*rows, strict=True)
        print(f"| {name} | {len(rows)} | {sum(warned)} | {sum(named)} | {max(seconds):.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
