import dataclasses
import re

import numpy as np
import pytest

import pytracker
from benchmarks.honesty import within_radius
from benchmarks.scenes import families
from pytracker import InputError, Settings, Trajectory, choose_settings, simulate
from pytracker.simulate import Noise
from tests.scenes import BOX, CEILING, ROOM, changed, circling, rmse, standing

BIAS = (0.3, 0.1, 0.45, 0.2)


def offsets(tuning):
    return list(tuning.settings.offsets.values())


@pytest.mark.parametrize("sigma", [0.02, 0.1, 0.5])
def test_the_noise_is_found_without_truth(sigma):
    log = simulate.measure(ROOM, circling(), Noise(sigma=sigma, spike_rate=0.02))
    assert pytracker.choose_settings(log).range_sigma == pytest.approx(sigma, rel=0.2)


@pytest.mark.parametrize("agility", [0.1, 1.0])
def test_the_agility_is_found_without_truth(agility):
    time = np.arange(0, 200, 0.05)
    log = simulate.measure(
        ROOM, Trajectory(time, simulate.wander(time, (4, 3), [1.5, 1.5], agility))
    )
    assert 0.6 < pytracker.choose_settings(log).agility / agility < 1.6


def test_slow_logs_get_longer_time_limits():
    truth = circling(3000, rate=0.1, speed=0.02)
    track = pytracker.track(simulate.measure(ROOM, truth))
    assert not np.isin(track.status, [pytracker.Status.COASTING, pytracker.Status.LOST]).any()
    assert np.mean(track.status == pytracker.Status.TRACKING) > 0.98
    assert rmse(track, truth) < 0.1


def test_a_tag_above_nearly_coplanar_anchors_is_found_there():
    time = np.arange(0, 100, 0.08)
    truth = Trajectory(time, simulate.wander(time, [4, 4, 2.5], [2, 2, 0.4], 0.5))
    anchors = [[0, 0, 0.1], [8, 0, 0.5], [8, 8, 0.1], [0, 8, 0.6]]
    assert (
        rmse(pytracker.track(simulate.measure(anchors, truth, round_robin=True)), truth, 5) < 0.25
    )


@pytest.mark.parametrize("with_truth", [True, False])
def test_a_common_bias_is_found(with_truth):
    truth = circling()
    log = simulate.measure(ROOM, truth, Noise(bias=0.6))
    tuning = pytracker.tune(log, truth if with_truth else None)
    assert offsets(tuning) == pytest.approx([0.6] * 4, abs=0.05)
    assert rmse(pytracker.track(log, tuning.settings), truth) < 0.05
    assert tuning.after < tuning.before / 4


@pytest.mark.parametrize("span", [(0, 120), (30, 70), (-50, 500)], ids=["same", "less", "more"])
def test_offsets_and_scale_come_from_truth_of_any_extent(span):
    log = simulate.measure(ROOM, circling(120), Noise(bias=BIAS, scale=1.04))
    time = np.arange(*span, 0.07)
    tuning = pytracker.tune(log, Trajectory(time, simulate.circle(time, (4, 3), 2, 0.5)))
    assert tuning.settings.scale == pytest.approx(1.04, abs=0.004)
    assert offsets(tuning) == pytest.approx(np.divide(BIAS, 1.04), abs=0.02)


@pytest.mark.parametrize("kind", ["tdoa", "arrival"])
def test_differences_and_arrivals_are_calibrated_too(kind):
    truth = circling(centre=(4, 3, 1))
    log = simulate.measure(
        BOX, truth, Noise(bias=BIAS * 2), kind=kind, speed=343, clock=(0.01, 1e-4)
    )
    tuning = pytracker.tune(log, truth, base=Settings(speed=343))
    assert np.diff(offsets(tuning)) == pytest.approx(np.diff(BIAS * 2), abs=0.03)
    assert tuning.after < tuning.before / 2


def test_truth_without_z_tunes_a_3d_log():
    truth = circling(centre=(4, 3, 1))
    log = simulate.measure(CEILING, truth, Noise(bias=BIAS))
    tuning = pytracker.tune(
        log, Trajectory(truth.time, truth.position[:, :2]), base=Settings(height=1)
    )
    assert offsets(tuning) == pytest.approx(BIAS, abs=0.02)


def test_a_short_log_without_bias_is_not_overfitted():
    truth = circling(20)
    log = simulate.measure(ROOM, truth, Noise(multipath=0.05))
    fresh = simulate.measure(ROOM, truth, Noise(multipath=0.05), seed=1)
    with_it, without = (
        rmse(pytracker.track(fresh, pytracker.tune(log, truth, calibrate=wanted).settings), truth)
        for wanted in (True, False)
    )
    assert with_it < 1.1 * without


