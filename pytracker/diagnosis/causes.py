"""The mistakes that people make in a set-up: each one fitted to the snapshots, and put in words."""

import itertools
from dataclasses import replace

import numpy as np

from pytracker.diagnosis.scale import SPEEDS, advice, alternatives, estimate_scale
from pytracker.diagnosis.sites import Fit, Freedom, Site, fit
from pytracker.diagnosis.snapshots import Snapshots
from pytracker.numerics import robust
from pytracker.values.errors import option
from pytracker.values.geometry import LIGHT, Units, distances
from pytracker.values.log import Kind
from pytracker.values.survey import Survey

SUSPECTS = 8  # anchors among which a mistake is sought
GLANCE, GUESSES = 16, 3  # snapshots that rank the guesses, and the guesses that get a whole fit
# By how much a fitted scale may miss a unit's. A radio's own error adds to that of a length, but
# a yard is itself close to a metre, and the travel times lie close to lengths and to each other.
UNIT_ERROR, CLOSE_UNIT_ERROR = 0.12, 0.03
UNNAMED_SCALES = (0.4, 0.5, 0.58, 0.8, 1.2, 1.5, 1.75, 2.4)  # in the gaps between those of units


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
    if not others:
        return f"anchors {first} seem to be swapped; exchange their places in the survey"
    return (
        f"anchors {first} seem to be swapped (swapping {', or '.join(others)} fits equally); "
        "check on the site which it is, since the wrong exchange mirrors the track unnoticed"
    )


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
        near, far = walk.improve(shot, anchors[anchor][None]), walk.locate(shot)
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


def other_scale(shots: Snapshots, given: Site, kind: Kind, level: bool = False) -> Fit | None:
    """The scale that fits best, sought within a factor of two of the likeliest other unit's.

    If `level`, the tag keeps to one height, which is sought too.
    """
    named = [
        one for one in alternatives(Units(), given)[1:] if not one.is_time or kind != "arrival"
    ]
    others = [LIGHT / speed for speed in SPEEDS if speed < LIGHT and kind == "arrival"]
    scales = [(one, one.scale(Units())) for one in named]
    scales += [(Units(), scale) for scale in (*others, *UNNAMED_SCALES)]
    likely = estimate_scale(replace(shots, free=3) if level else shots, given, scales)
    fits = [
        fit(
            shots,
            replace(given, scale=one.scale, height=one.height),
            Freedom(scale=(one.scale / 2, one.scale * 2), height=level),
        )
        for one in likely[: 1 if level else GUESSES]
    ]
    return min(fits, key=lambda one: one.misfit, default=None)


def describe_scale(kind: Kind, site: Site, speed: float) -> str:
    """The site's scale is what the ranges read for one unit of the survey."""
    scale = site.scale
    if kind == "arrival":
        return (
            f"the signal seems to travel at {speed / scale:.4g} m/s; "
            f"give {option('speed')}, or check {option('anchor_unit')}"
        )
    likely = [
        one
        for one in alternatives(Units(), site)[1:]
        if abs(scale / one.scale(Units()) - 1)
        < (CLOSE_UNIT_ERROR if one.is_time or one.range_unit == "yd" else UNIT_ERROR)
    ]
    remedy = advice(likely, Units()) or f"check {option('range_unit')} and {option('anchor_unit')}"
    return f"they read {scale:.3g} times its distances; {remedy}"
