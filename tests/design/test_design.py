import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

from pytracker import Gains, InputError, Tracker, design, simulate
from pytracker.experiments.scenarios import SENSORS, paper_example
from tests.scenes import METHODS, ROOM

M, L = 0.1, 6
ANY_GAINS = st.builds(
    Gains, alpha=st.floats(0.01, 0.5), beta=st.floats(0, 1), gamma=st.floats(-0.1, 0.4)
)


def test_the_theorems_gains():
    gains = design.optimal(M, L)
    assert (gains.alpha, gains.beta, gains.gamma) == (2 / L, 1, 2 / (M + L))
    assert design.rate(gains, M, L) == pytest.approx(0.983470, abs=1e-6)
    assert design.optimal_rate(M, L) == pytest.approx(0.983470, abs=1e-6)
    assert design.circle_criterion(gains, M, L).margin == pytest.approx(0.008334, abs=1e-6)


def test_the_printed_gamma_fails_the_circle_criterion():
    printed = Gains(alpha=2 / L, gamma=1 / (M + L))
    certificate = design.circle_criterion(printed, M, L)
    assert design.rate(printed, M, L) == pytest.approx(0.991769, abs=1e-6)
    assert not certificate
    assert certificate.margin == pytest.approx(-191.6, abs=0.05)
    assert "Re H is -191.6" in certificate.reason
    for kappa in (2.01, 3, 1000):
        assert not design.circle_criterion(Gains(alpha=2 / kappa, gamma=1 / (1 + kappa)), 1, kappa)


@pytest.mark.parametrize("method", METHODS)
def test_with_one_curvature_every_method_is_deadbeat(method):
    assert design.rate(method(4, 4), 4, 4) == 0
    assert design.circle_criterion(method(4, 4), 4, 4)


