"""The locator's settings, with the box that a tag stays in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.log import KINDS, Kind

Bounds = tuple[tuple[float, float], ...]  # m: least and greatest x, y and perhaps z
_FORM = "[[xmin, xmax], [ymin, ymax]], with [zmin, zmax] as an optional third pair"

Side = Literal["below", "above"]
SIDES: tuple[Side | None, ...] = (None, "below", "above")  # in the order of pt_side
MAX_TICKS = 2**30  # the longest interval that a wrapping 32-bit stamp measures safely


def _end(axis: str, value: object, open_end: float) -> float:
    if value is None:
        return open_end
    if isinstance(value, float | np.floating) and math.isinf(value):
        return float(value)
    return checks.number(f"bounds of {axis}", value)


def to_bounds(value: object) -> Bounds:
    """Checked pairs from lists, tuples or an array. None becomes an infinite, open end."""
    try:
        given = np.asarray(value, object)
    except ValueError:  # rows of unequal shapes
        given = np.empty(0)
    if given.shape not in ((2, 2), (3, 2)):
        raise InputError(f"bounds must be {_FORM}")
    pairs = []
    for axis, (low, high) in zip("xyz", given, strict=False):
        least, greatest = _end(axis, low, -math.inf), _end(axis, high, math.inf)
        if least >= greatest:
            raise InputError(
                f"bounds of {axis} must go from least to greatest, "
                f"not from {least:.10g} to {greatest:.10g}"
            )
        pairs.append((least, greatest))
    return tuple(pairs)


def box(bounds: Bounds | None) -> Floats:
    """The least and greatest x, y and z, shape (3, 2), infinite where there is no bound."""
    pairs = bounds or ()
    return np.array([*pairs, *[(-math.inf, math.inf)] * (3 - len(pairs))])


def _number(default: float | None, doc: str, low: float = 1e-6, high: float = 1e6) -> Any:
    return field(default=default, metadata={"doc": doc, "limits": (low, high)})


def _choice(doc: str, choices: tuple[str | None, ...]) -> Any:
    return field(default=None, metadata={"doc": doc, "choices": tuple(filter(None, choices))})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a locator works, in metres and seconds. `range_sigma` and `agility` matter most.

    The names are those of the settings file and of `pt_settings`. Each field's `doc` metadata
    says what it means. `bounds` is in the survey's frame, like `[(0, 7), (0, 8), (0, None)]`, and
    is kept as tuples, with infinities for the open ends.
    """

    range_sigma: float = _number(0.1, "m: standard deviation of one measurement")
    agility: float = _number(0.5, "m/s: typical change of velocity along an axis in one second")
    vertical_agility: float | None = _number(None, "m/s: the same for z; unset means agility")
    clock_agility: float | None = _number(
        None, "m/s: the same for speed * clock offset; unset means agility"
    )
    clip: float = _number(2.0, "residuals count less beyond this many standard deviations")
    gate: float = _number(8.0, "residuals are rejected beyond this many standard deviations")
    coast_after: float = _number(0.5, "s without an accepted measurement until coasting")
    lost_after: float = _number(5.0, "s without an accepted measurement until lost")
    refresh_interval: float = _number(1.0, "s between gain refreshes, at most")
    height: float | None = _number(None, "m: the tag's z, if it is known", -1e6)
    side: Side | None = _choice("the tag's side of anchors that lie in one plane", SIDES)
    kind: Kind | None = _choice("what is measured; unset means the log's kind, or range", KINDS)
    scale: float = _number(1.0, "distance = range / scale - offset", 0.5, 2)
    speed: float = _number(299792458.0, "m/s of the signal, for arrival times", high=1e9)
    tick: float = _number(1e-6, "s per count of the firmware's time stamp", 1e-9)
    alpha: float | None = _number(None, "the paper's scalar gain, in place of geometry gains")
    gamma: float | None = _number(None, "the paper's other scalar gain, below alpha")
    period: float | None = _number(None, "s per step that alpha and gamma were designed for")
    bias_sigma: float = _number(
        0.0, "m: standard deviation of error that lasts, such as bias and multipath", 0
    )
    common_offset: float = _number(0.0, "m: is added to every anchor's offset", -1e6)
    learn: bool = field(
        default=True,
        metadata={"doc": "learn scale, common_offset, the noise and blocked paths while tracking"},
    )
    odometry_sigma: float | None = _number(
        None, "m by which the wheels miss a short move; unset means range_sigma / 4"
    )
    heading_sigma: float | None = _number(
        None, "rad by which they miss its direction, and its length; unset means 0.05", high=1
    )
    bounds: Bounds | None = field(
        default=None,
        metadata={
            "doc": "m: the tag's least and greatest x, y and optionally z",
            "example": "[[0, 7], [0, 8], [0, inf]]",
        },
    )
    offsets: Mapping[str, float] = field(
        default_factory=dict, hash=False, metadata={"doc": "m: each anchor's offset, by name"}
    )

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            if value is None and entry.default is None:
                continue
            if "limits" in entry.metadata:
                vars(self)[entry.name] = checks.number(entry.name, value, *entry.metadata["limits"])
            elif "choices" in entry.metadata and value not in entry.metadata["choices"]:
                choices = " or ".join(map(repr, entry.metadata["choices"]))
                raise InputError(f"{entry.name} must be {choices}, not {value!r}")
        if not isinstance(self.learn, bool | np.bool_):
            raise TypeError(f"learn must be true or false, not {self.learn!r}")
        vars(self)["learn"] = bool(self.learn)
        if self.bounds is not None:
            vars(self)["bounds"] = to_bounds(self.bounds)
        if not isinstance(self.offsets, Mapping) or not all(
            isinstance(name, str) for name in self.offsets
        ):
            raise TypeError("offsets must map anchor names (text) to metres")
        vars(self)["offsets"] = {
            name: checks.number(f"offsets[{name!r}]", offset, -1e6, 1e6)
            for name, offset in self.offsets.items()
        }
        self._check_relations()

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        defaults = vars(Settings())
        own = [f"{name}={value!r}" for name, value in vars(self).items() if value != defaults[name]]
        return f"Settings({', '.join(own)})"

    def _check_relations(self) -> None:
        if self.gate < self.clip:
            raise InputError(f"gate ({self.gate:g}) must be at least clip ({self.clip:g})")
        if self.lost_after < self.coast_after:
            raise InputError(f"lost_after must be at least coast_after ({self.coast_after:g})")
        for name in ("lost_after", "refresh_interval"):
            if getattr(self, name) > MAX_TICKS * self.tick:
                raise InputError(
                    f"{name} must be at most 2^30 ticks ({MAX_TICKS * self.tick:g} s): "
                    "shorten it, or lengthen tick"
                )
        least, greatest = box(self.bounds)[2]
        if self.height is not None and not least <= self.height <= greatest:
            raise InputError(
                f"height ({self.height:g}) must lie within the bounds of z, "
                f"{least:g} to {greatest:g}"
            )
        if (self.alpha, self.gamma, self.period).count(None) not in (0, 3):
            raise InputError("alpha, gamma and period go together: set all three or none")
        if self.alpha is not None and self.gamma is not None and self.alpha <= self.gamma:
            raise InputError(f"alpha ({self.alpha:g}) must be above gamma ({self.gamma:g})")
