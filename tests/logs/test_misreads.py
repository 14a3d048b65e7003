"""Files that could be read wrongly without a word, or be refused without need."""

import contextlib
import json
import warnings

import numpy as np
import pytest

import pytracker
from pytracker import InputError, InputWarning, Log, Status, Survey, read_log, simulate
from tests import walks
from tests.logs.test_tables import ROWS, table
from tests.scenes import ROOM, circling, standing
from tests.streams import stream_log
from tests.walks import LOG, NAMES, NUMBERED, RANGES, SURVEY, TRUTH, assert_is_the_walk


@contextlib.contextmanager
def silent():
    with warnings.catch_warnings(action="error", category=InputWarning):
        yield


@pytest.mark.parametrize(
    ("title", "start", "per_second"),
    [
        ("%time", 0, 1e9),
        ("%time", 400, 1e9),
        ("t", 400, 1e9),
        ("t", 1700, 1e9),
        ("t", 4e5, 1e6),
        ("t", 1.7e6, 1e3),
    ],
)
def test_an_uptime_is_not_taken_for_a_date(saved, title, start, per_second):
    rows = ([round((start + t) * per_second), a, r] for t, a, r in ROWS)
    log = read_log(saved(table(f"{title},anchor,range", rows)), SURVEY)
    np.testing.assert_allclose(log.time, start + LOG.time)
    truth = table(f"{title},x,y", ([round((start + t) * per_second), 1, 2] for t in TRUTH.time))
    np.testing.assert_allclose(pytracker.read_truth(saved(truth), log).time, start + TRUTH.time)


def timed(saved, stamps, path):
    ranges = simulate.ranges(path, SURVEY.positions, sigma=0.03)
    return saved(table("time," + ",".join(NAMES), np.column_stack([stamps, ranges])))


def test_a_small_step_goes_by_the_speed_and_an_open_one_is_pointed_out(saved):
    steps = np.arange(1000)
    walk = np.column_stack([1 + steps / 200, 0 * steps + 2, 0 * steps + 1])
    assert read_log(timed(saved, 5 * steps, walk), SURVEY).time[-1] == 4.995
    with pytest.warns(InputWarning, match="read as s, but could be ms"):
        read_log(timed(saved, 5 * steps, walk[0 * steps]), SURVEY)
    with pytest.warns(InputWarning, match=r"the tag moves .* m/s; check time_unit="):
        read_log(timed(saved, steps / 86400, walk), SURVEY)


@pytest.mark.parametrize(
    ("start", "step", "said"),
    [(1.7e9, 5, "s, but could be ms"), (1e5, 15000, "us, but could be ms")],
)
def test_a_slow_log_that_could_be_a_fast_one_is_pointed_out(saved, start, step, said):
    steps = np.arange(600)
    walk = np.column_stack([1 + steps / 200, 0 * steps + 2, 0 * steps + 1])
    with pytest.warns(InputWarning, match=f"read as {said}"):
        read_log(timed(saved, start + step * steps, walk), SURVEY)


def test_a_stream_does_not_take_half_an_hour_of_microseconds_for_a_date():
    rows = ([round(1.7e9 + 1e6 * t), a, r] for t, a, r in ROWS)
    lines = table("time,anchor,range", rows).splitlines(keepends=True)
    times = [log.time[0] for log in stream_log("pipe", map(str.encode, lines), SURVEY)]
    np.testing.assert_allclose(times, 1700 + TRUTH.time)


def test_a_stream_of_tiny_differences_gives_no_row_before_it_is_refused():
    rows = (
        [t, i, 0, (row[i] - row[0]) / 3e8]
        for t, row in zip(TRUTH.time, RANGES, strict=True)
        for i in (1, 2, 3)
    )
    lines = table("time_s,anchor,reference,tdoa", rows).splitlines(keepends=True)
    with pytest.raises(InputError, match="travel times of radio in s"):
        next(stream_log("pipe", map(str.encode, lines), NUMBERED))


def test_a_wrong_signal_speed_is_not_blamed_on_the_survey(saved):
    text = table("time,anchor,twtt_ms", ([t, a, 2 * r / 1.5] for t, a, r in ROWS))
    with pytest.raises(InputError, match=r"seem to be two-way .* give signal_speed=1500"):
        read_log(saved(text), SURVEY, signal_speed=343)


