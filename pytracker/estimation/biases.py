"""What a log says of the biases, by generalised least squares; and what they do to the path.

Real bias also changes with the bearing from the anchor, as an antenna's pattern does. It comes back
on every lap, so it does not average away, and a fit that knew nothing of it would be sure of a
wrong scale. So the patterns are further unknowns. They are never taken out of the measurements,
because the locator could not do that: they only widen the doubt about the rest.
"""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pytracker.estimation.linear import Linear
from pytracker.estimation.model import Biases, Model
from pytracker.values.checks import Floats, Ints


class Prior(NamedTuple):
    """Student's t for a group of unknowns. The fewer its degrees of `freedom`, the more the log
    may overrule its `sigma`."""

    sigma: float
    freedom: float = 1e6  # as good as Gaussian


SCALE_ERROR = Prior(0.005, 2)  # most radios keep good time, but a few are off by several per cent
COMMON_OFFSET = 0.2  # m: the tag's antenna delay
OWN_OFFSET, OWN_FREEDOM = 0.05, 20  # m: an anchor's; only a clear log may say that they are larger
UWB_SIGMA = 0.1  # m of noise; a coarser radio's offsets are larger in proportion
HARMONICS = np.array([2, 3, 4, 6])  # of the bearing; the first is the same as moving the anchor
PATTERN = 0.3  # of the correlated error, for each harmonic: in a short log the two look alike
INDEPENDENT = 10  # samples of an anchor's correlated error, at most: much of it belongs to a place
# Biases can trade against the size of the path, and would gain by making its motion gentler. So
# they are fitted as if the tag were this many times as agile, and judged by the residuals alone.
LOOSER = 5
# A survey has much more to find, and needs all that the walk shows, such as that it is level.
SURVEY_INDEPENDENT, SURVEY_LOOSER = 30, 1
WIDE_START = 200  # a heavy-tailed prior starts this much wider, so that a large value can be seen
REFITS = 8  # of the priors' sizes, which have settled by then
MOST_COLUMNS, MOST_TIMES = 24, 1000  # of the path's response to the biases, to bound its memory


def _by_anchor(count: int, anchor: Ints, values: Floats) -> Floats:
    """(n, count × k), with each row's k `values` in its anchor's columns; none for anchor -1."""
    table = np.zeros((len(anchor), count + 1, values.shape[1]))
    table[np.arange(len(anchor)), anchor] = values
    return table[:, :count].reshape(len(anchor), -1)


def _slopes(model: Model, linear: Linear) -> dict[str, Floats]:
    """The measurements' slopes by each field of `Biases`, and by the patterns."""
    count, slots, biases = len(model.anchors), int(linear.slot_of.max()) + 1, model.biases
    levers = -model.anchors
    if model.settings.height is not None:
        levers[:, 2] += model.settings.height - model.centre[2]
    slopes: dict[str, Floats] = {}
    for sign, anchor, direction in linear.ends:
        ones = np.ones((len(anchor), 1))
        waves = ((direction[:, :1] + 1j * direction[:, 1:2]) ** HARMONICS).view(float)
        own = {
            "scale_error": np.einsum("ij,ij->i", direction, levers[anchor])[:, None],
            "common_offset": ones,
            "own_offsets": _by_anchor(count, anchor, ones),
            "shifts": _by_anchor(count, anchor, -direction[:, : biases.shifts.size // count]),
            "lifts": _by_anchor(count, anchor, -direction[:, 2:][:, : biases.lifts.size]),
            "patterns": _by_anchor(slots, linear.slot_of[anchor], waves),
        }
        slopes = {name: slopes.get(name, 0) + sign * own[name] for name in own}
    return slopes


def _evidence_share(model: Model, independent: int) -> float:
    """The share of the log's evidence that counts, if it has at most so many samples."""
    noise, each = model.noise, model.heard[model.heard > 0].mean()
    samples = each / (1 + 2 * noise.correlation_time / model.interval)
    white, correlated = noise.white_sigma**2 / each, noise.correlated_sigma**2
    return float((white + correlated / samples) / (white + correlated / min(samples, independent)))


def _coarseness(model: Model) -> float:
    return max(model.noise.sigma(model.log) / UWB_SIGMA, 1)


def own_offset_prior(model: Model) -> Prior:
    """That of each anchor's own offset."""
    return Prior(_coarseness(model) * OWN_OFFSET, OWN_FREEDOM)


def solve(model: Model, priors: Mapping[str, Prior]) -> tuple[Biases, Floats]:
    """One Gauss-Newton step: the biases, and the covariance of their concatenation.

    `priors` add to a radio's usual ones, or replace them, by the names of the biases.
    """
    priors = {
        "scale_error": SCALE_ERROR,
        "common_offset": Prior(_coarseness(model) * COMMON_OFFSET),
        "own_offsets": own_offset_prior(model),
        "patterns": Prior(PATTERN * model.noise.correlated_sigma),
        **priors,
    }
    linear = Linear(model)
    slopes = {name: slope for name, slope in _slopes(model, linear).items() if slope.size}
    group = np.repeat(np.arange(len(slopes)), [slope.shape[1] for slope in slopes.values()])
    names = list(slopes)
    columns = np.hstack([slopes.pop(name) for name in names])  # each step frees the one before
    columns = linear.design(columns)
    columns = np.hstack([linear.residuals, columns])
    surveying = model.biases.shifts.size > 0
    independent, looser = (
        (SURVEY_INDEPENDENT, SURVEY_LOOSER) if surveying else (INDEPENDENT, LOOSER)
    )
    noise = dataclasses.replace(
        model.noise,
        agility=looser * model.noise.agility,
        vertical_agility=looser * model.noise.vertical_agility,
    )
    whitened = linear.system(noise, about_path=True).whiten(columns)[0]
    sums = _evidence_share(model, independent) * (whitened.T @ whitened)
    now = np.concatenate(model.biases)
    information = sums[1:, 1:]
    pull = sums[1:, 0] + information[:, : len(now)] @ now

    # MacKay's evidence updates: each group's variance follows its members, as far as measured.
    sigmas, freedoms = np.transpose([priors[name] for name in names])
    variances = sigmas**2 * (1 + WIDE_START / freedoms)
    for _ in range(REFITS):
        covariance = np.linalg.inv(information + np.diag(1 / variances[group]))
        mean = covariance @ pull
        measured = np.bincount(group, 1 - np.diag(covariance) / variances[group])
        variances = (np.bincount(group, mean**2) + freedoms * sigmas**2) / (measured + freedoms)
    return model.biases.with_values(mean), covariance[: len(now), : len(now)]


def influence(model: Model) -> Floats:
    """M such that biases b that are not taken out move the path by sqrt(b M b), on average."""
    linear = Linear(model)
    slopes, system = _slopes(model, linear), linear.system(model.noise, about_path=True)
    design = linear.design(np.hstack([slopes[name] for name in Biases._fields]))
    rows = slice(None, None, 1 + len(model.time) // MOST_TIMES)
    batches = np.array_split(design, 1 + design.shape[1] // MOST_COLUMNS, axis=1)
    moves = np.hstack([system.smooth(batch)[0][rows, :, : model.axes].copy() for batch in batches])
    moves[:, 0] += model.path[rows, : model.axes]  # the path is in measured units
    matrix: Floats = np.tensordot(moves, moves, ((0, 2), (0, 2))) / len(moves)
    return matrix
