"""What the locator learns as it tracks, from cold and with the default settings."""

import dataclasses
import functools

import numpy as np
import pytest
from scipy.stats import gmean

import pytracker
from benchmarks.honesty import radius_over_error, sure_and_wrong, within_radius
from benchmarks.recordings import YARDSTICKS
from benchmarks.scenes import families, hard_cases
from benchmarks.scenes.motion import roam
from pytracker import Locator, Settings, Status, Trajectory, simulate
from pytracker.simulate import Noise
from tests.scenes import BOX, ROOM, changed, circling, errors, rmse, standing
from tests.support import ALL_RECORDINGS, read_recording

LEARNING, PLAIN = Settings(), Settings(learn=False)


def roaming(seconds, dims=2, seed=0):
    """A walk all over the room, at 10 Hz."""
    path = roam(np.random.default_rng(seed), [0.5] * dims, [7.5, 5.5, 2][:dims], seconds, 1)
    time = np.arange(10 * seconds) / 10
    return Trajectory(time, path.at(time))


def learnt_over_plain(log, truth):
    learnt, plain = (pytracker.track(log, settings) for settings in (LEARNING, PLAIN))
    return pytracker.rmse(learnt, truth) / pytracker.rmse(plain, truth)


@functools.cache
def live(name):
    log, truth = read_recording(name)
    return pytracker.track(log, LEARNING), truth


def test_the_recordings_beat_the_yardstick():
    ratios = [pytracker.rmse(*live(name)) / YARDSTICKS[name][0] for name in ALL_RECORDINGS]
    assert gmean(ratios) <= 0.74
    assert max(ratios) <= 1.3


def test_on_the_recordings_the_radius_holds_and_is_not_too_wide():
    tracks = [live(name) for name in ALL_RECORDINGS]
    assert min(within_radius(*one) for one in tracks) >= 0.9
    assert np.mean([radius_over_error(*one) for one in tracks]) <= 1.5
    assert max(sure_and_wrong(*one) for one in tracks) <= 0.001


@pytest.mark.parametrize(("scale", "offset"), [(1, 0.4), (1.05, 0), (1.02, 0.2), (0.98, -0.2)])
@pytest.mark.parametrize("round_robin", [False, True])
def test_a_scale_and_an_offset_are_learnt(scale, offset, round_robin):
    truth, locator = roaming(120), Locator(ROOM)
    noise = Noise(scale=scale, bias=offset)
    log = simulate.measure(ROOM, truth, noise, round_robin=round_robin)
    track, learnt = locator.run(log), locator.calibration
    for distance in (3, 7):
        corrected = (scale * distance + offset) / learnt["scale"] - learnt["common_offset"]
        assert corrected == pytest.approx(distance, abs=0.1)
    unbiased = Locator(ROOM).run(simulate.measure(ROOM, truth, round_robin=round_robin))
    ours, best, worst = (
        rmse(t, truth, 60) for t in (track, unbiased, Locator(ROOM, PLAIN).run(log))
    )
    assert ours - best < 0.4 * (worst - best)


def test_the_next_run_can_start_from_what_was_learnt():
    noise, locator = Noise(scale=1.03, bias=0.4), Locator(ROOM)
    locator.run(simulate.measure(ROOM, roaming(120), noise))
    truth = standing([1, 1], 3)
    log = simulate.measure(ROOM, truth, noise)
    for start in LEARNING, PLAIN:
        warm = Locator(ROOM, dataclasses.replace(start, **locator.calibration))
        assert warm.calibration == pytest.approx(locator.calibration)
        assert rmse(warm.run(log), truth, 0) < 0.08
    assert errors(Locator(ROOM).run(log), truth)[0] > 0.2


def test_a_drifting_delay_is_followed():
    truth, locator = roaming(3600), Locator(ROOM)
    log = simulate.measure(ROOM, truth)
    track = locator.run(changed(log, value=log.value + 0.6 * log.time / 3600))
    corrected = 5.6 / locator.calibration["scale"] - locator.calibration["common_offset"]
    assert corrected == pytest.approx(5, abs=0.08)
    assert rmse(track, truth, 3000) < 0.08


@pytest.mark.parametrize(
    "settings", [PLAIN, Settings(alpha=0.2, gamma=0.15, period=0.1)], ids=["off", "scalar gains"]
)
def test_some_settings_learn_nothing(settings):
    locator = Locator(ROOM, settings)
    locator.run(simulate.measure(ROOM, roaming(30), Noise(bias=0.3)))
    assert locator.calibration == {"scale": 1, "common_offset": 0}


