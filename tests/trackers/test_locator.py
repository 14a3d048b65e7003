import copy
import dataclasses
import pickle

import numpy as np
import pytest

import pytracker
from pytracker import (
    InputError,
    Locator,
    Log,
    Result,
    Settings,
    Status,
    Survey,
    ToaTracker,
    Trajectory,
    design,
    simulate,
)
from tests.scenes import BOX, ROOM, changed, circling, errors, rmse
from tests.support import DTYPES, assert_same_bits


@pytest.mark.parametrize(("dtype", "rounding"), [(np.float32, 2e-5), (np.float64, 1e-11)])
@pytest.mark.parametrize("round_robin", [False, True])
@pytest.mark.parametrize("kind", ["range", "tdoa", "arrival"])
@pytest.mark.parametrize("anchors", [[*ROOM, [4, 7]], BOX], ids=["2-D", "3-D"])
def test_a_ramp_is_followed_with_no_steady_state_error(anchors, kind, round_robin, dtype, rounding):
    time, dims = np.arange(2000) / 50, len(anchors[0])
    velocity = [0.1, 0.06, 0.02][:dims]
    truth = Trajectory(time, simulate.ramp(time, [2, 2, 1][:dims], velocity))
    how = {"kind": kind, "round_robin": round_robin, "clock": (0.004, 1e-4), "speed": 343}
    log = simulate.measure(anchors, truth, simulate.Noise(sigma=0), **how)
    track = pytracker.track(log, Settings(speed=343), dtype=dtype)
    assert errors(track, truth)[-200:].max() < rounding
    np.testing.assert_allclose(track.velocity[-1], velocity, atol=10 * rounding)
    if kind == "arrival":
        assert track.clock[-1] == pytest.approx(0.004 + 1e-4 * time[-1], abs=rounding / 100)


@pytest.mark.parametrize("round_robin", [False, True])
def test_a_radio_clock_that_drifts_by_20_ppm_is_tracked_in_float64(round_robin):
    truth = circling(rate=50)
    how = {"kind": "arrival", "round_robin": round_robin, "clock": (0.3, 2e-5)}
    log = simulate.measure([*ROOM, [4, 7]], truth, **how)
    assert rmse(pytracker.track(log, Settings(), dtype=np.float64), truth) < 0.08


@pytest.mark.parametrize("dtype", DTYPES)
def test_scalar_gains_give_the_papers_rule_to_the_bit(dtype):
    gains, truth = design.optimal(2, 6), circling(30)
    ranges = simulate.ranges(truth.position, ROOM, sigma=0.05)
    plain = {"alpha": gains.alpha, "gamma": gains.gamma, "period": 1, "tick": 1}
    settings = Settings(**plain, clip=1e6, gate=1e6, coast_after=2, lost_after=9)
    track = pytracker.track(
        Log.from_rounds(Survey(ROOM), np.arange(300), ranges), settings, dtype=dtype
    )
    paper = ToaTracker(gains, ROOM, track.position[0], dtype=dtype).run(ranges[1:])
    assert_same_bits(track.position[1:].astype(dtype), paper.estimate)
    assert_same_bits(track.velocity[1:].astype(dtype), paper.velocity)


@pytest.mark.parametrize(
    ("anchors", "reach", "how"),
    [
        (ROOM, [1.5, 1.5], {}),
        (ROOM, [1.5, 1.5], {"round_robin": True}),
        (BOX, [1.5, 1.5, 0.5], {}),
        (BOX, [1.5, 1.5, 0.5], {"kind": "tdoa", "round_robin": True}),
        ([[-9, 0], [-6, 1], [-8, 3], [-9, 6]], [1.5, 1.5], {}),
    ],
)
def test_the_radius_holds_the_error_about_95_percent_of_the_time(anchors, reach, how):
    time = np.arange(0, 600, 0.04)
    truth = Trajectory(time, simulate.wander(time, [4, 3, 1.5][: len(reach)], reach, 0.3))
    log = simulate.measure(anchors, truth, simulate.Noise(sigma=0.1), **how)
    track = pytracker.track(log, Settings(agility=0.3, learn=False))
    assert 0.90 < (errors(track, truth) < track.radius)[200:].mean() < 0.99


def test_a_tdoa_runaway_is_caught():
    truth = circling(40)
    outward = np.clip(truth.time - 10, 0, None)[:, None] ** 3 * (truth.time < 20)[:, None]
    log = simulate.measure(
        [*ROOM, [4, 7]], Trajectory(truth.time, truth.position + outward), kind="tdoa"
    )
    track = pytracker.track(log, Settings(agility=5))
    assert np.abs(track.position).max() < 200
    assert rmse(track, truth, start=24) < 0.1


@pytest.mark.parametrize(
    "pairs", [[(0, 1), (0, 2), (0, 3)], [(a, b) for a in range(4) for b in range(a)]]
)
def test_differences_track_whichever_anchor_is_named_first(pairs):
    truth, (first, second) = circling(20), np.transpose(pairs)
    ranges = simulate.ranges(truth.position, ROOM, sigma=0.03)
    columns = (
        truth.time.repeat(len(pairs)),
        np.tile(first, 200),
        (ranges[:, first] - ranges[:, second]).ravel(),
    )
    assert (
        rmse(pytracker.track(Log(Survey(ROOM), *columns, reference=np.tile(second, 200))), truth)
        < 0.05
    )


def test_offsets_and_scale_undo_a_bias():
    truth, bias = circling(), (0.3, -0.1, 0.5, 0.2)
    log = simulate.measure(ROOM, truth, simulate.Noise(bias=bias, scale=1.05))
    offsets = {str(i): value / 1.05 for i, value in enumerate(bias)}
    assert rmse(pytracker.track(log, Settings(offsets=offsets, scale=1.05)), truth) < 0.05


