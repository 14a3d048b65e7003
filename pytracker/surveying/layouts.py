"""Search for the layouts that fit distances alone, of which some may be missing or wrong."""

import numpy as np

from pytracker.numerics import robust, shapes
from pytracker.surveying.network import (
    Fit,
    Network,
    assess,
    neighbours,
    reach,
    relax,
    updated,
    weigh,
)
from pytracker.surveying.result import Belief, conventional, of_shape
from pytracker.trackers.parallel import Progress
from pytracker.values.checks import Floats, Mask
from pytracker.values.errors import InputError, listed
from pytracker.values.survey import Distances

STARTS, FEWEST_STARTS, MOST_STARTS = 600, 3, 24  # the first is shared among the anchors
LEFT_OUT = 0.2  # of the distances, at random, so that some starts have no wrong one
SHAKE, NUDGE = 0.25, 0.01  # of the site: every fourth start is shaken, and others leave any plane
NARROWEST = 0.006  # of the site: the least width of a start's robust loss
MISS = 0.04  # of the site: a start takes no distance that it misses by less for wrong
OPEN = 1 / 3  # of the site: a prior that says nothing of the layout
BEST_ROUGH = 0.02  # of the site: rough positions are never trusted further
# Losses are -2 log of the evidence.
BETTER = 0.5  # by which a change must lower the loss
RIVAL = 5  # a layout within this of the best is a twelfth as likely, or more
SOLID = 15  # by which three dimensions must fit better than two
FLAT = 0.005  # of the site: the noise below which a layout in two dimensions will do
APART = 6  # standard deviations, from which a rival is another layout
NEARLY_FLAT = 0.1  # of the variance of an anchor's partners, across their line or plane
MOST_WRONG = 1 / 3  # of the distances; with more, the layout is what is wrong


def _freedom(count: int, dims: int) -> int:
    """The unknowns of a layout, beyond a shift and a turn."""
    return dims * count - dims * (dims + 1) // 2


def _check_count(given: Distances) -> None:
    """Refuse distances that are too few to hold the anchors even in a plane."""
    count, pairs = len(given.names), np.unique(given.ends, axis=0)
    ties = np.bincount(pairs.ravel(), minlength=count)
    if loose := [given.names[i] for i in np.flatnonzero(ties < min(2, count - 1))]:
        raise InputError(
            f"too few distances reach {listed(loose, 'anchor')}: measure from each anchor to "
            "at least 3 others"
        )
    if len(pairs) < (needed := _freedom(count, 2)):
        raise InputError(
            f"{len(pairs)} distances are too few for {count} anchors, which need at least "
            f"{needed}: measure more, such as the diagonals"
        )


def _scaling(given: Distances, used: Mask, dims: int) -> Floats:
    """Classical multidimensional scaling, with shortest paths for the distances not used."""
    count = len(given.names)
    table = np.where(np.eye(count), 0, np.inf)
    for ends in (given.ends[used].T, given.ends[used].T[::-1]):
        table[ends[0], ends[1]] = given.metres[used]
    for via in range(count):
        table = np.minimum(table, table[:, via, None] + table[via])
    table[np.isinf(table)] = reach(given)
    centring = np.eye(count) - 1 / count
    extents, axes = np.linalg.eigh(-centring @ table**2 @ centring / 2)
    points: Floats = axes[:, -dims:] * np.sqrt(np.abs(extents[-dims:]))
    return points


def _mirrored(given: Distances, fit: Fit, anchor: int) -> Floats | None:
    """With one anchor across the line or plane of its partners, if they are near one."""
    ends = given.ends[fit.right & (given.ends == anchor).any(axis=1)]
    others = fit.positions[ends[ends != anchor]]
    if len(others) < 2 or (plane := shapes.plane(others, NEARLY_FLAT)) is None:
        return None
    positions = fit.positions.copy()
    positions[anchor] = shapes.reflected(positions[anchor], *plane)
    return positions


