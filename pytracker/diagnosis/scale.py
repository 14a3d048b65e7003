"""The one estimate of scale: which units let the anchors explain the values.

The readers use it to choose a unit, or to refuse a log. The check of the set-up refines it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pytracker.diagnosis.sites import Site
from pytracker.diagnosis.snapshots import Snapshots
from pytracker.values.checks import Floats
from pytracker.values.errors import option
from pytracker.values.geometry import LIGHT, PER_SECOND, YARD, Units

SPEEDS = {LIGHT: "radio", 343.0: "sound in air", 1500.0: "sound in water"}  # m/s
TRIED = 24  # snapshots
LOSS_WIDTH = 0.01  # of the usual value, since the noise has no unit yet
# A scale is not tried if it makes the usual value less than the first share of the anchors' reach,
# or more than the second. Differences that are far too small would fit a tag at the centre.
SMALLEST, LARGEST = 0.02, 500
IMPOSSIBLE = 0.5  # of that reach: a usual residual that no radio explains
# Under level anchors a wrong scale still fits, with the tag rising and falling as it moves. So a
# fit that needs a changing height counts as this much more misfit.
CLIMBING = 0.02
NEAR = 1.25  # of the reach: a tag within this of the anchors' centre is where one expects it
# A misfit within so many times the best, plus the slack, fits too; or fits just as well.
FITS_TOO, SLACK = 2, 0.01
FITS_AS_WELL, LEAST_SLACK = 1.5, 0.002
SMALLEST_SITE = 0.5  # m: no unit for the anchors is advised that leaves them closer together
MOST_ADVISED = 2  # accounts in one message


class Scaled(NamedTuple):
    """How well the values fit, if they are `scale` times the distances."""

    units: Units
    scale: float
    misfit: float  # share of the values that no position explains; infinite if it is absurd
    score: float  # the same, with the tag at one height unless that costs more than CLIMBING
    near: bool
    height: float  # the tag's usual z
    rank: int = 0  # among those that fit: 0 is the likeliest


def alternatives(given: Units, site: Site) -> list[Units]:
    """The given units, and what people have in their place. The commoner mistakes come first."""
    lengths = given._replace(two_way=False) if given.is_time else given
    found = [given, *(lengths._replace(range_unit=unit) for unit in ("m", "ft", "cm", "mm"))]
    found += [given._replace(two_way=not given.two_way)]
    if given.anchor_unit != "deg":
        found += [given._replace(anchor_unit=unit) for unit in ("m", "ft", "cm", "mm", "in")]
        found += [lengths._replace(range_unit="mm", anchor_unit="cm")]
        found += [lengths._replace(range_unit="cm", anchor_unit="mm")]
    found += [lengths._replace(range_unit=unit) for unit in ("dm", "in", "yd", "km")]
    found += [
        Units(unit, two_way, speed, given.anchor_unit)
        for speed in (given.signal_speed, *SPEEDS)
        for unit in PER_SECOND
        for two_way in (False, True)
    ]
    extent = float(np.ptp(site.anchors, axis=0).max())
    sizes = {one: extent * one.scale(given) / one.per_metre for one in found}
    return [one for one, size in sizes.items() if size >= min(extent, SMALLEST_SITE)]


def is_near(points: Floats, anchors: Floats) -> bool:
    """Whether the tag is mostly among the anchors, or not far outside them."""
    away, reach = (np.linalg.norm(x - anchors.mean(axis=0), axis=1) for x in (points, anchors))
    return bool(np.median(away) < NEAR * reach.max())


def try_scale(shots: Snapshots, site: Site, units: Units, scale: float) -> Scaled:
    """Locate the tag in each snapshot, first freely and then at its usual height."""
    shots = shots[np.arange(min(len(shots), TRIED))]
    sizes = np.abs(shots.value * shots.used).sum(axis=1)
    usual = float(np.median(sizes / shots.used.sum(axis=1)))
    heard = site.anchors[shots.anchor]
    if shots.reference is not None:
        heard = np.hstack([heard, site.anchors[shots.reference]])
    centre = heard.mean(axis=1)
    reach = float(np.median(np.linalg.norm(heard - centre[:, None], axis=2).max(axis=1)))
    if not SMALLEST * reach < usual / scale < LARGEST * reach:
        return Scaled(units, scale, np.inf, np.inf, False, site.height)
    shots, site = replace(shots, noise=LOSS_WIDTH * usual), replace(site, scale=scale)
    points, residual = site.locate(shots)
    misfit = score = float(np.median(np.abs(residual).sum(axis=1) / sizes))
    near = is_near(points, site.anchors)
    if np.median(np.abs(residual[shots.used])) / scale > IMPOSSIBLE * reach:
        misfit = score = np.inf
    elif shots.free == 3:
        level = float(np.median(centre[:, 2]))  # the mirror image in level anchors fits alike
        rise = np.abs(points[:, 2] - level) if np.ptp(heard[..., 2]) == 0 else points[:, 2] - level
        site = replace(site, height=level + float(np.quantile(rise, 0.5, method="lower")))
        steady = site.improve(replace(shots, free=2), points)[1]
        score = min(float(np.median(np.abs(steady).sum(axis=1) / sizes)), misfit + CLIMBING)
    return Scaled(units, scale, misfit, score, near, site.height)


def estimate_scale(
    shots: Snapshots, site: Site, scales: Iterable[tuple[Units, float]]
) -> list[Scaled]:
    """Those of the `scales` that fit about as well as the best, the likeliest first."""
    tried = [try_scale(shots, site, units, scale) for units, scale in scales]
    best = min(one.score for one in tried)
    fitting = [one for one in tried if one.score <= FITS_TOO * best + SLACK < np.inf]
    limit = FITS_AS_WELL * best + LEAST_SLACK
    ranked = [one._replace(rank=2 * (one.score > limit) + (not one.near)) for one in fitting]
    return sorted(ranked, key=lambda one: one.rank)


def _spelt(unit: str) -> str:
    return "inches" if unit == "in" else unit


def described(units: Units) -> str:
    """What the ranges are, as in `the ranges are …`."""
    if not units.is_time:
        return f"{'round trips ' if units.two_way else ''}in {_spelt(units.range_unit)}"
    signal = SPEEDS.get(units.signal_speed, f"a signal of {units.signal_speed:g} m/s")
    return f"{'two' if units.two_way else 'one'}-way travel times of {signal} in {units.range_unit}"


def _advice(units: Units, given: Units) -> str:
    if units.range_unit == "yd":
        return f"the ranges seem to be in yards: multiply them by {YARD}"
    parts, remedies = [], []
    if units._replace(anchor_unit=given.anchor_unit) != given:
        parts.append(f"the ranges seem to be {described(units)}")
    if units.anchor_unit != given.anchor_unit:
        parts.append(f"the anchors seem to be in {_spelt(units.anchor_unit)}")
    for name, value in units._asdict().items():
        if value != getattr(given, name) and value is not False:
            remedies.append(option(name, value))
    steps = [f"give {' and '.join(remedies)}"] if remedies else []
    if given.two_way and not units.two_way:
        steps.append(f"leave out {option('two_way')} and any title such as rtt")
    return f"{', and '.join(parts)}: {', and '.join(steps)}"


def advice(likely: Sequence[Units], given: Units) -> str:
    """What to change, for each account of the units that fits."""
    return "; or else ".join(_advice(units, given) for units in likely[:MOST_ADVISED])
