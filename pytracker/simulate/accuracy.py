"""What an anchor layout allows, from geometry alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.geometry import distances
from pytracker.values.results import shapes_repr
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey, to_survey

CELLS = 120  # along the longer side of a map
BLOCK = 2_000  # positions at a time


def steady_prior(index: Floats) -> tuple[Floats, Floats]:
    """An alpha-beta filter's alpha / (1 - alpha) and beta / (1 - alpha), for the tracking index
    sqrt(q T^3) / sigma.

    With s^2 = 1 - alpha and y = 1/s + s, the Riccati equation is y^2 - index y + index^2 / 6 = 4,
    and beta = index s.
    """
    third = index * index / 3
    excess = (index + third / (np.sqrt(third + 16) + 4)) / 2  # y - 2
    gap = np.sqrt(excess * (excess + 4))  # 1/s - s
    inverse = (excess + gap) / 2 + 1  # 1/s
    return gap * inverse, index * inverse


def _information(survey: Survey, positions: Floats, settings: Settings) -> Floats:
    """One round's Fisher information (n, axes, axes) about the position, for unit noise."""
    blocks = []
    for block in np.array_split(positions, 1 + len(positions) // BLOCK):
        _, rows = distances(block[:, None], survey.positions)
        if settings.kind == "tdoa":  # each anchor against the one before, with noise of its own
            rows = rows - np.roll(rows, 1, axis=1)
        elif settings.kind == "arrival":  # the unknown clock takes what they have in common
            rows = rows - rows.mean(axis=1, keepdims=True)
        rows = rows if settings.height is None else rows[..., :2]
        blocks.append(rows.transpose(0, 2, 1) @ rows)
    return np.concatenate(blocks)


def cramer_rao(anchors: Survey | ArrayLike, positions: ArrayLike, settings: Settings) -> Floats:
    """The least RMS error (n,) of any unbiased fix from one round, at `positions` (n, dims).

    It uses the settings' `range_sigma`, `kind` and `height`, and is infinite where there is no
    fix. A tracker can do better, because it averages rounds.
    """
    checks.instance("settings", settings, Settings)
    survey = to_survey(anchors)
    points = checks.array("positions", positions, (None, survey.dims))
    strengths = np.linalg.eigvalsh(_information(survey, points, settings))
    variance = np.divide(1, strengths, out=np.full_like(strengths, np.inf), where=strengths > 1e-12)
    bound: Floats = settings.range_sigma * np.sqrt(variance.sum(axis=1))
    return bound


def _tracked(survey: Survey, positions: Floats, settings: Settings, rate: float) -> Floats:
    """The locator's steady-state RMS error, if the tag is as agile as the settings say."""
    information = _information(survey, positions, settings)
    vertical = settings.vertical_agility or settings.agility
    agility = np.array([settings.agility, settings.agility, vertical])[: information.shape[1]]
    strengths, vectors = np.linalg.eigh(information * np.outer(agility, agility))
    strengths = np.maximum(strengths, 1e-30) / settings.range_sigma**2
    prior, _ = steady_prior(np.sqrt(strengths / rate**3))
    variance = prior / (1 + prior) / strengths * ((agility[:, None] * vectors) ** 2).sum(axis=1)
    error: Floats = np.sqrt(variance.sum(axis=1))
    return error


@dataclass(frozen=True, eq=False)
class AccuracyMap:
    """RMS position errors (len(y), len(x)) over a floor, in metres."""

    survey: Survey
    x: Floats
    y: Floats
    one_round: Floats  # the Cramér-Rao bound
    tracked: Floats  # the locator's prediction
    __repr__ = shapes_repr


def accuracy_map(
    anchors: Survey | ArrayLike,
    settings: Settings | None = None,
    *,
    rate: float = 10.0,
    z: float | None = None,
) -> AccuracyMap:
    """Map a room, and a margin around it, for `rate` rounds a second.

    With 3-D anchors the tag is at the settings' known `height`, or else at an unknown height `z`.
    """
    checks.instance("settings", settings, Settings, optional=True)
    survey, settings = to_survey(anchors), settings or Settings()
    z = z if settings.height is None else settings.height
    if (z is None) != (survey.dims == 2):
        raise InputError("z, or the settings' height, is needed for 3-D anchors and only for them")
    low, high = survey.positions[:, :2].min(axis=0), survey.positions[:, :2].max(axis=0)
    side = max((high - low).max(), 1.0)
    x, y = (
        np.arange(a - side / 4, b + side / 4, 1.5 * side / CELLS) + side / 997
        for a, b in zip(low, high, strict=True)
    )
    grid = np.meshgrid(x, y, *([] if z is None else [[checks.number("z", z)]]))
    points = np.column_stack([axis.ravel() for axis in grid])
    bound = cramer_rao(survey, points, settings).reshape(len(y), len(x))
    tracked = _tracked(survey, points, settings, checks.number("rate", rate, 1e-6, 1e6)).reshape(
        bound.shape
    )
    return AccuracyMap(survey, x, y, bound, np.where(np.isinf(bound), np.inf, tracked))
