"""Odometry helps when it is right, and does no lasting harm when it is not."""

import copy
import dataclasses
import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gmean

import pytracker
from benchmarks.honesty import sure_and_wrong, within_radius
from benchmarks.scenes import robots
from pytracker import InputError, Locator, Odometry, OdometryUse, Settings, Status, reference
from pytracker.trackers.native import native
from pytracker.tuning.gains import fit_odometry
from tests.scenes import CEILING, ROOM, changed, circling, errors, rmse
from tests.support import DTYPES, assert_same_bits, read_recording, recording

START, END = 50, 80  # s of a fault


@functools.cache
def scene(family, seed=0, seconds=np.inf):
    """A robot, its tuned settings, and its track from ranges alone."""
    if family == "labyrinth-full":
        table = np.loadtxt(recording(family) / "odometry.csv", delimiter=",", skiprows=1)
        log, truth, odometry = *read_recording(family), Odometry(*table.T)
    else:
        log, truth, odometry = robots.robot(family, seed)
    log = log.select(log.time < seconds)
    chosen = pytracker.tune(log, odometry=odometry).settings
    return log, truth, odometry, chosen, pytracker.track(log, chosen)


def test_odometry_cuts_the_error_without_truth_and_never_adds_to_it():
    cases = [
        ("labyrinth-full", 0),
        *((family, seed) for family in robots.ROBOTS for seed in (5, 6)),
    ]
    ratios = []
    for case in cases:
        log, truth, odometry, chosen, plain = scene(*case)
        track = pytracker.track(log, chosen, odometry=odometry)
        ratios.append(rmse(track, truth, 8) / rmse(plain, truth, 8))
        assert within_radius(track, truth) > 0.85
    assert max(ratios) <= 1
    assert ratios[0] <= 0.58
    assert gmean(ratios) <= 0.65


def test_track_finds_the_same_gains_as_tune():
    log, _, odometry, chosen, _ = scene("room", 2, 30)
    found = pytracker.track(log, odometry=odometry).position
    assert_same_bits(found, pytracker.track(log, chosen, odometry=odometry).position)


def _late(odometry, during, lag):
    rows = np.searchsorted(odometry.time, odometry.time - lag * during)
    return odometry.forward[rows], odometry.turn[rows]