@pytest.mark.parametrize("kappa", [2, 10, 60])
def test_a_search_finds_no_gains_better_than_the_theorems(kappa):
    def rate(point):
        return design.rate(Gains(alpha=point[0], gamma=point[1]), 1, kappa)

    best = optimize.differential_evolution(
        rate, [(1e-3, 5 / kappa), (0, 5 / kappa)], seed=0, tol=1e-9, polish=False
    )
    assert design.optimal_rate(1, kappa) - 1e-12 <= best.fun < design.optimal_rate(1, kappa) + 1e-5
    np.testing.assert_allclose(best.x, [2 / kappa, 2 / (1 + kappa)], rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_the_measured_decay_is_the_predicted_rate(method):
    gains = method(M, L)
    steps = round(-500 / np.log(design.rate(gains, M, L)) / 2)
    iterates = Tracker(gains, [1, 1]).run(
        simulate.quadratic(np.zeros((steps, 2)), np.diag([M, L])), steps
    )
    size = np.abs(iterates.prediction).max(axis=1)
    measured = np.exp(np.polyfit(np.arange(steps // 2, steps), np.log(size[steps // 2 :]), 1)[0])
    assert 1 - measured == pytest.approx(1 - design.rate(gains, M, L), rel=0.01)


@pytest.mark.parametrize("rate", [design.optimal_rate(M, L), 0.99, 0.9999])
def test_gains_for_a_wanted_rate_have_it_and_are_certified(rate):
    gains = design.for_rate(M, L, rate)
    assert design.rate(gains, M, L) == pytest.approx(rate, abs=1e-12)
    assert design.circle_criterion(gains, M, L)


@given(ANY_GAINS, st.floats(0.3, 2), st.floats(1, 5))
def test_the_exact_tests_agree_with_eigenvalues_and_a_frequency_grid(gains, m, kappa):
    a, b, c = design.state_space(gains)
    radii = [np.abs(np.linalg.eigvals(a - k * b @ c)).max() for k in np.linspace(m, m * kappa, 30)]
    assert design.rate(gains, m, m * kappa) == pytest.approx(max(radii), abs=1e-6)
    assert design.jury(gains, m, m * kappa, max(radii) + 1e-5)
    assert not design.jury(gains, m, m * kappa, max(max(radii) - 1e-5, 1e-300)) or max(radii) < 1e-5
    top, bottom = design.transfer_function(gains)
    np.testing.assert_allclose(
        np.concatenate(signal.ss2tf(a, b, c, 0), axis=None)[1:], [*top, *bottom], atol=1e-12
    )
    certificate = design.circle_criterion(gains, m, m * kappa)
    if radii[0] < 0.98:
        z = np.exp(1j * np.linspace(0, np.pi, 20_001))
        top, bottom = np.polyval(top, z), np.polyval(bottom, z)
        least = ((bottom + m * kappa * top) / (bottom + m * top)).real.min()
        assert certificate.margin == pytest.approx(least, rel=1e-3, abs=1e-4)
        assert certificate.holds == (certificate.margin > 0)
    elif radii[0] > 1.0001:
        assert "not stable" in certificate.reason


def test_heavy_ball_loses_its_certificate_at_3_plus_2_root_2():
    limit = 3 + 2 * np.sqrt(2)
    verdicts = [
        design.circle_criterion(design.heavy_ball(1, k), 1, k).holds
        for k in (limit - 1e-9, limit + 1e-9)
    ]
    assert verdicts == [True, False]


@pytest.mark.parametrize(
    ("kappa", "rate"), [(3, 0.2679), (5.8, 0.4132), (7, 0.5008), (10, 0.6383), (60, 0.9346)]
)
def test_the_generalized_accelerated_rates(kappa, rate):
    gains = design.generalized_accelerated(2, 2 * kappa)
    assert design.rate(gains, 2, 2 * kappa) == pytest.approx(rate, abs=5e-5)
    assert design.circle_criterion(gains, 2, 2 * kappa)


def test_triple_momentum_matches_its_own_three_sequences():
    rho = 1 - np.sqrt(M / L)
    step, momentum = (1 + rho) / L, rho**2 / (2 - rho)
    ahead, output = rho**2 / ((1 + rho) * (2 - rho)), rho**2 / (1 - rho**2)
    gradient = simulate.quadratic(simulate.ramp(np.arange(80), [1, 2], [0.1, 0.2]), np.diag([M, L]))
    now = before = np.array([5.0, -3])
    outputs = []
    for t in range(80):
        move = now - before
        now, before = now + momentum * move - step * gradient(now + ahead * move, t), now
        outputs.append(now + output * (now - before))
    iterates = Tracker(design.triple_momentum(M, L), [5, -3]).run(gradient, 80)
    np.testing.assert_allclose(design.triple_momentum_output(M, L, iterates), outputs, atol=1e-10)


def test_the_papers_example():
    example = paper_example()
    final = {name: errors[3000] for name, errors in example.errors().items()}
    assert final["tracker"] < 1e-8
    assert final["gradient_descent"] == pytest.approx(0.17, abs=0.005)
    assert final["triple_momentum"] == pytest.approx(0.070, abs=0.0005)
    least = np.array(
        [np.linalg.eigvalsh(design.toa_hessian(x, SENSORS))[0] for x in example.source]
    )
    assert least[0] == pytest.approx(0.015, abs=0.0005)
    assert np.flatnonzero(least >= M).tolist() == list(range(600, 1364))
    assert design.toa_sector(SENSORS, path=example.source) == pytest.approx(
        (least.min(), 6 - least.min())
    )


def test_the_sector_of_a_room():
    assert design.toa_sector(ROOM, region=[[4, 3], [4, 3]]) == pytest.approx((8 * 0.36, 8 * 0.64))
    m, L = design.toa_sector(ROOM)
    assert 0 < m < 8 * 0.36
    assert m + L == pytest.approx(8)
    with pytest.raises(InputError, match="in line"):
        design.toa_sector([[0, 0], [1, 0], [2, 0]])


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: design.optimal(0, 1), "m must"),
        (lambda: design.optimal(2, 1), "L must"),
        (lambda: design.optimal(1, np.inf), "L must"),
        (lambda: design.for_rate(M, L, 0.9), "rate must"),
        (lambda: design.for_noise(M, L, -1, 1), "sigma"),
        (lambda: design.for_noise(M, L, 1, 0), "acceleration"),
    ],
)
def test_a_bad_argument_is_named(call, name):
    with pytest.raises(InputError, match=name):
        call()
