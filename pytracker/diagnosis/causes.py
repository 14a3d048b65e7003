"""The mistakes that people make in a set-up: each one fitted to the snapshots, and put in words."""

import itertools
from dataclasses import replace

import numpy as np

from pytracker.diagnosis.sites import SEARCH_STEPS, Fit, Freedom, Site, fit
from pytracker.diagnosis.snapshots import Snapshots
from pytracker.numerics import robust
from pytracker.values.errors import option
from pytracker.values.geometry import distances
from pytracker.values.log import Kind
from pytracker.values.survey import Survey

SUSPECTS = 8  # anchors among which a mistake is sought
GLANCE, GUESSES = 16, 3  # snapshots that rank the guesses, and the guesses that get a whole fit
UNITS = {"ft": 0.3048, "yd": 0.9144, "dm": 0.1, "in": 0.0254, "cm": 0.01, "mm": 0.001}  # m
ROUND_TRIP = 2.0  # times the range
LIGHT_OVER_SOUND = (2e5, 9e5)  # in water and in air
# A radio's own scale error adds to a unit's, but a yard is itself close to a metre.
UNIT_ERROR, YARD_ERROR = 0.12, 0.03


def metres(length: float) -> str:
    return f"{length:.2f} m" if length < 1 else f"{length:.1f} m"


def _promising(shots: Snapshots, sites: list[Site]) -> list[int]:
    """Which sites fit the first few snapshots best as they stand."""
    few = shots[np.arange(min(len(shots), GLANCE))]
    misfits = [robust.sigma(np.linalg.norm(site.locate(few)[1], axis=1)) for site in sites]
    return sorted(range(len(sites)), key=misfits.__getitem__)[:GUESSES]


def swaps(shots: Snapshots, given: Site, plain: Fit) -> dict[tuple[int, int], Fit]:
    """The most promising exchanges of two anchors."""
    suspects = plain.suspects(SUSPECTS)
    pairs, sites = list(itertools.combinations(sorted(suspects), 2)), []
    for one, other in pairs:
        anchors = given.anchors.copy()
        anchors[[one, other]] = anchors[[other, one]]
        sites.append(replace(given, anchors=anchors))
    telling = np.zeros(len(shots))
    for anchor in suspects:
        telling += plain.by_anchor[anchor] * shots.sign(anchor).any(axis=1)
    tried = _promising(shots[np.argsort(-telling, kind="stable")], sites)
    return {pairs[i]: fit(shots, sites[i], Freedom()) for i in tried}


def describe_swaps(survey: Survey, pairs: list[tuple[int, int]]) -> str:
    first, *others = (f"{survey.names[i]} and {survey.names[j]}" for i, j in pairs)
    equal = f" (swapping {', or '.join(others)} fits equally)" if others else ""
    return f"anchors {first} seem to be swapped{equal}; exchange their places in the survey"


def misplacement(shots: Snapshots, given: Site, anchor: int, dims: int) -> Fit:
    """Locate the tag without one anchor, then that anchor from the tag's places, and then both."""
    sign, anchors = shots.sign(anchor), given.anchors.copy()
    others = shots.used & (sign == 0)
    rows = np.flatnonzero(sign.any(axis=1) & (others.sum(axis=1) > shots.free))
    if len(rows) > 2 * dims:
        points = given.locate(replace(shots, used=others)[rows])[0]
        residual = given.residuals(shots[rows], points)[0]
        excess = (sign[rows] * residual).sum(axis=1) / np.abs(sign[rows]).sum(axis=1)
        ranges = (distances(points, anchors[anchor])[0] + excess)[None]
        places, used = np.arange(len(rows))[None], np.ones(ranges.shape, bool)
        shot = replace(shots, anchor=places, reference=None, value=ranges, used=used, free=dims)
        walk = Site(points, np.zeros(len(rows)), anchors[anchor, 2])
        near, far = walk.improve(shot, anchors[anchor][None], SEARCH_STEPS), walk.locate(shot)
        # A level or straight walk cannot tell an anchor from its mirror image: keep the nearer.
        anchors[anchor] = (far if robust.sigma(far[1]) < robust.sigma(near[1]) / 2 else near)[0][0]
    return fit(shots, replace(given, anchors=anchors), Freedom(moved=anchor, dims=dims))


def describe_misplacements(survey: Survey, fits: dict[int, Fit]) -> str:
    guesses = []
    for anchor, one in fits.items():
        place = one.site.anchors[anchor, : survey.dims]
        shift = float(np.linalg.norm(place - survey.positions[anchor]))
        where = ", ".join(f"{x:z.1f}" for x in place)
        guesses.append(f"{survey.names[anchor]} seems to be {metres(shift)} off, near ({where})")
    return f"anchor {', or else '.join(guesses)}; measure its place again"


def other_height(shots: Snapshots, given: Site) -> Fit:
    """The tag at the height that fits best, sought from a quarter of the site below and above."""
    reach, levels = float(np.ptp(given.anchors, axis=0).max()) / 4, given.anchors[:, 2]
    starts = [levels.min() - reach, levels.max() + reach][: 2 if np.ptp(levels) else 1]
    fits = [fit(shots, replace(given, height=z), Freedom(height=True)) for z in starts]
    return min(fits, key=lambda one: one.misfit)


def describe_height(survey: Survey, site: Site) -> str:
    if survey.dims == 2:
        rise = abs(site.height)
        return (
            f"the anchors seem to be {rise:.1f} m above or below the tag; give the survey a z "
            f"column with their height ({rise:.1f}), and the tag's with {option('height')} (0)"
        )
    levels = site.anchors[:, 2]
    mirror = f" or {2 * levels[0] - site.height:.1f}" if np.ptp(levels) == 0 else ""
    return (
        f"the tag's height seems to be {site.height:.1f}{mirror} m; "
        f"check {option('height')} and the survey's z column"
    )


def other_scale(shots: Snapshots, given: Site) -> Fit:
    """The ranges in whatever unit fits best, within a factor of two of one that people use."""
    units = np.array([*UNITS.values(), 1 / ROUND_TRIP])
    sites = [replace(given, scale=scale) for scale in (*units, *1 / units, *LIGHT_OVER_SOUND)]
    tried = [sites[i] for i in _promising(shots, sites)]
    fits = [fit(shots, site, Freedom(scale=(site.scale / 2, site.scale * 2))) for site in tried]
    return min(fits, key=lambda one: one.misfit)


def describe_scale(kind: Kind, scale: float, speed: float) -> str:
    """`scale` is what the ranges read for one unit of the survey."""
    if kind == "arrival":
        return (
            f"the signal seems to travel at {speed / scale:.4g} m/s; "
            f"give {option('speed')}, or check {option('anchor_unit')}"
        )
    what, length = ("range", 1 / scale) if scale > 1 else ("anchor", scale)
    name = min(UNITS, key=lambda name: abs(np.log(UNITS[name] / length)))
    if abs(UNITS[name] / length - 1) > (YARD_ERROR if name == "yd" else UNIT_ERROR):
        advice = f"check {option('range_unit')} and {option('anchor_unit')}"
        if abs(scale / ROUND_TRIP - 1) < UNIT_ERROR:
            advice += ", and halve ranges that are round trips"
        return f"they read {scale:.3g} times its distances; {advice}"
    if name == "yd":
        return f"the {what}s seem to be in yards; multiply them by {UNITS[name]}"
    return f"the {what}s seem to be in {name}; give {option(f'{what}_unit', name)}"