def test_calibrate_false_turns_learning_off_in_given_settings():
    log = simulate.measure(ROOM, circling(20), Noise(bias=0.3))
    off = pytracker.track(log, LEARNING, calibrate=False)
    np.testing.assert_array_equal(off.position, pytracker.track(log, PLAIN).position)


@pytest.mark.parametrize("sigma", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("round_robin", [False, True])
@pytest.mark.parametrize("anchors", [ROOM, BOX], ids=["2-D", "3-D"])
def test_with_unbiased_gaussian_radios_learning_costs_at_most_a_tenth(anchors, round_robin, sigma):
    dims = len(anchors[0])
    for seed, truth in enumerate(
        [
            standing([2, 2, 1][:dims], 120),
            standing([14, 5, 1][:dims], 120),
            circling(120, centre=[4, 3, 1][:dims]),
            roaming(120, dims),
        ]
    ):
        log = simulate.measure(
            anchors, truth, Noise(sigma=sigma), round_robin=round_robin, seed=seed
        )
        assert learnt_over_plain(log, truth) <= 1.1


def test_bias_that_follows_the_elevation_is_not_taken_for_a_scale():
    box, truth = np.multiply(BOX, [0.4, 0.6, 0.8]), roaming(200, 3)
    truth = Trajectory(truth.time, truth.position * [0.4, 0.6, 0.8])
    log, locator = simulate.measure(box, truth), Locator(box)
    rays = truth.at(log.time) - box[log.anchor]
    sine = np.abs(rays[:, 2]) / np.linalg.norm(rays, axis=1)
    locator.run(changed(log, value=log.value + 0.4 * (sine - sine.mean())))
    assert locator.calibration["scale"] == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_the_radius_allows_for_an_offset_that_cannot_be_learnt(seed):
    """Far outside the anchors, bias looks like distance. This scale is beyond its prior."""
    truth = standing([30, 3], 60)
    huddle = np.divide(ROOM, [8, 1])
    log = simulate.measure(huddle, truth, Noise(sigma=0.02, scale=1.04, bias=0.2), seed=seed)
    for learn, least, most in ((True, 0.5, 1.5), (False, 3, np.inf)):
        track = pytracker.track(log, Settings(range_sigma=0.02, agility=0.05, learn=learn))
        assert least < np.quantile(errors(track, truth) / track.radius, 0.95) < most


def test_ranges_through_walls_count_less():
    assert gmean([learnt_over_plain(*families.scene("walls", seed)) for seed in range(8)]) < 0.55


def test_ranges_that_are_often_long_pull_less_than_short_ones():
    truth, rng = circling(), np.random.default_rng(0)
    log = simulate.measure(ROOM, truth)
    excess = (log.anchor == 0) * (rng.random(len(log)) < 0.5) * 0.5
    long, short = (changed(log, value=log.value + sign * excess) for sign in (1, -1))
    assert rmse(Locator(ROOM).run(long), truth) < 0.75 * rmse(Locator(ROOM).run(short), truth)


def test_the_gains_follow_radios_that_are_far_noisier_than_the_settings():
    truth = circling(120, speed=0.2)
    log = simulate.measure(ROOM, truth, Noise(sigma=1))
    told = pytracker.track(log, Settings(range_sigma=1, learn=False))
    assert rmse(Locator(ROOM).run(log), truth, 20) < 1.3 * rmse(told, truth, 20)


@pytest.mark.parametrize("seed", range(20))
def test_blocked_anchors_neither_drag_differences_nor_make_them_leap(seed):
    log, truth = hard_cases.blocked_anchors_tdoa(seed)
    track = pytracker.track(log, LEARNING)
    off = errors(track, truth)
    assert pytracker.rmse(track, truth) < 0.55
    assert off[track.time > 10].max() < 4
    assert not (off[track.status == Status.TRACKING] > 3).any()


def test_a_blocked_anchor_counts_less_in_every_pair_that_has_it():
    truth = circling(40, centre=(4, 3, 1))
    time = np.arange(0, 39.9, 0.01)
    anchor, reference = (
        np.random.default_rng(0).permuted(np.tile(range(8), (len(time), 1)), axis=1).T[:2]
    )
    paths = simulate.ranges(truth.at(time), BOX, sigma=0.05)
    paths[:, 2] += 0.6 * (time > 10)
    rows = np.arange(len(time))
    value = paths[rows, anchor] - paths[rows, reference]
    log = pytracker.Log(pytracker.Survey(BOX), time, anchor, value, reference=reference)
    assert learnt_over_plain(log, truth) < 0.5
