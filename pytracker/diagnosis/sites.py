"""Fit an account of the site to the snapshots, and measure what it leaves unexplained."""

from dataclasses import dataclass, replace

import numpy as np

from pytracker.diagnosis.snapshots import Snapshots
from pytracker.numerics import robust
from pytracker.numerics.least_squares import Normal, dense, minimise
from pytracker.values.checks import Floats
from pytracker.values.geometry import distances

SCALE_ERROR = 0.08  # that a sound radio may have
COMMON_OFFSET, OWN_OFFSET = 1.0, 0.25  # m that it may read long or short, and one anchor on top
NOISY_OFFSET = 3  # times its noise, on top of those: a coarse radio's offsets are larger
SEARCH_STEPS, FOLLOW_STEPS, SITE_STEPS = 10, 4, 12  # for a fix from afar, one from near, and a site
NARROWING = 0.5  # of a fix's mean residual: the width of its loss, while that is above the noise
FEWEST_VALUES = 6  # by which an anchor is judged
WORST = 3  # anchors that make up the misfit, so that many sound ones hide no fault
RIDGE = 1e-4  # keeps a fix that its values do not determine from taking up everything


@dataclass(frozen=True)
class Site:
    """range = scale × distance + offset + the anchor's own offset, with the tag at `height`
    unless its z is free."""

    anchors: Floats  # (anchors, 3)
    own: Floats  # (anchors,)
    height: float
    scale: float = 1.0
    offset: float = 0.0

    def residuals(self, shots: Snapshots, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For the tag at `points` (snapshots, 3): each value less what it should be, the distance
        in it, and its slope by the point."""
        distance, slope = distances(points[:, None], self.anchors[shots.anchor])
        offset = self.own[shots.anchor] + self.offset
        if shots.reference is not None:
            other, direction = distances(points[:, None], self.anchors[shots.reference])
            distance, slope = distance - other, slope - direction
            offset -= self.own[shots.reference] + self.offset
        residual = shots.value - self.scale * distance - offset
        return residual * shots.used, distance * shots.used, slope * shots.used[..., None]

    def improve(
        self, shots: Snapshots, points: Floats, steps: int = SEARCH_STEPS
    ) -> tuple[Floats, Floats]:
        """Each snapshot's fix, downhill from `points`; and its residuals."""
        known = np.full((len(points), 3 - shots.free), self.height)

        def linearise(free: Floats) -> tuple[Floats, Normal]:
            residual, _, slope = self.residuals(shots, np.hstack([free, known]))
            return residual / self.scale, dense(residual / self.scale, slope[..., : shots.free])

        def sigma(residual: Floats) -> Floats:
            mean = np.abs(residual).sum(axis=1) / shots.used.sum(axis=1)
            width: Floats = np.maximum(shots.noise / self.scale, NARROWING * mean)[:, None]
            return width

        free, residual = minimise(linearise, points[:, : shots.free], sigma, steps)
        return np.hstack([free, known]), residual * self.scale

    def locate(self, shots: Snapshots) -> tuple[Floats, Floats]:
        """The same, from the best of starts on all sides of the anchors."""
        centre = self.anchors[shots.anchor].mean(axis=1)
        spread = (self.anchors[shots.anchor] - centre[:, None])[..., : shots.free]
        axes = np.linalg.eigh(spread.mT @ spread)[1].mT
        reach = np.abs(shots.value).mean(axis=1) / self.scale
        if shots.reference is not None:  # differences say nothing of the distance
            reach = np.sqrt((spread**2).sum(axis=2).mean(axis=1)) / 2
        count, each = len(shots), 2 * shots.free
        starts = np.repeat(centre[:, None], each, axis=1)
        starts[..., : shots.free] += np.hstack([axes, -axes]) * reach[:, None, None]
        copies = shots[np.repeat(np.arange(count), each)]
        points, residual = self.improve(copies, starts.reshape(-1, 3))
        best = each * np.arange(count) + np.abs(residual).sum(1).reshape(count, each).argmin(1)
        return points[best], residual[best]


@dataclass(frozen=True)
class Freedom:
    """What a fit may change. The scale and the common offset always may, as in a sound radio."""

    scale: tuple[float, float] = (1 - SCALE_ERROR, 1 + SCALE_ERROR)
    any_offset: bool = False
    height: bool = False
    moved: int = 0  # the anchor whose place is unknown,
    dims: int = 0  # along so many axes
    biased: tuple[int, ...] = ()  # anchors that have offsets of their own


@dataclass(frozen=True)
class Fit:
    """A site, the tag's places in it, and what is left, in the metres of the ranges."""

    site: Site
    points: Floats  # (snapshots, 3)
    by_anchor: Floats  # (anchors,): the error of one range that would leave such residuals

    @property
    def misfit(self) -> float:
        return float(np.sqrt(np.mean(np.sort(self.by_anchor)[-WORST:] ** 2)))

    def suspects(self, count: int) -> list[int]:
        """The anchors that fit worst, worst first."""
        return [int(i) for i in np.argsort(-self.by_anchor)[:count] if self.by_anchor[i] > 0]


def fit(shots: Snapshots, start: Site, freedom: Freedom, points: Floats | None = None) -> Fit:
    """The best site near `start`. The unknowns are the scale, the offset, the height, the own
    offsets and the moved anchor's place; the fixes are eliminated, and start from `points`."""
    first = start.locate(shots)[0] if points is None else points
    biased, moved, dims = list(freedom.biased), freedom.moved, freedom.dims

    def placed(x: Floats) -> tuple[Site, Floats, Floats]:
        own, anchors = start.own.copy(), start.anchors.copy()
        own[biased], anchors[moved, :dims] = np.split(x[3:], [len(biased)])
        site = replace(start, anchors=anchors, own=own, scale=x[0], offset=x[1], height=x[2])
        return site, *site.improve(shots, first, FOLLOW_STEPS)

    def linearise(x: Floats) -> tuple[Floats, Normal]:
        site, fixes, _ = placed(x[0])
        residual, distance, slope = site.residuals(shots, fixes)
        away = site.scale * distances(site.anchors[moved], fixes)[1].T[:dims, :, None]
        ranges = shots.used * (shots.reference is None)
        columns = [distance, ranges, site.scale * slope[..., 2] * freedom.height]
        columns += [*map(shots.sign, biased), *(shots.sign(moved) * away), residual]

        def normal(weight: Floats) -> tuple[Floats, Floats]:
            root = np.sqrt(weight).reshape(*residual.shape, 1)
            local, system = root * slope[..., : shots.free], root * np.stack(columns, axis=-1)
            taken = local.mT @ local + RIDGE * np.eye(shots.free)
            system -= local @ np.linalg.solve(taken, local.mT @ system)
            sums = np.tensordot(system, system, ((0, 1), (0, 1)))
            return sums[None, :-1, :-1], sums[None, :-1, -1]

        return residual.reshape(1, -1), normal

    def sigma(residual: Floats) -> Floats:
        return np.array(shots.noise + robust.sigma(residual[0, shots.used.ravel()]))

    common, own = np.array([COMMON_OFFSET, OWN_OFFSET]) + NOISY_OFFSET * shots.noise
    most = np.r_[
        np.inf if freedom.any_offset else common, np.inf, [own] * len(biased), [np.inf] * dims
    ]
    limits = np.r_[freedom.scale[0], -most], np.r_[freedom.scale[1], most]
    x = np.r_[
        start.scale, start.offset, start.height, start.own[biased], start.anchors[moved, :dims]
    ]
    best = minimise(linearise, x[None], sigma, SITE_STEPS, limits)[0]
    site, fixes, residual = placed(best[0])
    return Fit(site, fixes, _by_anchor(shots, residual, len(site.anchors)))


def _by_anchor(shots: Snapshots, residual: Floats, count: int) -> Floats:
    """From each anchor's median residual, which spikes and passing blockages do not raise."""
    absorbed = np.sqrt(1 + shots.free / shots.spare)  # by the fixes
    own = (residual[shots.sign(anchor) != 0] for anchor in range(count))
    return np.array([absorbed * robust.sigma(r) if len(r) >= FEWEST_VALUES else 0 for r in own])
