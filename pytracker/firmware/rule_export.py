"""The files of an export that has only the rule and the TOA step, with designed gains."""

import contextlib
import dataclasses
from collections.abc import Collection

import numpy as np

from pytracker import design
from pytracker.design.motion import certified
from pytracker.firmware import c_text
from pytracker.firmware.exercise import ROOM
from pytracker.firmware.programs import PROGRAMS, integer, make_vectors, replay, rule
from pytracker.firmware.vectors import Row, Vectors
from pytracker.reference.real import Real
from pytracker.values.errors import InputError, option
from pytracker.values.gains import Gains, MotionGains
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

PAPERS_SECTOR = (0.1, 6.0)  # m and L, where neither they nor any anchors are given
USUAL_CONDITION = 20  # L / m, where the box around the anchors has a place that they do not fix
SIGMA, ACCELERATION = 0.1, 0.005  # m, and m per step²: UWB on someone walking, at 10 Hz
STEPS = 24
_FLOAT = ["pytracker.h", "pt_real.h"]  # the self-test needs these two even in integers
_RULE = ["pt_rule.h", "pt_rule.c"]
_INTEGERS = ["pytracker_int.h", "pt_int.c"]
SOURCES = {
    "sqrt": _FLOAT,
    "rule": _FLOAT + _RULE,
    "toa": [*_FLOAT, *_RULE, "pt_toa.c"],
    "motion": [*_FLOAT, *_RULE, "pt_toa.c", "pt_motion.c"],
    "motion_toa": [*_FLOAT, *_RULE, "pt_toa.c", "pt_motion.c"],
    "int_rule": _FLOAT + _INTEGERS,
    "int_toa": _FLOAT + _INTEGERS,
}


def suffices(programs: Collection[str] | None) -> bool:
    """Whether programs are named, and none of them runs the locator."""
    return programs is not None and set(programs) <= SOURCES.keys()


def default_sector(survey: Survey | None) -> tuple[float, float]:
    """The least and greatest curvature among some anchors."""
    if survey is None:
        return PAPERS_SECTOR
    with contextlib.suppress(InputError):
        return design.toa_sector(survey.positions)
    return 2 * len(survey) / USUAL_CONDITION, 2.0 * len(survey)


def runs(
    programs: Collection[str],
    source: Log | Survey | None,
    settings: Settings,
    gains: Gains | MotionGains | None,
    sector: tuple[float, float] | None,
    steps: int | None,
    real: type[Real],
) -> dict[str, Vectors]:
    """Each program's vectors, with the gains that are exported."""
    survey = source.survey if isinstance(source, Log) else source
    m, L = sector or default_sector(survey)
    if not suffices(programs):
        raise InputError("the locator works out its own gains, and is not in an export of the rule")
    if isinstance(gains, Gains) and any(name.startswith("motion") for name in programs):
        raise InputError("these gains are for the paper's rule, whose programs are rule and toa")
    if isinstance(gains, MotionGains):
        if any(name.startswith("int_") for name in programs):
            raise InputError("the integer step has only the paper's rule, which is of order 2")
        programs = [{"rule": "motion", "toa": "motion_toa"}.get(name, name) for name in programs]
    elif gains is None and settings.alpha and settings.gamma:
        gains = Gains(alpha=settings.alpha, gamma=settings.gamma)
    elif gains is None:
        gains = (
            design.optimal(m, L)
            if sector or not survey
            else design.for_noise(m, L, SIGMA, ACCELERATION)
        )
    if ranged := any(name.endswith("toa") for name in programs):
        if source is None:
            raise InputError(f"the TOA step needs anchors: give {option('anchors')}")
        source = PROGRAMS["toa"].exported(source, settings, 0)[0]
    rooted = ranged and not all(name.startswith("int_") for name in programs)
    found = {}
    for name in (name for name in PROGRAMS if name in programs or (name == "sqrt" and rooted)):
        given = source if name.endswith("toa") else ROOM
        run = make_vectors(name, given, steps=min(steps or STEPS, STEPS), dtype=real)
        if name.startswith("motion"):
            own = gains if isinstance(gains, MotionGains) else design.for_motion(m, L, rule.ORDER)
            run = rule.with_gains(run, certified(own, np.dtype(real)))
        elif name.startswith("int_"):
            assert isinstance(gains, Gains)
            run.setup["gains"] = integer.words(design.to_integers(gains, m, L))
        elif name != "sqrt":
            run = rule.with_gains(run, gains)
        found[name] = dataclasses.replace(run, outputs=list(replay(run, run.real)))
    return found


def _braced(row: Row) -> str:
    return f"{{{', '.join(map(c_text.literal, row))}}}"


def config_header(survey: Survey | None, found: dict[str, Vectors]) -> str:
    """pt_config.h: initialisers, in hex floats, each below its value in decimal."""
    defined = {"PT_ANCHOR_COUNT": (str(len(survey) if survey else 0), "anchors")}
    for name, run in found.items():
        prefix, rows = "PT_INT" if name.startswith("int_") else "PT", run.setup
        shown = "; ".join(
            f"{key} = {', '.join(map(str, row))}" for key, row in rows.items() if key != "start"
        )
        if name.startswith("motion"):
            gain, spring = _braced(rows["gain"]), _braced(rows["spring"])
            chain = f"{c_text.literal(rows['gamma'][0])}, {gain}, {spring}"
            defined["PT_MOTION_GAINS"] = (
                f"{{{len(rows['gain'])}, {chain}}}",
                f"pt_motion_gains: {shown}",
            )
        elif name.startswith("int_"):
            words = rows["gains"]
            value = f"{{{_braced(words[:2])}, {_braced(words[2:4])}, {words[4]}}}"
            defined["PT_INT_GAINS"] = value, "pt_int_gains"
        elif name != "sqrt":
            defined["PT_GAINS"] = (
                _braced(rows["gains"]),
                f"pt_gains: alpha, beta and gamma, as {shown}",
            )
        if run.anchors:
            unit = "mm" if name.startswith("int_") else "m"
            defined[f"{prefix}_DIMS"] = str(len(rows["start"])), "coordinates of each anchor"
            flat = [word for row in run.anchors for word in row]
            defined[f"{prefix}_ANCHORS"] = (
                _braced(flat),
                f"in {unit}, row by row, in the survey's order",
            )
            defined[f"{prefix}_START"] = _braced(rows["start"]), "a first guess, near their centre"
    for axis, at in zip("XYZ", survey.origin.tolist() if survey else (), strict=False):
        defined[f"PT_ORIGIN_{axis}"] = f"({at!r})", "m: add it to be in the survey's frame"
    lines = "".join(
        f"\n/* {note} */\n#define {name} {value}\n" for name, (value, note) in defined.items()
    )
    return f"{c_text.NOTICE}\n#ifndef PT_CONFIG_H\n#define PT_CONFIG_H\n{lines}\n#endif\n"