@pytest.mark.parametrize(
    ("title", "per_metre", "options"),
    [
        ("tof_ns", 1e9 / 299792458, {}),
        ("time of flight", 1e12 / 299792458 / 1e3, {}),
        ("tof (ms)", 1e3 / 343, {"signal_speed": 343}),
        ("tof", 2e6 / 343, {"signal_speed": 343}),
        ("twtt", 2 / 1500, {"signal_speed": 1500}),
        ("RTT [us]", 2e6 / 299792458, {}),
        ("range", 1 / 343, {"signal_speed": 343}),
        ("range", 2e3 / 1480, {"signal_speed": 1480, "range_unit": "ms", "two_way": True}),
        ("range", 2, {"two_way": True}),
        ("rtt_distance_mm", 1000, {}),
    ],
)
def test_travel_times_become_ranges(saved, title, per_metre, options):
    path = saved(table(f"time,anchor,{title}", ([t, a, r * per_metre] for t, a, r in ROWS)))
    assert_is_the_walk(read_log(path, SURVEY, **options))


@pytest.mark.parametrize("ways", [1, 2])
def test_sound_is_not_taken_for_radio(saved, ways):
    text = table("time,anchor,tof", ([t, a, ways * r / 0.343] for t, a, r in ROWS))
    with pytest.raises(InputError, match="signal_speed=343"):
        read_log(saved(text), SURVEY, range_unit="ms")


def test_time_differences_become_range_differences(saved):
    rows = (
        [t, i, 0, (row[i] - row[0]) / 343e-6]
        for t, row in zip(TRUTH.time, RANGES, strict=True)
        for i in (1, 2, 3)
    )
    log = read_log(
        saved(table("time,anchor,reference,tdoa_us", rows)), Survey(ROOM), signal_speed=343
    )
    np.testing.assert_allclose(log.value, (RANGES[:, 1:] - RANGES[:, :1]).ravel(), atol=1e-12)


@pytest.mark.parametrize(
    ("per_metre", "survey_factor"),
    [(2 / 1500, 1), (1e6 / 343, 1), (1e-9 * 1e9 / 299792458, 1), (1, 1000), (1, 100), (100, 1000)],
)
def test_following_the_advice_gives_the_right_log(saved, per_metre, survey_factor):
    anchors = np.array([[0, 0, -60], [300, 0, -62], [300, 200, -59], [0, 200, -61]])
    path = np.linspace([60, 40, -20], [220, 150, -20], 60)
    ranges = simulate.ranges(path, anchors, sigma=0.1)
    log = saved(table("time_s,0,1,2,3", np.column_stack([4 * np.arange(60), per_metre * ranges])))
    survey = saved(
        table("anchor,x,y,z", ([i, *p] for i, p in enumerate(survey_factor * anchors))), "a"
    )
    with pytest.raises(InputError, match="do not fit") as refusal:
        read_log(log, survey, range_unit="m")
    advised = str(refusal.value).partition(": give ")[2].partition(";")[0].split(" and ")
    options = {"range_unit": "m"} | {
        k: json.loads(v.lower()) for k, v in (one.split("=") for one in advised)
    }
    np.testing.assert_allclose(read_log(log, survey, **options).value, ranges.ravel())


def under_a_ceiling(factor, path):
    return Log.from_rounds(
        SURVEY, path.time, factor * simulate.ranges(path.position, SURVEY.positions, sigma=0.03)
    )


@pytest.mark.parametrize("factor", [2, 1.4])
def test_a_wrong_scale_does_not_hide_in_the_height(factor):
    path = circling(30, centre=(4.5, 3.3, 1))
    with pytest.warns(InputWarning, match=f"survey.*read {factor}"):
        track = pytracker.track(under_a_ceiling(factor, path), side="below")
    assert Status.TRACKING not in track.status


def test_a_scale_that_cannot_be_told_is_pointed_out_and_a_climb_is_not():
    with pytest.warns(InputWarning, match="survey puts the tag far.*round trips"):
        pytracker.track(under_a_ceiling(2, standing([5.5, 4, 1])), side="below")
    path = circling(30, centre=(4.5, 3.3, 1))
    flight = pytracker.Trajectory(
        path.time, path.position - np.outer(np.sin(path.time / 3), [0, 0, 0.8])
    )
    with silent():
        pytracker.track(under_a_ceiling(1, flight), side="below")


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("ros", {"signal_speed": 343}),
        ("ros", {"rate": 10}),
        ("ros", {"topic": "uwb"}),
        ("lec", {"range_unit": "cm"}),
        ("lec", {"anchor_unit": "cm"}),
        ("lec", {"time_unit": "ms"}),
        ("lec", {"columns": "anchor,range"}),
    ],
)
def test_an_option_without_effect_is_pointed_out(saved, name, option):
    path, options = saved("\n".join(walks.written(name))), walks.FORMATS[name][3] | option
    with pytest.warns(InputWarning, match=f"{next(iter(option))} has no effect"):
        assert_is_the_walk(read_log(path, **options))