class _Search:
    """Every fit that was tried is kept, since a rival of the best shows what is in doubt."""

    def __init__(self, given: Distances, rough: Floats | None) -> None:
        self.given, self.rough, self.site = given, rough, reach(given)
        self.fits: list[Fit] = []

    def fit(self, start: Floats, right: Mask) -> Fit:
        positions = relax(self.given, start, right, lambda _: np.array(self.site))
        if self.rough is not None:
            positions = shapes.rigid_fit(positions, self.rough, start.shape[1], mirror=True)[0]
        fit = assess(self.given, positions, right, positions, OPEN * self.site * np.eye(start.size))
        loss = fit.loss
        if self.rough is not None:  # whose errors are of an unknown size
            squares = np.mean((positions - self.rough) ** 2) + (BEST_ROUGH * self.site) ** 2
            loss += _freedom(*start.shape) * np.log(squares)
        blocks = of_shape(fit.covariance, positions, start.shape[1])
        self.fits.append(fit._replace(positions=positions, loss=loss, covariance=blocks))
        return self.fits[-1]

    def begin(self, start: Floats, used: Mask) -> Fit:
        """Fit the `used` distances and then all, and take what the loss leaves out for wrong."""
        for right in (used, np.ones(len(used), bool)):
            start = relax(self.given, start, right, self._narrowing)
        misses = Network(self.given, start).residuals
        limit = max(MISS * self.site, robust.KNEE * robust.sigma(misses))
        return self.fit(start, np.abs(misses) < limit)

    def _narrowing(self, residuals: Floats) -> Floats:
        return np.array(max(robust.sigma(residuals), NARROWEST * self.site))

    def improve(self, fit: Fit, each: int) -> None:
        """Change one distance's verdict, or one anchor's side, for as long as that helps."""
        while True:
            tried = [self.fit(fit.positions, right) for right in neighbours(fit, each)]
            for anchor in range(len(fit.positions)):
                if (start := _mirrored(self.given, fit, anchor)) is not None:
                    freed = fit.right | (self.given.ends == anchor).any(axis=1)
                    tried += [self.fit(start, fit.right), self.begin(start, freed)]
            best = min(tried, key=lambda other: other.loss)
            if not best.loss < fit.loss - BETTER:
                return
            fit = best


