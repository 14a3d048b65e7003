import numpy as np
import pytest

import pytracker
from benchmarks.honesty import sure_and_wrong, within_radius
from benchmarks.scenes import hard_cases
from pytracker import InputError, Result, Settings, Status, simulate
from pytracker.estimation import smoothing
from pytracker.simulate import Noise
from tests.scenes import BOX, CEILING, ROOM, changed, circling, rmse


@pytest.mark.parametrize("kind", ["range", "tdoa", "arrival"])
def test_the_smoother_beats_the_locator_and_its_radius_holds(kind):
    truth, known = circling(centre=(4, 3, 1)), Settings(speed=343)
    noise = Noise(spike_rate=0.02)
    log = simulate.measure(BOX, truth, noise, kind=kind, speed=343, clock=(0.01, 1e-4))
    live = pytracker.track(log, pytracker.choose_settings(log, known))
    best = pytracker.smooth(log, known)
    np.testing.assert_array_equal(best.time, live.time)
    assert rmse(best, truth) < 0.7 * rmse(live, truth)
    assert within_radius(best, truth) > 0.85
    # It allows for offsets and a scale that the log cannot rule out, though this radio has none.
    assert np.median(best.radius) < 6 * rmse(best, truth)
    assert np.median(np.linalg.norm(best.velocity, axis=1)) == pytest.approx(0.5, abs=0.03)
    assert best.clock[50:] == pytest.approx(live.clock[50:], abs=1e-3)


def test_a_gap_is_bridged_with_a_wider_radius_and_spikes_are_named():
    truth = circling()
    log = simulate.measure(ROOM, truth)
    gap, spikes = (log.time > 30) & (log.time < 33), np.arange(len(log)) % 97 == 50
    best = pytracker.smooth(changed(log, value=np.where(gap, np.nan, log.value + 3 * spikes)))
    assert rmse(best, truth, 30, 33) < 0.15
    assert best.radius[315] > 2 * best.radius[100]
    assert (best.result[gap] == Result.SKIPPED).all()
    np.testing.assert_array_equal(best.result == Result.REJECTED, spikes & ~gap)


def test_settings_turn_calibration_off_unless_it_is_asked_for():
    truth = circling()
    log = simulate.measure(ROOM, truth, Noise(bias=(0.4, 0, 0.2, 0)))
    assert rmse(pytracker.smooth(log), truth) < 0.03
    assert rmse(pytracker.smooth(log, Settings(), calibrate=True), truth) < 0.03
    plain = pytracker.smooth(log, Settings())
    np.testing.assert_array_equal(plain.position, pytracker.smooth(log, calibrate=False).position)
    assert rmse(plain, truth) > 0.03


def test_pieces_of_a_long_log_join_without_a_seam(monkeypatch):
    log = simulate.measure(ROOM, circling(120))
    whole, shares = pytracker.smooth(log), []
    monkeypatch.setattr(smoothing, "PIECE", 1001)
    monkeypatch.setattr(smoothing, "OVERLAP", 402)
    pieces = pytracker.smooth(log, progress=shares.append)
    assert pieces.position == pytest.approx(whole.position, abs=0.003)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_mirror_image_stays_ambiguous_until_the_side_is_named():
    truth = circling(centre=(4, 3, 1))
    log = simulate.measure(CEILING, truth)
    assert (pytracker.smooth(log).status == Status.AMBIGUOUS).all()
    named = pytracker.smooth(log, Settings(side="below"))
    assert np.mean(named.status == Status.TRACKING) > 0.99
    assert rmse(named, truth) < 0.08


@pytest.mark.parametrize("seed", range(5))
def test_blocked_anchors_neither_inflate_the_noise_nor_give_a_sure_path(seed):
    log, truth = hard_cases.fix_above_the_ceiling(seed)
    assert pytracker.choose_settings(log).range_sigma == pytest.approx(0.1 * np.sqrt(2), rel=0.35)
    assert sure_and_wrong(pytracker.smooth(log), truth) < 0.01


def test_a_log_that_is_too_short_is_refused():
    with pytest.raises(InputError, match="needs 50 measurements"):
        pytracker.smooth(simulate.measure(ROOM, circling(1)))


def test_a_silent_end_is_coasting_and_then_lost(monkeypatch):
    log = simulate.measure(ROOM, circling(160))
    monkeypatch.setattr(smoothing, "PIECE", 600)  # so that whole pieces have no measurement
    monkeypatch.setattr(smoothing, "OVERLAP", 60)
    best = pytracker.smooth(changed(log, value=np.where(log.time < 60, log.value, 0)))
    assert (best.status[best.time < 60] == Status.TRACKING).all()
    assert (best.status[(best.time > 61) & (best.time < 64)] == Status.COASTING).all()
    assert (best.status[best.time > 66] == Status.LOST).all()
    assert np.isinf(best.radius[best.time > 66]).all()


@pytest.mark.parametrize("seed", range(3))
def test_blocked_anchors_in_differences_do_not_pull_the_track_from_a_file(seed):
    log, truth = hard_cases.blocked_anchors_tdoa(seed)
    for track in pytracker.track(log), pytracker.smooth(log):
        assert pytracker.rmse(track, truth) < 0.69
        assert sure_and_wrong(track, truth) < 0.01
