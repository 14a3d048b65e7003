import numpy as np
import pytest
from scipy.optimize import least_squares

from pytracker import simulate
from pytracker.numerics import robust
from pytracker.numerics.least_squares import dense, minimise
from pytracker.numerics.sampling import sample
from tests.scenes import ROOM, changed, circling


@pytest.mark.parametrize("one_sided", [False, True])
def test_the_weight_is_the_slope_of_the_loss_by_the_square(one_sided):
    z, step = np.linspace(-20, 20, 400), 1e-6
    slope = (robust.loss(z + step, one_sided) - robust.loss(z - step, one_sided)) / (4 * z * step)
    assert robust.weight(z, one_sided) == pytest.approx(slope, abs=1e-6)
    short, long = robust.weight(np.array([-3.0, 3.0]), one_sided)
    assert (long < short) == one_sided


def test_both_spreads_are_right_for_a_gaussian():
    values = np.random.default_rng(0).normal(0, 2, 100_000)
    assert [robust.sigma(values), robust.quiet_sigma(values)] == pytest.approx([2, 2], rel=0.02)


@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (-5, 1.5)])
def test_least_squares_agrees_with_scipy_on_what_is_not_an_outlier(limits):
    time = np.linspace(0, 1, 40)
    values = 2 * np.exp(-1.3 * time) + np.random.default_rng(1).normal(0, 0.01, 40)
    values[7] = 1e6

    def missed(x):
        return values - x[0] * np.exp(x[1] * time)

    def linearise(x):
        slope = np.exp(x[0, 1] * time)[:, None] * np.column_stack([0 * time + 1, x[0, 0] * time])
        return missed(x[0])[None], dense(missed(x[0])[None], slope[None])

    found = minimise(linearise, np.array([[1.0, 0]]), lambda _: np.array(1.0), 50, limits)[0][0]
    wanted = least_squares(lambda x: np.delete(missed(x), 7), [1, 0], bounds=limits).x
    assert found == pytest.approx(wanted, abs=0.02)


def test_a_sample_finds_a_rare_anchor_and_skips_a_dead_spell():
    log = simulate.measure(ROOM, circling(2000))
    log = changed(log, value=np.where(log.time > 1000, 0, log.value))
    log = log.select((log.anchor != 3) | (np.abs(log.time - 333) < 3))
    part = sample(log, 2000, 16)
    assert 1000 < len(part) <= 2000
    assert (part.anchor == 3).sum() > 30
    assert (part.value > 0).all()