def test_a_radio_without_bias_loses_nothing_to_calibration():
    for seed in range(3):
        log = simulate.measure(ROOM, circling(), seed=seed)
        plain = rmse(pytracker.track(log, calibrate=False), circling())
        assert rmse(pytracker.track(log), circling()) < 1.05 * plain


def test_track_does_what_tune_does_unless_told_not_to_calibrate():
    log = simulate.measure(ROOM, circling(), Noise(bias=BIAS))
    for wanted, settings in (True, pytracker.tune(log).settings), (False, choose_settings(log)):
        found = pytracker.track(log, calibrate=wanted).position
        np.testing.assert_array_equal(found, pytracker.track(log, settings).position)


@pytest.mark.parametrize(
    "call", [pytracker.track, pytracker.tune, pytracker.smooth, choose_settings]
)
def test_a_wrong_survey_draws_a_warning(call):
    log = simulate.measure(ROOM, circling())
    with pytest.warns(pytracker.InputWarning, match="survey.*swapped"):
        call(changed(log, survey=pytracker.Survey([ROOM[i] for i in (3, 1, 2, 0)])))


def test_a_hole_in_the_truth_is_left_out_of_the_fit():
    truth = circling(120)
    log, seen = simulate.measure(ROOM, truth, Noise(bias=BIAS)), abs(truth.time - 55) > 6
    tuning = pytracker.tune(log, Trajectory(truth.time[seen], truth.position[seen]))
    assert offsets(tuning) == pytest.approx(BIAS, abs=0.02)
    assert tuning.after < 0.05


def test_what_the_log_does_not_determine_is_left_alone():
    anchors = [[0, 0], [2, 0], [2, 1.5], [0, 1.5]]
    tuning = pytracker.tune(simulate.measure(anchors, circling(centre=(25, 10)), Noise(bias=BIAS)))
    # From afar, only the anchors' differences show. The common offset of 0.26 m does not.
    assert np.mean(offsets(tuning)) == pytest.approx(0, abs=0.03)
    assert tuning.settings.scale == pytest.approx(1, abs=0.002)
    assert "does not determine" in tuning.calibration
    assert "walk among the anchors" in tuning.calibration


@pytest.mark.parametrize(
    ("seconds", "move", "cause"),
    [
        (3, lambda t, p: (t, p), "too short"),
        (60, lambda t, p: (t + 1000, p), "does not overlap"),
        (60, lambda t, p: (t + 57, p), "covers only"),
        (60, lambda t, p: (t, p + np.array([2, -1])), r"another frame.*\[-2.0, 1.0\]"),
        (60, lambda t, p: (t, p + 5e5), "another frame"),
        (60, lambda t, p: (t, p * 1000), "another frame.*scale it by 0.001"),
        (60, lambda t, p: (t, p[:, ::-1]), "another frame.*mirror"),
        (60, lambda t, p: (t + 5, p), "another frame"),
    ],
)
def test_bad_input_is_explained(seconds, move, cause):
    truth = circling(seconds)
    with pytest.raises(InputError, match=cause):
        pytracker.tune(simulate.measure(ROOM, truth), Trajectory(*move(truth.time, truth.position)))


def test_comparison_gives_every_method_the_calibration_and_filters_win():
    truth = circling()
    log = simulate.measure(ROOM, truth, Noise(bias=BIAS, spike_rate=0.02))
    errors, raw = (
        pytracker.compare(log, truth).rmse,
        pytracker.compare(log, truth, calibrate=False).rmse,
    )
    assert errors.pop("smoother") < 0.7 * errors["EKF"]
    assert all(errors[name] < 0.07 < raw[name] for name in errors)
    assert errors["locator"] == pytest.approx(errors["EKF"], rel=0.08)
    assert errors["locator"] < 0.8 * min(errors["Gauss-Newton"], errors["gradient descent"])


def resting():
    truth = standing([2.0, 2.0], 60)
    return simulate.measure(ROOM, truth, Noise(bias=0.3)), truth


def test_settings_from_one_surveyed_spot_suit_a_moving_tag():
    walk = circling(speed=1)
    log = simulate.measure(ROOM, walk, Noise(bias=0.3), seed=1)
    assert rmse(pytracker.track(log, pytracker.tune(*resting()).settings), walk) < 0.06


@pytest.mark.parametrize("with_truth", [True, False])
def test_gains_fitted_to_a_tag_at_rest_come_with_a_warning(with_truth):
    log, truth = resting()
    with pytest.warns(pytracker.InputWarning, match="tag at rest"):
        pytracker.tune(log, truth if with_truth else None, calibrate=False)


def test_a_coarse_radios_offsets_are_not_taken_for_a_scale():
    angle = np.arange(8) * np.pi / 4
    anchors = np.column_stack([56 * np.cos(angle), 40 * np.sin(angle), np.arange(8) % 2 * 24])
    time = np.arange(0, 50, 0.02)
    truth = Trajectory(time, simulate.ramp(time, [-28, -19, 27], [0.9, 0, 0]))
    log = simulate.measure(anchors, truth, Noise(sigma=1, bias=(0, 1, 2.6, 0, 0, -2.2, 1.6, -1)))
    tuned = pytracker.track(log, pytracker.tune(log).settings)
    assert rmse(tuned, truth, 5) <= 1.1 * rmse(pytracker.track(log, calibrate=False), truth, 5)


