"""The files of an export that has only the rule and the TOA step, with designed gains."""

import dataclasses
from collections.abc import Collection

import numpy as np

from pytracker import design
from pytracker.design.motion import certified
from pytracker.firmware import c_text
from pytracker.firmware.exercise import ROOM, circle_among
from pytracker.firmware.programs import PROGRAMS, integer, make_vectors, replay, rule
from pytracker.firmware.vectors import Row, Vectors
from pytracker.numerics.shapes import is_level
from pytracker.reference.real import Real
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, option, warn
from pytracker.values.gains import Gains, MotionGains
from pytracker.values.log import Log
from pytracker.values.settings import Settings, box
from pytracker.values.survey import Survey

PAPERS_SECTOR = (0.1, 6.0)  # m and L, where neither they nor any anchors are given
SIGMA, ACCELERATION = 0.1, 0.005  # m, and m per step²: UWB on someone walking, at 10 Hz
STEPS = 24  # of each program in the self-test, unless more or fewer are asked for
Sector = tuple[float, float]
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


def _start(survey: Survey, settings: Settings) -> Floats:
    """A first guess at the tag: amid the anchors, but on its side, at its height and in bounds."""
    start = circle_among(survey, settings)[0]
    try:
        design.toa_sector(survey.positions, path=[start])
    except InputError:
        raise InputError(
            f"the anchors do not fix a tag at {start.round(3).tolist()}, which is in line with "
            f"them or in their plane: say where it goes with {option('bounds')}"
        ) from None
    return start


def default_sector(survey: Survey | None, settings: Settings) -> Sector:
    """The least and greatest curvature where the tag may go: within its bounds, or else among the
    anchors. If they leave its z open, that is the start's."""
    if survey is None:
        return PAPERS_SECTOR
    start, bounds = _start(survey, settings), box(settings.bounds)[: survey.dims].T
    around = np.vstack([survey.positions, start])
    region = np.where(np.isfinite(bounds), bounds, [around.min(axis=0), around.max(axis=0)])
    if settings.height is not None or is_level(survey.positions):
        region[:, 2:] = start[2:]
    try:
        return design.toa_sector(survey.positions, region=region)
    except InputError:  # the region meets their plane, so only the start can be designed for
        return design.toa_sector(survey.positions, path=[start])


def _default_gains(survey: Survey | None, settings: Settings, sector: Sector | None) -> Gains:
    if settings.alpha and settings.gamma:
        return Gains(alpha=settings.alpha, gamma=settings.gamma)
    if sector or survey is None:
        return design.optimal(*(sector or PAPERS_SECTOR))
    return design.for_noise(*default_sector(survey, settings), SIGMA, ACCELERATION)


def _check_gains(gains: Gains | MotionGains, sector: Sector, real: type[Real], whose: str) -> None:
    """A self-test compares bits, so it passes with gains that diverge."""
    where = f"for the curvatures from {sector[0]:.3g} to {sector[1]:.3g} {whose}"
    if design.rate(gains, *sector, dtype=real) >= 1:
        raise InputError(f"the gains are not stable {where}")
    if not design.circle_criterion(gains, *sector, dtype=real):
        warn(f"the gains are stable on quadratic costs, but have no certificate {where}")


def _with_gains(
    run: Vectors, gains: Gains | MotionGains, sector: Sector, real: type[Real]
) -> Vectors:
    if run.program.startswith("int_"):
        if isinstance(gains, MotionGains):
            raise InputError("the integer step has only the paper's rule, which is of order 2")
        words = integer.words(design.to_integers(gains, *sector))
        return dataclasses.replace(run, setup=run.setup | {"gains": words})
    if isinstance(gains, MotionGains):
        return rule.with_gains(run, certified(gains, np.dtype(real)))
    if run.program.startswith("motion"):
        raise InputError(
            f"the {run.program} program needs gains for a frequency, or of an order other than 2"
        )
    return rule.with_gains(run, gains)


def runs(
    programs: Collection[str],
    source: Log | Survey | None,
    settings: Settings,
    gains: Gains | MotionGains | None,
    sector: Sector | None,
    steps: int,
    real: type[Real],
) -> dict[str, Vectors]:
    """Each program's vectors, with the gains and the start that are exported."""
    survey = source.survey if isinstance(source, Log) else source
    if not suffices(programs):
        raise InputError("the locator works out its own gains, and is not in an export of the rule")
    if survey is None and any(name.endswith("toa") for name in programs):
        raise InputError(f"the TOA step needs anchors: give {option('anchors')}")
    gains = gains or _default_gains(survey, settings, sector)
    own = default_sector(survey, settings)
    if sector:
        _check_gains(gains, sector, real, "that were given")
    if any(name.endswith("toa") for name in programs):
        _check_gains(gains, own, real, f"among the anchors; {option('bounds')} can narrow those")
    rooted = any(name in ("toa", "motion_toa") for name in programs)
    found = {}
    for name in (name for name in PROGRAMS if name in programs or (name == "sqrt" and rooted)):
        run = make_vectors(name, source if name.endswith("toa") else ROOM, steps=steps, dtype=real)
        if name != "sqrt":
            run = _with_gains(run, gains, sector or own, real)
        if survey and run.anchors:
            start = _start(survey, settings) - survey.origin
            whole = name == "int_toa"
            run.setup["start"] = integer.millimetres(start) if whole else list(start.astype(real))
        found[run.program] = dataclasses.replace(run, outputs=list(replay(run, run.real)))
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
            defined[f"{prefix}_START"] = (
                _braced(rows["start"]),
                "a first guess: give a better one if you can",
            )
    for axis, at in zip("XYZ", survey.origin.tolist() if survey else (), strict=False):
        defined[f"PT_ORIGIN_{axis}"] = f"({at!r})", "m: add it to be in the survey's frame"
    lines = "".join(
        f"\n/* {note} */\n#define {name} {value}\n" for name, (value, note) in defined.items()
    )
    return f"{c_text.NOTICE}\n#ifndef PT_CONFIG_H\n#define PT_CONFIG_H\n{lines}\n#endif\n"
