"""The desk's Kalman recursions against the same Gaussian model as one dense covariance."""

import numpy as np
import pytest

from pytracker.trackers.smoother import System


def random_system(seed, parts, slots, count=40):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.uniform(0.05, 0.5, count) * (rng.random(count) < 0.6))
    slot = np.array([rng.choice(np.arange(-1, max(slots, 1)), 2, False) for _ in time], np.int8)
    return System(
        time=time,
        noise=rng.uniform(0.01, 0.1, count),
        row=rng.normal(size=(count, parts)),
        slot=slot if slots else np.full_like(slot, -1),
        restart=np.arange(count) == 0,
        start=np.zeros((count, parts)),
        agility=rng.uniform(0.1, 1, parts),
        start_variance=rng.uniform(1, 4),
        slot_variance=0.05,
        slot_time=1.5,
    ), rng.normal(size=(count, 2))


def coordinate_covariance(system, part, rows, columns):
    a, b = rows[:, None] - system.time[0], columns - system.time[0]
    early, late = np.minimum(a, b), np.maximum(a, b)
    walked = system.agility[part] * early**2 * (3 * late - early) / 6
    return system.start_variance * (1 + a * b) + walked


def measurement_covariance(system):
    time, signs = system.time, np.zeros((len(system.time), 30))
    for end, sign in enumerate((1, -1)):
        signs[np.arange(len(time)), system.slot[:, end]] += sign * (system.slot[:, end] >= 0)
    kept = np.exp(-abs(time[:, None] - time) / system.slot_time)
    total = system.slot_variance * kept * (signs @ signs.T)
    for part, row in enumerate(system.row.T):
        total += np.outer(row, row) * coordinate_covariance(system, part, time, time)
    return total + np.diag(system.noise)


shapes = pytest.mark.parametrize(("parts", "slots"), [(1, 0), (2, 4), (3, 8), (4, 24)])


@shapes
def test_whitening_is_the_cholesky_factor_of_the_covariance(parts, slots):
    system, values = random_system(parts, parts, slots)
    covariance = measurement_covariance(system)
    white, logarithms = system.whiten(values)
    assert white == pytest.approx(np.linalg.solve(np.linalg.cholesky(covariance), values), abs=1e-7)
    assert logarithms == pytest.approx(np.linalg.slogdet(covariance)[1])


@shapes
def test_smoothing_is_the_conditional_mean_and_variance(parts, slots):
    system, values = random_system(10 + parts, parts, slots)
    inverse, times = np.linalg.inv(measurement_covariance(system)), np.unique(system.time)
    mean, variance = system.smooth(values, variances=True)
    for part, row in enumerate(system.row.T):
        cross = coordinate_covariance(system, part, times, system.time) * row
        before = np.diag(coordinate_covariance(system, part, times, times))
        assert mean[:, :, part] == pytest.approx(cross @ inverse @ values, abs=1e-7)
        assert variance[:, part] == pytest.approx(before - np.diag(cross @ inverse @ cross.T), 1e-5)