def _search(
    given: Distances, dims: int, rough: Floats | None, progress: Progress | None
) -> list[Fit]:
    """The best fit and its rivals, best first, with each anchor's own covariance."""
    found, rng, count = _Search(given, rough), np.random.default_rng(0), len(given.names)
    starts = int(np.clip(STARTS // count, FEWEST_STARTS, MOST_STARTS))
    for attempt in range(starts):
        used = rng.random(len(given)) >= (LEFT_OUT if attempt > 1 else 0)
        start = _scaling(given, used, dims) if rough is None or attempt % 2 else rough
        shake = found.site * (SHAKE if attempt % 4 == 3 else NUDGE)
        found.begin(start + rng.normal(0, shake, start.shape), used)
        if progress:
            progress((attempt + 1) / (starts + 1))
    distinct = {round(fit.loss): fit for fit in found.fits}
    for loss in sorted(distinct)[: 1 + 2 * starts // MOST_STARTS]:  # more, where fits are cheap
        found.improve(distinct[loss], 1 + 4 * starts // MOST_STARTS)
    fits = sorted(found.fits, key=lambda fit: fit.loss)
    return [fit for fit in fits if fit.loss < fits[0].loss + RIVAL]


def _pairs(given: Distances, rows: Mask) -> str:
    names = [f"{given.names[one]!r} to {given.names[other]!r}" for one, other in given.ends[rows]]
    return ", ".join(names[:10]) + ", …" * (len(names) > 10)


def _check_agreement(given: Distances, fits: list[Fit], axes: int) -> Floats:
    """Refuse if another layout fits as well, in its first `axes`. Returns the variance (anchors,
    dims) that the rivals add."""
    best = fits[0]
    if (~best.right).mean() > MOST_WRONG:
        raise InputError(
            f"no layout fits the distances, as {(~best.right).sum()} of {len(given)} disagree: "
            "check the names and units, and give rough heights if they differ"
        )
    sigmas = np.sqrt(np.einsum("ijj->i", best.covariance[:, :axes, :axes]))
    dims = best.positions.shape[1]
    moves = np.array(
        [shapes.rigid_fit(fit.positions, best.positions, dims, True)[0] for fit in fits]
    )
    moves -= best.positions
    apart = np.linalg.norm(moves[..., :axes], axis=2) / sigmas
    rivals = [fit for fit, far in zip(fits, apart, strict=True) if far.max() > APART]
    # A wrong distance is blamed only if the best layout needs one.
    flipped = [fit for fit in rivals if (fit.right == best.right).all()]
    if flipped and (best.right.all() or len(flipped) == len(rivals)):
        before, after = (
            np.linalg.norm(fit.positions[:, None] - fit.positions, axis=2)
            for fit in (best, flipped[0])
        )
        change = np.abs(after - before)
        one, other = np.unravel_index(np.argmax(change), change.shape)
        raise InputError(
            f"anchor {given.names[np.argmax(change.sum(axis=1))]!r} can flip to another place "
            f"that fits as well: measure from {given.names[one]!r} to {given.names[other]!r}, "
            "or give better rough positions"
        )
    if rivals:
        suspects = np.any([fit.right != best.right for fit in rivals], axis=0)
        raise InputError(
            "the distances disagree, and are too few to show which is wrong: measure again "
            + _pairs(given, suspects)
        )
    losses = np.array([fit.loss for fit in fits])
    _, first = np.unique(losses.round(1), return_index=True)
    shares = np.exp((best.loss - losses[first]) / 2)
    added: Floats = np.average(moves[first] ** 2, axis=0, weights=shares)
    return added


def from_distances(
    given: Distances, rough: Floats | None, progress: Progress | None
) -> tuple[Belief, Fit, list[str]]:
    """The anchors, the best fit, and notes on what was assumed.

    Without rough positions, the layout is flat unless the distances show that it is not.
    """
    count, dims = len(given.names), 2 if rough is None else rough.shape[1]
    _check_count(given)
    fits = _search(given, dims, rough, progress)
    flat = fits[0].right.all() and fits[0].noise < FLAT * reach(given)
    if rough is None and not flat and count > 4 and len(given) > _freedom(count, 3):
        solid = _search(given, 3, None, progress)
        if solid[0].loss < fits[0].loss - SOLID:
            fits, dims = solid, 3
    added = _check_agreement(given, fits, dims if rough is None else 2)
    start = fits[0].positions
    if rough is None:
        start, axes = conventional(start)
        origin, *named = (repr(given.names[anchor]) for anchor in (0, *axes))
        frame = f"frame: {origin} is the origin, {named[0]} is on +x, and {named[1]} has positive y"
        if dims == 3:
            frame += f" and z = 0; {named[2]} has positive z, which need not be up"
        notes = [frame + "; the site may be its mirror image"]
        mean, sigma = start, shapes.size(start)
        added = np.broadcast_to(added.mean(axis=1, keepdims=True), added.shape)
    else:
        off = np.sqrt(((start - rough)[:, :2] ** 2).sum() / max(_freedom(count, 2) - 2, 1))
        notes, mean, sigma = [], rough, max(float(off), fits[0].noise)
    each = np.eye(mean.size)
    prior = Belief(mean, sigma**2 * each, shapes.size(mean) ** 2 * each)
    fit = weigh(prior, given, start, fits[0].right)
    belief = updated(prior, given, fit)
    belief = belief._replace(covariance=belief.covariance + np.diag(added.ravel()))
    if fit.right.sum() <= _freedom(count, dims):
        notes.append(
            "no distance is to spare: their noise is a guess, and a wrong one would not show"
        )
    return belief, fit, notes