FAULTS = {
    "slip": lambda o, on: (o.forward + on * (0.8 * o.forward + 0.1), o.turn),
    "lifted": lambda o, on: (o.forward * ~on, o.turn * ~on),
    "reversed": lambda o, on: (np.where(on, -o.forward, o.forward), o.turn),
    "wrong turn": lambda o, on: (o.forward, np.where(on, -o.turn, o.turn)),
    "stopped": lambda o, on: (np.where(on, np.nan, o.forward), o.turn),
    "lagging": lambda o, on: _late(o, on, 1.0),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("family", ["labyrinth-full", "room", "room-tdoa", "field"])
def test_after_a_fault_the_ranges_take_over_and_then_give_way(family, fault):
    log, truth, sound, chosen, plain = scene(family, 2, 200)
    faulty = Odometry(sound.time, *FAULTS[fault](sound, (sound.time > START) & (sound.time < END)))
    track = pytracker.track(log, chosen, odometry=faulty)
    assert rmse(track, truth, START + 3, END) <= 1.2 * rmse(plain, truth, START + 3, END)
    assert rmse(track, truth, END + 3) <= 1.2 * rmse(plain, truth, END + 3)
    assert sure_and_wrong(track, truth) <= 0.005
    during = track.odometry[(track.time > START) & (track.time < END)]
    said = OdometryUse.ABSENT if fault == "stopped" else OdometryUse.DOUBTED
    assert (during == said).any() or rmse(track, truth, START, END) < rmse(plain, truth, START, END)
    assert np.mean(track.odometry[-len(track.time) // 10 :] == OdometryUse.USED) > 0.9
    unused = track.odometry != OdometryUse.USED
    assert_same_bits(track.position[unused], plain.position[unused])
    assert np.isnan(track.heading[unused]).all()


@pytest.mark.parametrize("wrong", [(1, -1), (100, 1), (1, 57.3), (0, 0)])
def test_odometry_that_is_wrong_throughout_costs_little(wrong):
    log, truth, sound, chosen, plain = scene("room", 2, 200)
    faulty = Odometry(sound.time, wrong[0] * sound.forward, wrong[1] * sound.turn)
    track = pytracker.track(log, fit_odometry(log, faulty, chosen), odometry=faulty)
    assert rmse(track, truth, 5) <= 1.1 * rmse(plain, truth, 5)


def lap(anchors=ROOM, centre=(4, 3), forward=0.5):
    """A lap of radius 2 m, and exact odometry of a robot that faces along it or backwards."""
    truth = circling(centre=centre)
    ones = np.ones_like(truth.time)
    return (
        pytracker.simulate.measure(anchors, truth),
        truth,
        Odometry(truth.time, forward * ones, ones / 4),
    )


@pytest.mark.parametrize(("forward", "facing"), [(0.5, np.pi / 2), (-0.5, -np.pi / 2)])
def test_the_heading_is_found_at_a_known_height_also_in_reverse(forward, facing):
    log, truth, odometry = lap(CEILING, (4, 3, 1), forward)
    track = pytracker.track(log, Settings(range_sigma=0.05, height=1), odometry=odometry)
    missed = np.angle(np.exp(1j * (track.heading - facing - track.time / 4)))
    assert np.abs(missed[50:]).max() < 0.1
    assert (track.position[:, 2] == 1).all()
    assert rmse(track, truth, 5) < 0.04


def test_the_track_carries_on_through_an_outage_with_a_radius_that_grows():
    log, truth, odometry = lap()
    out = (log.time > 20) & (log.time < 35)
    log = changed(log, value=np.where(out, np.nan, log.value))
    track = pytracker.track(log, Settings(range_sigma=0.05), odometry=odometry)
    gap = (track.time > 21) & (track.time < 35)
    assert (track.status[gap] == Status.COASTING).all()
    assert (np.diff(track.radius[gap]) > 0).all()
    assert (errors(track, truth)[gap] < np.minimum(track.radius[gap], 0.25)).all()
    assert (track.status[track.time > 38] == Status.TRACKING).all()


def test_calls_one_by_one_give_the_bits_of_a_run_also_in_a_copy():
    log, _, odometry = lap()
    whole, locator = pytracker.track(log, Settings(), odometry=odometry), Locator(ROOM)
    for row, time in enumerate(whole.time[:100]):
        locator = copy.deepcopy(locator) if row == 50 else locator
        locator.move(time, 0.5, 0.25)
        locator.predict(time + 60)
        tag = locator.step(time, log.value[4 * row : 4 * row + 4])
    assert_same_bits(tag.position, whole.position[99])
    assert (locator.heading, locator.odometry) == (whole.heading[99], OdometryUse.USED)


def test_bad_reports_are_skipped_and_counted():
    locator = Locator(ROOM)
    for time, forward, turn in (
        (1, 1, 0),
        (1.1, np.nan, 0),
        (1.2, 0, np.inf),
        (1.3, 1e9, 0),
        (0.9, 1, 0),
    ):
        locator.move(time, forward, turn)
    assert locator.skipped == 4


def test_a_problem_that_odometry_does_not_suit_is_refused():
    c = native(np.float32)
    gains, odometer = c.ffi.new("pt_odometer_settings *", [0, 0.05]), c.ffi.new("pt_odometer *")
    unsuited = {"height": Locator(CEILING), "arrival": Locator(ROOM, Settings(kind="arrival"))}
    for cause, locator in unsuited.items():
        with pytest.raises(InputError, match=cause):
            locator.move(0, 0, 0)
        assert c.lib.pt_odometer_init(odometer, gains, locator._locator) == c.lib.PT_BAD_SETTINGS
    log, _, odometry = lap()
    with pytest.raises(InputError, match="one clock"):
        pytracker.track(
            log, odometry=Odometry(odometry.time + 1e3, odometry.forward, odometry.turn)
        )


def assert_twins(log, chosen, odometry, dtype):
    ours = Locator(log.survey, chosen, dtype=dtype).run(log, odometry)
    twin = reference.track(log, chosen, dtype=dtype, odometry=odometry)
    for field in dataclasses.fields(ours)[:9]:  # the arrays
        assert_same_bits(getattr(ours, field.name), getattr(twin, field.name))
    assert np.isfinite(ours.position[ours.status != Status.NO_FIX]).all()
    return ours


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", ["room-tdoa", "commanded"])
def test_the_twin_has_the_same_bits(family, dtype):
    log, _, sound, chosen, _ = scene(family, 1, 100)
    faulty = Odometry(sound.time, *FAULTS["reversed"](sound, (sound.time > 70) & (sound.time < 80)))
    assert OdometryUse.USED in assert_twins(log, chosen, faulty, dtype).odometry


RATES = st.sampled_from([0, 1e-30, -0.5, 999, -999, 1e4, np.nan, np.inf]) | st.floats(-3, 3)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 99), RATES, RATES), max_size=8),
    st.lists(st.tuples(st.integers(0, 399), st.sampled_from([1e-9, 50, 9e8, np.nan])), max_size=8),
    st.sampled_from([0, 3, 1e3, 5e3]),
    st.sampled_from(DTYPES),
)
def test_wild_input_keeps_the_state_finite_and_the_twin_equal(reports, values, pause, dtype):
    log, _, odometry = lap()
    log = log.select(log.time < 10)
    rates, value = np.column_stack([odometry.forward, odometry.turn]), log.value.copy()
    for row, *wild in reports:
        rates[row] = wild
    for row, wild in values:
        value[row] = wild
    log = changed(log, time=log.time + pause * (log.time > 6), value=value)
    wild = Odometry(odometry.time + pause * (odometry.time > 6), *rates.T)
    assert_twins(log, Settings(bounds=[(0, 5.5), (0, 6)]), wild, dtype)


def test_a_late_round_does_not_stop_the_odometry():
    log, truth, _ = lap()
    locator, rounds = pytracker.Locator(ROOM, Settings(coast_after=2)), log.value.reshape(-1, 4)
    for row, time in enumerate(truth.time[:400]):
        locator.move(time, 0.5, 0.25)
        locator.step(time, rounds[row])
        if row == 300:
            locator.step(truth.time[285], rounds[285])
        if row >= 290:
            assert locator.odometry == OdometryUse.USED
            assert np.isfinite(locator.heading)