def test_anchors_that_move_in_the_log_are_pointed_out_and_the_tags_own_position_is_not(saved):
    places = dict(zip(NAMES, SURVEY.positions[:, :2], strict=True))
    moved = table(
        "time,anchor,range,x,y",
        ([t, a, r, *places[a] + (t > 4) * (a == NAMES[1])] for t, a, r in ROWS),
    )
    with pytest.warns(InputWarning, match="position for anchor '3C4D' changes.*survey"):
        read_log(saved(moved), SURVEY)
    with pytest.warns(InputWarning, match="position for anchor '3C4D' changes.*survey"):
        list(stream_log("pipe", moved.encode().splitlines(True), SURVEY))
    with pytest.raises(InputError, match="no fixed anchor positions"):
        read_log(saved(moved))
    own = ([t, a, r, *TRUTH.at([t])[0, :2]] for t, a, r in ROWS)
    with silent():
        assert_is_the_walk(read_log(saved(table("time,anchor,range,x,y", own)), SURVEY))


@pytest.mark.parametrize(
    "objects",
    [
        lambda t, r: [{"timestamp": t, "anchor": a, "distance": v} for a, v in r.items()],
        lambda t, r: [{"t": t, "data": {"id": a, "range_m": v, "ok": True}} for a, v in r.items()],
        lambda t, r: [{"time": t, **r}],
        lambda t, r: [{"time": t, "ranges": r}],
        lambda t, r: [{"time": t, "anchors": r}],
        lambda t, r: [{"time": t, "m": [{"id": a, "dist": v} for a, v in r.items()]}],
    ],
)
def test_json_lines_are_a_table(saved, objects):
    rounds = zip(TRUTH.time.tolist(), RANGES.tolist(), strict=True)
    lines = [
        json.dumps(one) for t, r in rounds for one in objects(t, dict(zip(NAMES, r, strict=True)))
    ]
    with pytest.warns(InputWarning, match="1 unreadable line"):
        assert_is_the_walk(read_log(saved("\n".join([*lines, lines[0][:20], ""])), SURVEY))


@pytest.mark.parametrize("indent", [None, 0, 2])
def test_a_json_document_is_told_from_json_lines(saved, indent):
    rows = [{"time": t, "anchor": a, "range": r} for t, a, r in ROWS[:40]]
    with pytest.raises(InputError, match="not with one object on each line"):
        read_log(saved(json.dumps(rows, indent=indent)), SURVEY)


def test_the_raw_range_is_read_beside_a_filtered_one_whatever_the_survey(saved):
    path = saved(
        table("time,anchor,smoothed_dist,raw_dist", ([t, a, r + 0.01, r] for t, a, r in ROWS))
    )
    wrong = Survey(SURVEY.positions + np.outer([0, 1, 0, 0], [-3, 2, 0]), NAMES)
    for survey in (SURVEY, wrong):
        assert read_log(path, survey).value.tolist() == LOG.value.tolist()


def test_a_trek_clone_has_no_mask(saved):
    lines = (
        f"mc 0{step % 2} {' '.join(f'{round(1000 * r):08x}' for r in row)} {'ffffffff ' * 4}"
        f"0001 {step:02x} {100 * step + 50:08x} t0:0 0000\n$NKT0,1,2,3,4,LO=[no solution]\n"
        for step, row in enumerate(RANGES)
    )
    assert_is_the_walk(read_log(saved("".join(lines)), NUMBERED))


@pytest.mark.parametrize("last", ["Total,8,6", "SUM:,,"])
def test_a_total_is_no_anchor(saved, last):
    with pytest.warns(InputWarning, match=r"row .* is not taken for an anchor"):
        survey = pytracker.read_survey(saved(f"anchor,x,y\nA,0,0\nB,8,0\nC,0,6\n{last}\n"))
    assert survey.names == ("A", "B", "C")


def test_minus_one_is_a_distance_that_was_not_measured(saved):
    path = saved("cm,A,B,C\nA,-1,300,-1\nB,300,-1,400\nC,-1,400,-1\n")
    assert {metres for *_, metres in pytracker.read_distances(path)} == {3, 4}


def test_a_device_that_boots_twice_in_a_row_keeps_its_runs_apart(saved):
    rows = [*ROWS, *ROWS[:32], *ROWS]
    with pytest.warns(InputWarning, match="time starts again"):
        log = read_log(saved(table("time,anchor,range", rows)), SURVEY)
    np.testing.assert_array_equal(log.value[: len(LOG)], LOG.value)
    assert len(log) == len(rows)
