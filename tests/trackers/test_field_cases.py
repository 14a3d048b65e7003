"""What goes wrong in real installations. Each case runs with the defaults that firmware gets, and
with the settings that `pytracker track` works out from the log."""

import dataclasses
import itertools

import numpy as np
import pytest

import pytracker
from benchmarks.scenes import families
from pytracker import Locator, Result, Settings, Status, Trajectory, simulate
from tests.scenes import CEILING, ROOM, changed, circling, errors, rmse, standing

TRACKS = 0.10  # m


@pytest.fixture(params=["defaults", "chosen"])
def locate(request):
    def run(log, **given):
        settings = Settings(**given)
        if request.param == "chosen":
            settings = pytracker.choose_settings(log, settings)
        return pytracker.track(log, settings)

    return run


def test_the_plain_case_tracks(locate):
    truth = circling()
    track = locate(simulate.measure(ROOM, truth))
    assert rmse(track, truth) < 0.05
    assert (track.status == Status.TRACKING).all()


@pytest.mark.parametrize("sigma", [0, 0.05])
@pytest.mark.parametrize("start", [(0, 0), (-2, -1.5)], ids=["starts on", "passes through"])
def test_a_tag_on_an_anchor_tracks(locate, start, sigma):
    time = np.arange(150) / 10
    truth = Trajectory(time, simulate.ramp(time, start, [0.4, 0.3]))
    track = locate(simulate.measure(ROOM, truth, simulate.Noise(sigma=sigma)))
    assert rmse(track, truth, start=0.2) < TRACKS


@pytest.mark.parametrize("round_robin", [False, True])
def test_a_cold_start_within_50_m_gives_a_fix_within_two_rounds(round_robin):
    places = itertools.product([1, 3, 8, 20, 50], np.linspace(0, 2 * np.pi, 24, endpoint=False))
    for seed, (distance, angle) in enumerate(places):
        truth = standing([4 + distance * np.cos(angle), 3 + distance * np.sin(angle)])
        log = simulate.measure(ROOM, truth, round_robin=round_robin, seed=seed)
        track, again = Locator(ROOM).run(log), Locator(ROOM).run(log)
        settled = 5 if round_robin else 0
        assert (track.status[settled:] == Status.TRACKING).all()
        assert errors(track, truth)[settled:].max() < 0.3 + 0.04 * distance
        np.testing.assert_array_equal(track.position, again.position)


@pytest.mark.parametrize("wrong", [-3, 1.5, 40, 200])
@pytest.mark.parametrize("anchor", range(4))
def test_a_bad_range_in_the_first_round_does_not_spoil_the_fix(anchor, wrong):
    truth = circling(5)
    log = simulate.measure(ROOM, truth)
    track = Locator(ROOM).run(changed(log, value=log.value + wrong * (np.arange(200) == anchor)))
    assert np.nanmax(errors(track, truth)) < 0.3
    assert (track.status[4:] == Status.TRACKING).all()


@pytest.mark.parametrize("tilt", [0, 0.03], ids=["coplanar", "nearly"])
@pytest.mark.parametrize(
    ("side", "z", "status"),
    [(None, 1, Status.AMBIGUOUS), ("below", 1, Status.TRACKING), ("above", 4, Status.TRACKING)],
)
def test_coplanar_anchors_take_the_named_side_and_say_when_it_was_assumed(
    locate, tilt, side, z, status
):
    anchors = np.add(CEILING, [[0, 0, tilt], [0, 0, -tilt]] * 2)
    truth = circling(centre=(4, 3, z))
    track = locate(simulate.measure(anchors, truth), side=side)
    assert rmse(track, truth) < TRACKS
    assert (track.status == status).all()


def test_a_known_height_tracks_on_slant_ranges(locate):
    truth = circling(centre=(4, 3, 1))
    track = locate(simulate.measure(CEILING, truth), height=1)
    assert rmse(track, truth) < 0.05
    assert (track.position[:, 2] == 1).all()
    assert (track.status == Status.TRACKING).all()


@pytest.mark.parametrize("place", [(41, 1), (41, 6), (10, 3), (55, 1)])
def test_a_corridor_gives_the_best_minimum_and_not_its_mirror(locate, place):
    truth = standing(place)
    for seed in range(5):
        log = simulate.measure([[0, 0], [20, 0.3], [40, 4], [60, 4.2]], truth, seed=seed)
        assert rmse(locate(log), truth) < 0.25


@pytest.mark.parametrize(
    ("anchors", "centre"),
    [
        ([[0, 0]], (4, 3)),
        ([[0, 0], [8, 0]], (4, 3)),
        ([[0, 0], [3, 0], [5, 0], [8, 0]], (4, 3)),
        ([[0, 0], [1, 1], [2, 2], [7, 7]], (6, 1)),
        ([[0, 0, 2], [8, 0, 2]], (4, 3, 1)),
        ([[0, 0, 2], [3, 0, 2], [5, 0, 2], [8, 0, 2]], (4, 3, 1)),
    ],
)
def test_undetermined_layouts_never_claim_to_track(locate, anchors, centre):
    track = locate(simulate.measure(anchors, circling(20, centre=centre)))
    assert set(track.status) <= {Status.NO_FIX, Status.AMBIGUOUS}