@pytest.mark.parametrize("call", [pytracker.track, pytracker.smooth])
@pytest.mark.parametrize("weight", [0.01, 2, 100, 1e4])
def test_a_uniform_weight_changes_nothing_but_range_sigma(call, weight):
    log = simulate.measure(ROOM, circling(30), Noise(bias=BIAS))
    plain, weighted = call(log), call(changed(log, weight=np.full(len(log), weight)))
    for name in ("position", "radius", "status"):
        np.testing.assert_array_equal(getattr(weighted, name), getattr(plain, name))
    sigma = weighted.settings.range_sigma
    assert sigma == pytest.approx(plain.settings.range_sigma * weight**0.5, rel=0.01)
    assert dataclasses.replace(plain.settings, range_sigma=sigma) == weighted.settings


@pytest.mark.parametrize("call", [pytracker.track, pytracker.smooth])
def test_weights_tell_good_measurements_from_poor_ones(call):
    truth, rng = circling(), np.random.default_rng(0)
    log = simulate.measure(ROOM, truth, Noise(sigma=0))
    sigma = rng.choice([0.03, 0.3, 0.3], len(log))
    log = changed(log, value=log.value + rng.normal(0, sigma))
    assert rmse(call(changed(log, weight=sigma**-2)), truth) < 0.75 * rmse(call(log), truth)


def test_calibration_builds_on_the_offsets_that_it_was_given():
    truth = circling()
    log = simulate.measure(ROOM, truth, Noise(bias=(2.3, 0.1, 1.45, 0.2)))
    given = Settings(offsets={"0": 2.0, "2": 1.0}, common_offset=0.1)
    assert offsets(pytracker.tune(log, base=given)) == pytest.approx([2.3, 0.1, 1.45, 0.2], abs=0.1)


@pytest.mark.parametrize("call", [pytracker.track, pytracker.smooth])
@pytest.mark.parametrize(("row", "value"), [(0, 3e8), (101, 3e8), (101, 65535), (101, 1e300)])
def test_one_overflowed_range_is_only_left_out(call, row, value):
    truth = circling(20)
    log = simulate.measure(ROOM, truth, Noise(sigma=0.03))
    track = call(changed(log, value=np.where(np.arange(len(log)) == row, value, log.value)))
    assert track.settings.range_sigma == pytest.approx(0.03, rel=0.25)
    assert np.mean(track.status == pytracker.Status.TRACKING) > 0.9
    assert rmse(track, truth) < 0.04


def test_a_long_time_limit_is_kept():
    log, base = simulate.measure(ROOM, circling(20)), Settings(lost_after=86400, tick=1e-3)
    assert choose_settings(log, base).lost_after == 86400


def test_the_summary_says_how_far_calibration_really_moves_the_track():
    log = simulate.measure(ROOM, circling(), Noise(bias=BIAS))
    track, plain = pytracker.track(log), pytracker.track(log, calibrate=False)
    said = float(re.search(r"moves the track by (\S+) m", track.summary)[1])
    assert said == pytest.approx(rmse(track, Trajectory(plain.time, plain.position)), rel=0.15)


def test_walls_are_named_and_the_radius_holds_behind_them():
    log, truth = families.scene("walls", 2)
    with pytest.warns(pytracker.InputWarning, match="seem to be blocked") as caught:
        tracks = pytracker.track(log), pytracker.smooth(log)
    assert not any("survey" in str(warning.message) for warning in caught)
    assert all("blocked paths: " in track.summary for track in tracks)
    assert min(within_radius(track, truth) for track in tracks) > 0.85
    assert "blocked" not in pytracker.track(simulate.measure(ROOM, circling())).summary


@pytest.mark.parametrize(("seconds", "start", "walked"), [(3600, 3000, 60), (300, 295, 5)])
def test_a_long_rest_does_not_hide_a_short_walk(seconds, start, walked):
    time = np.arange(10 * seconds) / 10
    truth = Trajectory(time, simulate.circle(np.clip(time - start, 0, walked), (4, 3), 2, 1))
    log = simulate.measure(ROOM, truth)
    for track in pytracker.track(log), pytracker.smooth(log):
        assert rmse(track, truth, start, start + walked) < 0.4  # a lost walk errs by metres


def test_a_simulation_without_noise_is_tracked():
    log = simulate.measure([*ROOM, [4, -1], [4, 7]], circling(40), Noise(sigma=0), kind="tdoa")
    assert np.mean(pytracker.track(log).status == pytracker.Status.TRACKING) > 0.95
