"""Scenes that tempt the locator to be sure of a wrong place, each on 20 seeds."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import pytracker
from benchmarks.honesty import sure_and_wrong, within_radius
from benchmarks.scenes import hard_cases
from benchmarks.yardstick import yardstick
from pytracker import Log, Result, Settings, Status, Survey, simulate
from pytracker.cli.main import main
from tests.scenes import BOX, ROOM, circling, errors, standing

seeds = pytest.mark.parametrize("seed", range(20))


def fitted(log, start, **options):
    """The one position that best fits all of a log's measurements."""

    def residuals(position):
        reach = np.linalg.norm(log.survey.positions - position, axis=1)
        other = 0 if log.reference is None else reach[log.reference]
        return reach[log.anchor] - other - log.value

    return least_squares(residuals, start, **options).x


def ping_by_ping(log, truth):
    """The RMSE of a robust fix from each ping alone, searched for from the true place."""
    fixes = [
        fitted(log.select(log.time == time), place, loss="soft_l1")
        for time, place in zip(truth.time, truth.position, strict=True)
    ]
    return np.sqrt(np.mean(np.sum((fixes - truth.position)[1:] ** 2, axis=1)))


def track_with(log, **known):
    """As the command tracks when it is given only these options."""
    return pytracker.track(log, pytracker.choose_settings(log, Settings(**known)))


@seeds
def test_ranges_that_are_all_long_give_no_worse_than_least_squares_and_a_wide_radius(seed):
    log, truth = hard_cases.all_ranges_long(seed)
    track, place = pytracker.track(log, calibrate=False), truth.position[0]
    error = errors(track, truth)[-1]
    assert error <= np.linalg.norm(fitted(log, place) - place) + 0.06  # of about 0.3 m
    assert error <= track.radius[-1] < np.inf
    for anchor in set(range(4)) - {hard_cases.LONGEST}:
        assert np.mean(track.result[log.anchor == anchor] == Result.REJECTED) <= 0.05


def test_calibrating_on_ranges_that_are_all_long_does_no_harm_on_average():
    """A tag at rest cannot show whose bias is whose, so one run can come out either way."""
    rows = []
    for log, truth in map(hard_cases.all_ranges_long, range(20)):
        track, place = pytracker.track(log), truth.position[0]
        least_squares = np.linalg.norm(fitted(log, place) - place)
        rows.append([errors(track, truth)[-1], track.radius[-1], least_squares])
    error, radius, least_squares = np.transpose(rows)
    assert error.mean() <= least_squares.mean()
    assert np.mean(error <= radius) >= 0.95


@seeds
def test_a_robot_that_sees_few_anchors_between_gaps_stays_near_the_yardstick(seed):
    log, truth = hard_cases.few_anchors_between_gaps(seed)
    assert pytracker.rmse(pytracker.track(log), truth) <= min(
        0.35, 1.9 * yardstick(log, truth).rmse
    )


@seeds
def test_a_drone_on_the_floor_is_not_tracked_above_the_ceiling(seed):
    log, truth = hard_cases.fix_above_the_ceiling(seed)
    track = pytracker.track(log)
    assert sure_and_wrong(track, truth) == 0
    hovering = (track.time > 1) & (track.time < 2.5)
    assert (track.status[hovering] == Status.TRACKING).all()


@seeds
def test_bounds_keep_the_drone_in_its_room(seed):
    log, truth = hard_cases.fix_above_the_ceiling(seed)
    room = hard_cases.DRONE_ROOM
    low, high = np.transpose(room)
    for track in track_with(log, bounds=room), pytracker.track(log, Settings(bounds=room)):
        fixed = track.status != Status.NO_FIX
        assert fixed[track.time > 1].all()
        assert ((low <= track.position[fixed]) & (track.position[fixed] <= high)).all()
        assert sure_and_wrong(track, truth) == 0


@seeds
def test_slow_pings_of_two_anchors_are_never_sure_of_a_wrong_place(seed):
    log, truth = hard_cases.slow_pings_two_anchors(seed)
    height = hard_cases.TRANSDUCER_HEIGHT
    agile = Settings(range_sigma=0.3, agility=11, coast_after=27, lost_after=90, height=height)
    for track in track_with(log, height=height), pytracker.track(log, agile):
        assert sure_and_wrong(track, truth) == 0
        assert np.isfinite(track.position[-1]).all()


def test_slow_tdoa_with_a_changing_reference_stays_near_the_yardstick():
    ratios = []
    for seed in range(20):
        log, truth = hard_cases.slow_tdoa_changing_reference(seed)
        error = pytracker.rmse(pytracker.track(log), truth)
        assert error <= 1.25 * yardstick(log, truth).rmse
        ratios.append(error / ping_by_ping(log, truth))
    # The EKF does poorly when the tag moves far between pings, so it is too easy a mark alone.
    assert np.sum(np.greater(ratios, 1.46)) <= 1


@seeds
def test_a_rival_that_one_search_misses_is_not_forgotten(seed):
    truth, corridor = standing((41, 6), 30), [[0, 0], [20, 0.3], [40, 4], [60, 4.2]]
    settings = Settings(range_sigma=0.05, agility=0.01, bias_sigma=0.15)
    track = pytracker.track(simulate.measure(corridor, truth, seed=seed), settings)
    assert sure_and_wrong(track, truth) == 0


def test_a_steady_clock_with_an_unknown_drift_is_found():
    truth = circling(centre=(4, 3, 1))
    log = simulate.measure(BOX, truth, kind="arrival", speed=343, clock=(0.01, 1e-4))
    track = pytracker.track(
        log, Settings(range_sigma=0.05, agility=0.1, clock_agility=1e-4, speed=343)
    )
    assert pytracker.rmse(track, truth) < 0.06


def test_one_round_in_the_plane_of_three_anchors_gives_the_place_or_asks_for_height(
    tmp_path, capsys
):
    survey, place = Survey([[1, 1, 0], [6, 2, 0], [3, 7, 0]]), np.array([3, 4, 0])
    ranges = np.linalg.norm(survey.positions - place, axis=1).round(4)
    log = Log.from_rounds(survey, [0], [ranges])
    assert track_with(log, height=0).position[0] == pytest.approx(place, abs=0.01)
    track = pytracker.track(log)
    if track.status[0] == Status.NO_FIX:
        pytracker.write_log(tmp_path / "log.csv", log)
        pytracker.write_survey(tmp_path / "anchors.csv", survey)
        main(["track", str(tmp_path / "log.csv"), "--anchors", str(tmp_path / "anchors.csv")])
        assert "--height" in capsys.readouterr().err
    else:
        assert track.position[0] == pytest.approx(place, abs=0.05)


def test_with_bias_sigma_the_radius_covers_errors_that_last():
    truth, shares = standing([3, 2], seconds=20), []
    for seed in range(20):
        biases = tuple(np.random.default_rng(seed).normal(0, 0.1, len(ROOM)))
        log = simulate.measure(ROOM, truth, simulate.Noise(sigma=0.02, bias=biases), seed=seed)
        track = pytracker.track(log, Settings(range_sigma=0.02, agility=0.01, bias_sigma=0.1))
        shares.append(within_radius(track, truth))
    assert np.mean(shares) >= 0.8