def test_losing_all_anchors_but_one_ends_the_claim_to_track(locate):
    log = simulate.measure(ROOM, circling())
    track = locate(log.select((log.time < 20) | (log.anchor == 0)))
    assert Status.TRACKING not in track.status[track.time > 27]


@pytest.mark.parametrize("seed", range(5))
def test_spikes_are_screened_out(locate, seed):
    truth, rng = circling(), np.random.default_rng(seed)
    log = simulate.measure(ROOM, truth)
    spikes = (rng.random(len(log)) < 0.05) * rng.uniform(1, 200, len(log))
    track = locate(changed(log, value=log.value + spikes * rng.choice([-1, 1], len(log))))
    assert rmse(track, truth) < 0.05


@pytest.mark.parametrize("lie", [40, -40])
@pytest.mark.parametrize("start", [0, 15])
def test_a_lying_anchor_is_named_and_taken_back(locate, lie, start):
    truth = circling()
    log = simulate.measure(ROOM, truth)
    lying = (log.anchor == 2) & (log.time >= start) & (log.time < start + 30)
    log = changed(log, value=log.value + lie * lying)
    track = locate(log)
    assert rmse(track, truth) < TRACKS
    assert (track.result[~lying] == Result.OK).all()
    locator = Locator(ROOM)
    locator.run(log)
    assert locator.rejected == {"0": 0, "1": 0, "2": pytest.approx(300, abs=1), "3": 0}


@pytest.mark.parametrize("missing", [0, np.nan, np.inf, -np.inf])
def test_missing_values_are_skipped_and_counted(locate, missing):
    truth = circling()
    log = simulate.measure(ROOM, truth)
    gone = (np.random.default_rng(0).random(len(log)) < 0.1) | (log.time % 10 < 0.3)
    log = changed(log, value=np.where(gone, missing, log.value))
    track = locate(log)
    assert errors(track, truth)[10:].max() < 0.25
    np.testing.assert_array_equal(track.result == Result.SKIPPED, gone)
    locator = Locator(ROOM)
    locator.run(log)
    assert locator.skipped == gone.sum()


@pytest.mark.parametrize("silent", [True, False], ids=["silence", "frames of zeros"])
@pytest.mark.parametrize("outage", [2, 15, 3600])
def test_an_outage_coasts_then_holds_then_recovers(locate, outage, silent):
    truth = circling(40 + outage)
    log = simulate.measure(ROOM, truth)
    out = (log.time >= 20) & (log.time < 20 + outage)
    track = locate(log.select(~out) if silent else changed(log, value=np.where(out, 0, log.value)))
    assert rmse(track, truth, start=22 + outage) < TRACKS
    assert (track.status[track.time >= 22 + outage] == Status.TRACKING).all()
    assert errors(track, truth).max() < 7
    if not silent:
        expected = [Status.TRACKING, Status.COASTING, *[Status.LOST] * (outage > 5)]
        assert [s for s, _ in itertools.groupby(track.status)] == [*expected, Status.TRACKING]


@pytest.mark.parametrize("angle", np.linspace(0, 2 * np.pi, 8, endpoint=False))
@pytest.mark.parametrize("moment", [30, 30.4, 33.8])
def test_a_tag_that_is_carried_off_is_found_within_3_s(locate, angle, moment):
    path = circling()
    jump = np.outer(path.time >= moment, [5 * np.cos(angle), 5 * np.sin(angle)])
    truth = Trajectory(path.time, path.position + jump)
    track = locate(simulate.measure(ROOM, truth))
    assert rmse(track, truth, moment + 3, moment + 6) < TRACKS


def test_one_range_at_a_time_with_jitter_tracks(locate):
    time = np.cumsum(np.random.default_rng(1).uniform(0.005, 0.045, 2400))
    truth = Trajectory(time, simulate.circle(time, (4, 3), 2, 0.5))
    assert rmse(locate(simulate.measure(ROOM, truth, round_robin=True)), truth) < 0.05


