"""The files of an export that has only the rule and the TOA step, with designed gains."""

import contextlib
import dataclasses
import itertools
from collections.abc import Collection

import numpy as np

from pytracker import design
from pytracker.design.motion import certified
from pytracker.firmware import c_text
from pytracker.firmware.exercise import ROOM
from pytracker.firmware.programs import PROGRAMS, integer, make_vectors, replay, rule
from pytracker.firmware.vectors import Row, Vectors
from pytracker.numerics.shapes import LINE, plane, size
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
# L / m among the anchors, from which the rule is slow along one direction, and all but blind.
POOR_CONDITION, WORST_CONDITION = 100, 10_000
SPARE = 1e-3  # of a sector from a grid of places: designs go right to its ends, and rounding past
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


def _region(survey: Survey, settings: Settings) -> Floats:
    """Two corners (2, dims) of where the tag goes: in its bounds and at its height, and else among
    the anchors. An open end of the bounds that leads away from those reaches half their size."""
    low, high = box(settings.bounds)[: survey.dims].T
    least, greatest = survey.positions.min(axis=0), survey.positions.max(axis=0)
    reach = size(survey.positions) / 2
    least = np.where(least < high, least, high - reach)
    greatest = np.where(greatest > low, greatest, low + reach)
    region = np.where(np.isfinite([low, high]), [low, high], [least, greatest])
    if settings.height is not None:
        region[:, 2:] = settings.height
    return region


def default_sector(survey: Survey | None, settings: Settings) -> Sector:
    """The least and greatest curvature where the tag goes."""
    if survey is None:
        return PAPERS_SECTOR
    region, flat = _region(survey, settings), plane(survey.positions, LINE)
    corners = np.array(list(itertools.product(*region.T)))
    with contextlib.suppress(InputError):
        m, L = design.toa_sector(survey.positions, region=region)
        sides = np.sign((corners - flat[0]) @ flat[1]) if flat else [0]
        if WORST_CONDITION * m > L and np.ptp(sides) < 2:
            return m, L
    low, high = region.round(3).tolist()
    raise InputError(
        f"the anchors do not fix a tag everywhere from {low} to {high}, as when that meets their "
        f"line or plane: say where it goes with {option('bounds')} or {option('height')}"
    )


def _default_gains(settings: Settings, sector: Sector, quiet: bool) -> Gains:
    if settings.alpha and settings.gamma:
        return Gains(alpha=settings.alpha, gamma=settings.gamma)
    return design.for_noise(*sector, SIGMA, ACCELERATION) if quiet else design.optimal(*sector)


def _check_gains(gains: Gains | MotionGains, sector: Sector, real: type[Real], whose: str) -> None:
    """A self-test compares bits, so it passes with gains that diverge."""
    where = f"for the curvatures from {sector[0]:.3g} to {sector[1]:.3g} {whose}"
    if design.rate(gains, *sector, dtype=real) >= 1:
        raise InputError(f"the gains are not stable {where}")
    if not design.circle_criterion(gains, *sector, dtype=real):
        warn(f"the gains are stable on quadratic costs, but have no certificate {where}")


def _check_site(gains: Gains | MotionGains, sector: Sector, real: type[Real]) -> None:
    m, L = sector
    inner = m * (1 + SPARE), max(L * (1 - SPARE), m * (1 + SPARE))
    _check_gains(gains, inner, real, f"among the anchors; {option('bounds')} can narrow those")
    if POOR_CONDITION * m < L:
        warn(
            f"the anchors fix the tag poorly in one direction (L / m is {L / m:.0f}), so the rule "
            "will lag there. The locator has a gain for each direction"
        )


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
    ranged = any(name.endswith("toa") for name in programs)
    if ranged and survey is None:
        raise InputError(f"the TOA step needs anchors: give {option('anchors')}")
    site = sector if sector and not ranged else default_sector(survey, settings)
    gains = gains or _default_gains(settings, sector or site, quiet=bool(survey and not sector))
    if sector:
        _check_gains(gains, sector, real, "that were given")
    if ranged:
        _check_site(gains, site, real)
    rooted = any(name in ("toa", "motion_toa") for name in programs)
    found = {}
    for name in (name for name in PROGRAMS if name in programs or (name == "sqrt" and rooted)):
        run = make_vectors(name, source if name.endswith("toa") else ROOM, steps=steps, dtype=real)
        if name != "sqrt":
            run = _with_gains(run, gains, sector or site, real)
        if survey and run.anchors:
            start = _region(survey, settings).mean(axis=0) - survey.origin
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
            value = f"{{{len(rows['gain'])}, {c_text.literal(rows['gamma'][0])}, {gain}, {spring}}}"
            defined["PT_MOTION_GAINS"] = value, f"pt_motion_gains: {shown}"
        elif name.startswith("int_"):
            defined["PT_INT_GAINS"] = integer.gains_of(rows["gains"]).to_c(), "pt_int_gains"
        elif name != "sqrt":
            defined["PT_GAINS"] = _braced(rows["gains"]), f"alpha, beta and gamma, as {shown}"
        if run.anchors:
            unit = "mm" if name.startswith("int_") else "m"
            defined[f"{prefix}_DIMS"] = str(len(rows["start"])), "coordinates of each anchor"
            flat = [word for row in run.anchors for word in row]
            defined[f"{prefix}_ANCHORS"] = _braced(flat), f"in {unit}, in the survey's order"
            defined[f"{prefix}_START"] = _braced(rows["start"]), "a first guess at the tag"
    for axis, at in zip("XYZ", survey.origin.tolist() if survey else (), strict=False):
        defined[f"PT_ORIGIN_{axis}"] = f"({at!r})", "m: add it to be in the survey's frame"
    lines = "".join(
        f"\n/* {note} */\n#define {name} {value}\n" for name, (value, note) in defined.items()
    )
    return f"{c_text.NOTICE}\n#ifndef PT_CONFIG_H\n#define PT_CONFIG_H\n{lines}\n#endif\n"
