"""A survey and settings as the C code takes them: `pt_settings` and its anchors."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.geometry import own_offsets
from pytracker.values.log import KINDS, Log
from pytracker.values.settings import SIDES, Settings, box
from pytracker.values.survey import Survey

FAR = 1e6  # m: PT_FAR
LOCATOR_REVISION = 3  # PT_LOCATOR_REVISION


@dataclass(frozen=True, eq=False)
class Setup:
    """Numbers in the C code's frame, whose origin is `Survey.origin`."""

    anchors: Floats  # (count, 4): x, y, z and offset
    integers: dict[str, int]  # the integer fields of pt_settings
    reals: dict[str, float]  # and its single reals
    bounds: Floats  # (3, 2): least and greatest x, y and z; zeros for an unbounded axis


def _c_bounds(survey: Survey, settings: Settings) -> Floats:
    given = box(settings.bounds)
    finite = np.isfinite(given)
    if finite[2].any() and survey.dims != 3:
        raise InputError("bounds of z need anchors with a z coordinate: give only x and y")
    given[: survey.dims] -= survey.origin[:, None]
    for axis, (least, greatest) in zip("xyz", given, strict=True):
        if least >= FAR or greatest <= -FAR:
            raise InputError(
                f"bounds of {axis} lie over {FAR:g} m from the anchors: use the anchors' frame"
            )
        if np.float32(max(least, -FAR)) == np.float32(min(greatest, FAR)):  # C would drop them
            raise InputError(f"bounds of {axis} are too close together for float32: widen them")
    return np.where(finite.any(axis=1, keepdims=True), given.clip(-FAR, FAR), 0.0)


def c_setup(survey: Survey, settings: Settings) -> Setup:
    """Lay out `pt_settings`, after checking that the settings suit the survey."""
    checks.instance("settings", settings, Settings)
    if settings.height is not None and survey.dims != 3:
        raise InputError("height needs anchors with a z coordinate")
    anchors = np.zeros((len(survey), 4))
    anchors[:, : survey.dims] = survey.positions - survey.origin
    height = 0.0 if settings.height is None else settings.height - float(survey.origin[2])
    if max(np.abs(anchors).max(), abs(height)) > FAR:
        raise InputError(f"anchors and height must lie within {FAR:g} m of the anchors' centre")
    anchors[:, 3] = own_offsets(survey, settings)
    integers = {
        "anchor_count": len(survey),
        "dims": survey.dims,
        "kind": KINDS.index(settings.kind or "range"),
        "side": SIDES.index(settings.side),
        "height_known": int(settings.height is not None),
        "learn": int(settings.learn),
    }
    reals = {"height": height, "tick": settings.tick}
    for entry in fields(settings):
        if "limits" in entry.metadata and entry.name not in ("odometry_sigma", "heading_sigma"):
            reals.setdefault(entry.name, getattr(settings, entry.name) or 0.0)
    return Setup(anchors, integers, reals, _c_bounds(survey, settings))


def for_log(settings: Settings, log: Log) -> Settings:
    """The settings with the log's kind, unless they name another."""
    checks.instance("settings", settings, Settings)
    checks.instance("log", log, Log)
    if settings.kind not in (None, log.kind):
        raise InputError(f"the settings are for kind {settings.kind!r}; the log is {log.kind!r}")
    return settings if log.kind == "range" else replace(settings, kind=log.kind)