@pytest.mark.parametrize("round_robin", [False, True])
@pytest.mark.parametrize("columns", [15, 32, 127])
def test_gains_follow_the_four_anchors_in_reach(locate, columns, round_robin):
    anchors = np.array([[8 * i, y] for i in range(columns) for y in (0, 6)])
    time = np.arange(0, 100, 0.025 if round_robin else 0.1)
    truth = Trajectory(time, np.column_stack([2 + time, 3 + np.sin(time / 3)]))
    log = simulate.measure(anchors, truth)
    slot = log.anchor - 2 * (truth.at(log.time)[:, 0] // 8)
    turn = np.searchsorted(time, log.time) % 4
    track = locate(log.select(slot == turn if round_robin else (slot >= 0) & (slot < 4)))
    assert rmse(track, truth) < 0.06
    assert (track.status[8:] == Status.TRACKING).all()


def test_many_anchors_arriving_at_once_do_not_upset_the_gains(locate):
    anchors = [*ROOM, *np.random.default_rng(2).uniform(0, 8, (60, 2))]
    truth = circling()
    log = simulate.measure(anchors, truth)
    track = locate(log.select((log.anchor < 4) | (log.time % 20 > 10.25)))
    assert errors(track, truth)[20:].max() < 0.3


@pytest.mark.parametrize("tick", [1e-6, 1e-3])
def test_a_wrapping_clock_changes_no_bit(tick):
    log = simulate.measure(ROOM, circling())
    plain, wrapped = Locator(ROOM, Settings(tick=tick)), Locator(ROOM, Settings(tick=tick))
    wrapped._host.clock.stamp = 2**32 - round(30 / tick)
    np.testing.assert_array_equal(plain.run(log).position, wrapped.run(log).position)
    assert wrapped._host.clock.stamp < 2**31


def test_thirty_days_are_as_accurate_as_the_first_minute():
    locator, scores = Locator(ROOM), []
    lap = circling(1200 * np.pi, rate=2)  # whole laps, so that each joins the one before
    log = simulate.measure(ROOM, lap)
    for part in range(int(30 * 86400 / (1200 * np.pi)) + 1):
        track = locator.run(changed(log, time=log.time + part * 1200 * np.pi))
        scores.append(rmse(dataclasses.replace(track, time=lap.time), lap))
    assert scores[-1] == pytest.approx(scores[0], rel=0.02)


class TestTimeRunsBack:
    @pytest.fixture
    def scene(self):
        truth = circling()
        rounds = simulate.measure(ROOM, truth).value.reshape(-1, 4)
        locator = Locator(ROOM)
        for time, ranges in zip(truth.time[:100], rounds, strict=False):
            locator.step(time, ranges)
        return locator, truth, rounds

    @pytest.mark.parametrize("row", [99, 97], ids=["repeated", "a little late"])
    def test_a_recent_stamp_is_used_at_its_own_time(self, scene, row):
        locator, truth, rounds = scene
        locator.step(truth.time[row], rounds[row])
        assert locator.skipped == 0
        assert np.linalg.norm(locator.predict(10.0).position - truth.position[100]) < TRACKS

    def test_an_old_stamp_is_skipped_and_changes_nothing(self, scene):
        locator, truth, rounds = scene
        before = locator.predict(10.0)
        locator.step(truth.time[20], rounds[20])
        assert locator.skipped == 4
        np.testing.assert_array_equal(locator.predict(10.0).position, before.position)

    @pytest.mark.parametrize("garbled", [False, True], ids=["reset", "one wild stamp"])
    def test_a_counter_that_jumps_back_for_good_is_followed(self, scene, garbled):
        locator, truth, rounds = scene
        if garbled:
            locator.step(500.0, rounds[100])
        for row in range(100, 110):
            estimate = locator.step(truth.time[row] - (0 if garbled else 10), rounds[row])
        assert estimate.status == Status.TRACKING
        assert np.linalg.norm(estimate.position - truth.position[109]) < 0.15


def test_map_coordinates_track_through_a_local_origin(locate):
    shift = np.array([500000, 5500000])
    truth = circling(centre=shift + (4, 3))  # noqa: RUF005
    assert rmse(locate(simulate.measure(ROOM + shift, truth)), truth) < 0.05


def test_a_common_bias_does_not_lock_the_tracker_out(locate):
    truth = circling()
    track = locate(simulate.measure(ROOM, truth, simulate.Noise(bias=0.6)))
    assert rmse(track, truth, start=5) < 0.6


def test_a_track_does_not_fly_on_through_garbage():
    time = np.arange(300) / 10
    truth = Trajectory(time, simulate.ramp(np.minimum(time, 10), [-16, 3], [2, 0]))
    log, worst = simulate.measure(ROOM, truth), []
    for seed in range(10):
        garbage = np.random.default_rng(seed).uniform(0, 300, len(log))
        track = Locator(ROOM).run(changed(log, value=np.where(log.time > 10, garbage, log.value)))
        worst.append(errors(track, truth)[(time > 10) & (time < 15)].max())
    assert np.median(worst) < 6  # at its last speed it would be 10 m off


@pytest.mark.parametrize("side", ["below", None])
def test_a_tag_that_grazes_the_ceiling_comes_back_on_its_own_side(side):
    truth = circling(centre=(4, 3, 0))
    height = 2.4 - 1.2 * np.abs(np.cos(truth.time / 5))
    truth = Trajectory(truth.time, np.column_stack([truth.position[:, :2], height]))
    track = Locator(CEILING, Settings(side=side)).run(simulate.measure(CEILING, truth))
    assert rmse(track, truth) < 0.3


@pytest.mark.parametrize(
    ("family", "seed"), [("over-tripods", 67), ("over-tripods", 73), ("over-floor", 62)]
)
def test_bias_does_not_settle_the_side_of_nearly_level_anchors(family, seed):
    log, _ = families.scene(family, seed)
    for track in (pytracker.track(log), pytracker.track(log, Settings())):
        assert Status.TRACKING not in track.status