def test_weights_favour_the_better_anchors():
    truth = circling()
    log = simulate.measure([*ROOM, [4, -2], [4, 8]], truth, simulate.Noise(sigma=0.02))
    poor = log.anchor > 3
    log = changed(log, value=log.value + poor * np.random.default_rng(1).normal(0, 0.2, len(log)))
    plain = pytracker.track(log, Settings(range_sigma=0.1, agility=0.5))
    weighted = pytracker.track(
        changed(log, weight=np.where(poor, 0.25, 25)), Settings(range_sigma=0.1, agility=0.2)
    )
    assert rmse(weighted, truth) < 0.5 * rmse(plain, truth)


def test_a_prediction_coasts_then_holds_and_changes_nothing():
    time = np.arange(100) / 10
    locator = Locator(ROOM)
    assert np.isnan(locator.predict(0).position).all()
    locator.run(
        simulate.measure(
            ROOM, Trajectory(time, simulate.ramp(time, [1, 1], [0.3, 0.2])), simulate.Noise(sigma=0)
        )
    )
    later = [locator.predict(9.9 + ahead) for ahead in (1e6, 6, 2, 0.3, 0)]
    assert [e.status for e in later] == [Status.LOST] * 2 + [Status.COASTING] + [
        Status.TRACKING
    ] * 2
    np.testing.assert_allclose(later[2].position, [1 + 0.3 * 11.9, 1 + 0.2 * 11.9], atol=1e-3)
    np.testing.assert_array_equal(later[0].position, later[1].position)
    assert later[1].radius > later[2].radius > later[3].radius > later[4].radius


def test_steps_updates_runs_and_copies_agree():
    log = simulate.measure(Survey(ROOM, "ABCD"), circling(5), simulate.Noise(spike_rate=0.1))
    whole, stepped, updated = Locator(log.survey).run(log), Locator(log.survey), Locator(log.survey)
    for row, (time, ranges) in enumerate(zip(whole.time, log.value.reshape(-1, 4), strict=True)):
        stepped = pickle.loads(pickle.dumps(stepped)) if row % 2 else copy.copy(stepped)
        for estimate in (
            stepped.step(time, ranges),
            updated.update(time, ["a", "B", 2, 3], ranges),
        ):
            np.testing.assert_array_equal(estimate.position, whole.position[row])
    assert sum(stepped.rejected.values()) == (whole.result == Result.REJECTED).sum() > 0


def test_each_row_depends_only_on_the_past():
    log = simulate.measure(ROOM, circling(), simulate.Noise(spike_rate=0.05))
    whole, part = (pytracker.track(some, Settings()) for some in (log, log.select(log.time < 30)))
    np.testing.assert_array_equal(part.position, whole.position[:300])


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: Locator([[0]]), "anchors"),
        (lambda: Locator(np.zeros((256, 2))), "255"),
        (lambda: Locator([[0, 0], [9e6, 0]]), "within"),
        (lambda: Locator(ROOM, {}), "settings"),
        (lambda: Locator(ROOM, Settings(height=1)), "height"),
        (lambda: Locator(ROOM, Settings(offsets={"Z": 1})), "offsets"),
        (lambda: Locator(ROOM).step(np.nan, [1] * 4), "time"),
        (lambda: Locator(ROOM).step(0, [1] * 3), "values"),
        (lambda: Locator(ROOM, Settings(kind="tdoa")).step(0, [1] * 4), "reference"),
        (lambda: Locator(ROOM).update(0, 4, 1), "anchor"),
        (lambda: Locator(ROOM).update(0, 1, 1, reference=2), "reference"),
        (lambda: Locator(BOX).run(simulate.measure(ROOM, circling(1))), "anchors"),
        (lambda: Log(Survey(ROOM), [1, 0], [0, 0], [1, 1]), "time"),
        (lambda: Survey(ROOM, "AABC"), "'A'"),
        (lambda: Settings(gate=1), "gate"),
        (lambda: Settings(side="left"), "side"),
        (lambda: Settings(tick=1e-9), "tick"),
        (lambda: Settings(alpha=1), "period"),
    ],
)
def test_a_bad_argument_is_named(call, name):
    with pytest.raises((InputError, TypeError), match=name):
        call()


@pytest.mark.parametrize(
    "entry",
    [f for f in dataclasses.fields(Settings) if "limits" in f.metadata],
    ids=lambda f: f.name,
)
def test_c_refuses_each_setting_that_python_refuses(entry):
    locator = Locator(ROOM, Settings(alpha=0.2, gamma=0.1, period=0.1))
    c, before = locator._c, bytes(locator._c.ffi.buffer(locator._host))
    for value in (np.nan, np.inf, -2e6, 2 * entry.metadata["limits"][1]):
        with pytest.raises(InputError, match=entry.name):
            Settings(**{entry.name: value})
        if hasattr(locator._c_settings, entry.name):
            setattr(locator._c_settings, entry.name, value)
            result = c.lib.pt_locator_init(locator._locator, locator._c_settings, locator._links)
        else:
            wheels = c.ffi.new("pt_odometer_settings *", {"heading_sigma": 0.05, entry.name: value})
            odometer = c.ffi.addressof(locator._host, "odometer")
            result = c.lib.pt_odometer_init(odometer, wheels, locator._locator)
        assert result in (Result.BAD_SETTINGS, Result.BAD_GAINS)
    assert bytes(locator._c.ffi.buffer(locator._host)) == before
