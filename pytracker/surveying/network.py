"""Least squares on distances between anchors, and how well a choice of them agrees."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pytracker.numerics.least_squares import Normal, minimise
from pytracker.surveying.result import Belief
from pytracker.values.checks import Floats, Mask
from pytracker.values.geometry import distances
from pytracker.values.survey import Distances

# The distances' noise is unknown. Its prior is log-normal, from a tape's to a poor radio's.
USUAL_NOISE, NOISE_SPREAD = 0.0025, 1.2  # of the longest distances; in the logarithm
QUIETEST, NOISIEST = 1e-4, 0.03  # of the longest distances
NOISY_RADIO = 0.15  # m, if that is more than `NOISIEST`
NOISES = 40  # sizes that are tried between those
LONGEST = 1.5  # times the median distance
WRONG_ODDS = 0.05  # of a distance, before any is looked at
CAUTION = 0.75  # the quantile of the noise that the uncertainties use
MOST_STEPS = 30
DAMPED = 0.6  # of a step under a belief: whole steps swing where heights are weak
SETTLED = 0.01  # of the noise, in a step; or of the loss
SCREEN = 3  # standard deviations, beyond which a distance starts out as wrong


class Network:
    """The distances, made linear about these positions."""

    def __init__(self, given: Distances, positions: Floats) -> None:
        dims, self._size = positions.shape[1], positions.size
        self.lengths, unit = distances(*positions[given.ends.T])
        self.residuals = given.metres - self.lengths
        self._columns = (dims * given.ends[..., None] + np.arange(dims)).reshape(len(given), -1)
        self._slopes = np.hstack([unit, -unit])

    def normal(self, weights: Floats | Mask) -> tuple[Floats, Floats]:
        """JᵀWJ and JᵀWr, over all coordinates."""
        size, columns, weighted = self._size, self._columns, self._slopes * weights[:, None]
        cells = (size * columns[:, :, None] + columns[:, None]).ravel()
        matrix = np.bincount(cells, (weighted[:, :, None] * self._slopes[:, None]).ravel(), size**2)
        pull = np.bincount(columns.ravel(), (weighted * self.residuals[:, None]).ravel(), size)
        return matrix.reshape(size, size).astype(float), pull.astype(float)

    def change(self, step: Floats) -> Floats:
        """What a step of all coordinates adds to each length."""
        change: Floats = (self._slopes * step[self._columns]).sum(axis=1)
        return change

    def variances(self, covariance: Floats) -> Floats:
        """Of each length."""
        blocks = covariance[self._columns[:, :, None], self._columns[:, None]]
        variances: Floats = np.einsum("ni,nij,nj->n", self._slopes, blocks, self._slopes)
        return variances


class Fit(NamedTuple):
    """Positions that fit the distances that are taken for `right`."""

    positions: Floats
    right: Mask
    loss: float  # -2 log of the evidence
    noise: float  # m
    covariance: Floats
    surprise: Floats  # each distance's squared error, over its variance, in a fit without it


def reach(given: Distances) -> float:
    """The site's size, as far as a few wrong distances leave it known."""
    return LONGEST * float(np.median(given.metres))


def assess(given: Distances, positions: Floats, right: Mask, mean: Floats, root: Floats) -> Fit:
    """One Gauss-Newton step under a prior of this mean and of covariance root @ root.T."""
    network, site = Network(given, positions), reach(given)
    network.residuals = network.residuals + network.change((positions - mean).ravel())
    matrix, pull = network.normal(right)
    gains, axes = np.linalg.eigh(root.T @ matrix @ root)
    gains, axes = np.maximum(gains, 0), root @ axes
    sigmas = np.geomspace(QUIETEST * site, max(NOISIEST * site, NOISY_RADIO), NOISES)
    squares, pull = sigmas[:, None] ** 2, pull @ axes
    left = (network.residuals[right] ** 2).sum() - (pull**2 / (gains + squares)).sum(axis=1)
    losses = left / sigmas**2 + right.sum() * np.log(2 * np.pi * sigmas**2)
    losses += np.log1p(gains / squares).sum(axis=1)
    losses += (np.log(sigmas / (USUAL_NOISE * site)) / NOISE_SPREAD) ** 2
    shares = np.cumsum(np.exp((losses.min() - losses) / 2))
    loss = losses.min() - 2 * np.log(shares[-1]) + 2 * (~right).sum() * np.log(site / WRONG_ODDS)
    noise = float(sigmas[np.searchsorted(shares, CAUTION * shares[-1])])
    step = axes @ (pull / (gains + noise**2))
    covariance = (axes / (1 + gains / noise**2)) @ axes.T
    spread = noise**2 + np.where(right, -1, 1) * network.variances(covariance)
    surprise = (network.residuals - network.change(step)) ** 2 / np.maximum(spread, 1e-6 * noise**2)
    return Fit(mean + step.reshape(mean.shape), right, float(loss), noise, covariance, surprise)


def relax(
    given: Distances, positions: Floats, right: Mask, sigma: Callable[[Floats], Floats]
) -> Floats:
    """The positions that best fit the `right` distances, downhill from these."""
    used = given[right]

    def linearise(x: Floats) -> tuple[Floats, Normal]:
        network = Network(used, x.reshape(positions.shape))

        def normal(weights: Floats) -> tuple[Floats, Floats]:
            matrix, pull = network.normal(weights[0])
            return matrix[None], pull[None]

        return network.residuals[None], normal

    best = minimise(linearise, positions.reshape(1, -1), sigma, MOST_STEPS)[0]
    return best.reshape(positions.shape)


def neighbours(fit: Fit, each: int) -> list[Mask]:
    """Other choices of the right distances that are worth trying: without one of the most
    surprising, or with one of the least surprising."""
    order = np.argsort(-fit.surprise)
    changed = [*order[fit.right[order]][:each], *order[~fit.right[order]][::-1][:each]]
    return [fit.right ^ (np.arange(len(order)) == one) for one in changed]


def weigh(belief: Belief, given: Distances, start: Floats, right: Mask) -> Fit:
    """The belief and the right distances together."""
    variances, axes = np.linalg.eigh(belief.covariance)
    root = axes * np.sqrt(np.maximum(variances, 0))
    for _ in range(MOST_STEPS):
        fit = assess(given, start, right, belief.positions, root)
        if np.abs(fit.positions - start).max() < SETTLED * fit.noise:
            break
        start = start + DAMPED * (fit.positions - start)
    return fit


def screen(belief: Belief, given: Distances) -> Fit:
    """Find the wrong distances, given a belief that already has the anchors about right."""
    network = Network(given, belief.positions)
    spread = network.variances(belief.covariance) + (NOISIEST * reach(given)) ** 2
    fit = weigh(belief, given, belief.positions, network.residuals**2 < SCREEN**2 * spread)
    while True:
        others = [weigh(belief, given, fit.positions, right) for right in neighbours(fit, 2)]
        best = min(others, key=lambda other: other.loss)
        if not best.loss < fit.loss - SETTLED:
            return fit
        fit = best


def updated(belief: Belief, given: Distances, fit: Fit) -> Belief:
    """The belief after a fit."""
    matrix = Network(given, fit.positions).normal(fit.right)[0] / fit.noise**2
    unaided = np.linalg.solve(np.eye(len(matrix)) + belief.unaided @ matrix, belief.unaided)
    return Belief(fit.positions, fit.covariance, unaided)
