"""Columns go by their cells and the anchors' geometry, and time by how it is written."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytracker import InputError, InputWarning, Survey, read_log, simulate
from pytracker.cli.main import main
from pytracker.logs.clock import Clock
from pytracker.logs.files import read_logs
from tests.logs.test_tables import ROWS, later, table
from tests.streams import stream_log
from tests.walks import LOG, NAMES, NUMBERED, RANGES, SURVEY, TRUTH, assert_is_the_walk

ROUNDS = [[t, *ranges] for t, ranges in zip(TRUTH.time.tolist(), RANGES.tolist(), strict=True)]
ELSEWHERE = np.linalg.norm(SURVEY.positions - [1, 5, 1], axis=1).round(2).tolist()
TITLES = {
    "time": ["time", "t_rx", "Timestamp", "host_time", "when"],
    "anchor": ["anchor", "to_id", "dst", "id", "who"],
    "range": ["range", "uwb.distance", "value", "what"],
}


def padding(count):
    rng = np.random.default_rng(1)
    return {
        "rssi": rng.integers(-90, -70, count),
        "seq": np.arange(count),
        "from_id": np.ones(count, int),
        "device": ["T7"] * count,
        "los": rng.integers(0, 2, count),
        "gain": rng.integers(0, 4, count),
        "battery": rng.uniform(3, 4, count).round(2),
        "stamp": np.zeros(count, int),
        "note": ["ok"] * count,
    }


@st.composite
def disguised(draw):
    """The walk, in columns that are renamed, padded and shuffled."""
    layout = draw(st.sampled_from(["long", "wide", "groups"]))
    time, anchor, value = (draw(st.sampled_from(titles)) for titles in TITLES.values())
    if layout == "long":
        columns = {time: LOG.time, anchor: LOG.anchor, value: LOG.value}
    elif layout == "wide":
        columns = {time: TRUTH.time} | {f"{value}{i}": RANGES[:, i] for i in range(4)}
    else:
        columns, rows = {time: TRUTH.time}, np.arange(len(RANGES))
        for slot in range(4):
            heard = (rows + slot) % 4
            columns |= {f"m{slot}.{anchor}": heard, f"m{slot}.{value}": RANGES[rows, heard]}
    extra = padding(len(columns[time]))
    columns |= {name: extra[name] for name in draw(st.lists(st.sampled_from(list(extra))))}
    order = draw(st.permutations(list(columns)))
    plain = (time, anchor, value) == ("time", "anchor", "range")
    return table(",".join(order), zip(*map(columns.get, order), strict=True)), plain


@settings(max_examples=80)
@given(disguised())
def test_disguised_columns_give_the_same_log_or_a_question(case):
    text, plain = case
    try:
        log = read_log(io.StringIO(text), NUMBERED)
    except InputError as error:
        assert not plain
        assert "columns=" in str(error) or "rate=" in str(error)  # noqa: PT017
        return
    order = np.lexsort((log.anchor, log.time))
    for column in ("time", "anchor", "value"):
        np.testing.assert_array_equal(getattr(log, column)[order], getattr(LOG, column))


def packed(t):
    return later(t).strftime("%H%M%S%f")[:-3]


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("time,src,dst,range", [[t, "1A2B", a, r] for t, a, r in ROWS], {}),
        ("time,id,peer,range", [[t, "1A2B", a, r] for t, a, r in ROWS], {}),
        ("time_s,anchor,range", [[f"{t} s", a, f"{r} m"] for t, a, r in ROWS], {}),
        ("time,who,volts,what", [[t, a, 3.3 + t / 99, r] for t, a, r in ROWS], {}),
        ("time,anchor,range", [[t, a, round(r * 1000)] for t, a, r in ROWS], {}),
        ("time,anchor,range", [[t, a, round(r * 100)] for t, a, r in ROWS], {}),
        ("%time,field.header.stamp,id,range", [[t, 0, a, r] for t, a, r in ROWS], {}),
        ("stamp,anchor,range", [[0, a, r] for _, a, r in ROWS], {"rate": 10}),
        (
            "header.stamp.sec,header.stamp.nanosec,anchor,range",
            [[int(t), round(t % 1 * 1e9), a, r] for t, a, r in ROWS],
            {},
        ),
        (
            "p,range,q,s_mm",
            [[t, 1, a, r * 1000] for t, a, r in ROWS],
            {"columns": "time=p,s_mm=range"},
        ),
        ("", [["rx", *row, "ok", 5] for row in ROWS], {"columns": "-,time,anchor,range"}),
        ("time,anchor,range", [[packed(t - 60), a, r] for t, a, r in ROWS], {}),
        ("time,anchor,range", [[packed(t), a, r] for t, a, r in ROWS], {"time_unit": "hhmmssmmm"}),
        ("time,anchor,range", [[f"2025-3-4 9:05:{t:04.1f}", a, r] for t, a, r in ROWS], {}),
        ("time,anchor,range", [[int(t + 0.01), a, r] for t, a, r in ROWS], {}),
        ("time,anchor,range", ROWS[160:] + ROWS[:160], {}),
    ],
)
def test_tables_that_need_their_content_read(saved, header, rows, options):
    assert_is_the_walk(read_log(saved(table(header, rows)), SURVEY, **options))


def test_ids_may_have_an_exponent(saved):
    rows = (
        [f"{cell:.4e}" for cell in row] for row in zip(LOG.time, LOG.anchor, LOG.value, strict=True)
    )
    assert read_log(saved(table("", rows)), NUMBERED).anchor.tolist() == LOG.anchor.tolist()


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        ("time,d1,d2,d3,d4", ROUNDS, {}, "are not the anchors'.*columns=.0=d1"),
        ("time,anchor,p,q", [[t, i % 4, r, r] for i, (t, _, r) in enumerate(ROWS)], {}, "both 'p'"),
        ("time,anchor,range", ROWS, {"columns": "time=time,range=far"}, "'range=far' is not"),
    ],
)
def test_what_stays_open_is_asked(saved, header, rows, options, message):
    with pytest.raises(InputError, match=message):
        read_log(saved(table(header, rows)), NUMBERED, **options)


def test_an_option_that_was_given_is_not_recommended(saved):
    log = saved(table("time,anchor,range", ([t, a, r * 1e5] for t, a, r in ROWS)))
    with pytest.raises(InputError, match='range_unit="mm"') as wrong:
        read_log(
            saved(table("time,anchor,range", ([t, a, r * 1e3] for t, a, r in ROWS)), "mm"),
            SURVEY,
            range_unit="cm",
        )
    assert 'range_unit="cm"' not in str(wrong.value)
    with pytest.raises(InputError, match="do not fit") as wrong:
        read_log(log, SURVEY, range_unit="mm")
    assert "range_unit=" not in str(wrong.value)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_anchors_settle_the_sign_of_a_difference(saved, sign):
    survey = Survey([[0, 0], [9, 1], [8, 6], [3, 9], [-1, 5]])
    far = np.linalg.norm(survey.positions - [1.5, 2], axis=1)
    pairs = [(i % 5, (i + 1) % 5) for i in range(60)]
    rows = [[i / 50, a, b, sign * (far[a] - far[b])] for i, (a, b) in enumerate(pairs)]
    log = read_log(saved(table("t_tdoa,idA,idB,tdoa_meas", rows)), survey)
    np.testing.assert_allclose(log.value, far[log.anchor] - far[log.reference])


def test_a_sign_that_fits_either_way_is_asked(saved):
    square = Survey([[0, 0], [8, 0], [8, 8], [0, 8]])
    rows = [[i / 50, i % 4, (i + 1) % 4, [0.1, 0.1, -0.1, -0.1][i % 4]] for i in range(60)]
    with pytest.raises(InputError, match=r"sign.*columns="):
        read_log(saved(table("time,idA,idB,tdoa", rows)), square)


@pytest.mark.parametrize(("step", "seconds"), [(12, 12), (30, 30), (30, 0.03), (100, 0.1)])
def test_the_speed_tells_slow_pings_from_milliseconds(saved, step, seconds):
    survey = Survey(SURVEY.positions * 50)
    path = np.array([[60 + 0.4 * seconds * i, 90, 0] for i in range(25)])
    ranges = simulate.ranges(path, survey.positions, sigma=0.1)
    rows = ([step * i, *row] for i, row in enumerate(ranges))
    assert read_log(saved(table("time,0,1,2,3", rows)), survey).time[-1] == pytest.approx(
        24 * seconds
    )


def test_noise_is_not_taken_for_speed(saved):
    survey = Survey(SURVEY.positions * 5)
    ranges = simulate.ranges(np.tile([12.0, 9, 1], (200, 1)), survey.positions, sigma=2)
    rows = ([20 * i, *row] for i, row in enumerate(ranges))
    assert read_log(saved(table("time,0,1,2,3", rows)), survey).time[-1] == 3.98


def test_small_numbers_are_not_taken_for_anchors(saved):
    gain = padding(len(ROWS))["gain"]
    rows = [[t, a, r, g] for t, a, r, g in zip(LOG.time, LOG.anchor, LOG.value, gain, strict=True)]
    for heard in ({3}, {0, 1, 2}):
        path = saved(table("time,id,range,gain", (row for row in rows if row[1] in heard)))
        assert set(read_log(path, NUMBERED).anchor) == heard
    path = saved(table("time,id,range,gain", ([t, a + 10, r, g] for t, a, r, g in rows)))
    with pytest.raises(InputError, match="not in the survey"):
        read_log(path, NUMBERED)


def test_a_packed_time_that_shows_late_leaves_no_gap():
    clock = Clock(float, "ms")
    times = [clock(cell) for cell in ("105959800", "105959900", "110000000", "110000100")]
    np.testing.assert_allclose(np.diff(times), 0.1)


@pytest.mark.parametrize("uptime", [0, 500])
def test_a_run_after_a_reboot_follows_the_first(saved, uptime):
    rows = [[t + uptime, a, r] for t, a, r in ROWS] + ROWS
    with pytest.warns(InputWarning, match="line 322: time starts again"):
        log = read_log(saved(table("time,anchor,range", rows)), SURVEY)
    assert log.value.tolist() == 2 * LOG.value.tolist()
    assert log.time[320] - log.time[319] == pytest.approx(10)


@pytest.mark.parametrize(
    ("title", "delay"), [("tag", 0), ("device", 0), ("cart", 0), ("cart", 0.05)]
)
def test_each_tag_gets_its_log(saved, title, delay):
    rows = []
    for t, a, r in ROWS:
        rows += [[t, a, r, "T1"], [t + delay, a, ELSEWHERE[NAMES.index(a)], "T2"]]
    path = saved(table(f"time,anchor,range,{title}", [*rows, [8, "1A2B", 3, "T"]]))
    logs = read_logs(path, SURVEY)
    assert list(logs) == ["T1", "T2"]
    assert_is_the_walk(logs["T1"])
    assert logs["T2"].value.tolist() == ELSEWHERE * len(RANGES)
    assert list(read_logs(path, SURVEY, tag="T2")) == ["T2"]
    with pytest.raises(InputError, match="several tags"):
        read_log(path, SURVEY)


def test_a_flag_for_blocked_paths_is_no_tag(saved):
    blocked = np.random.default_rng(0).integers(0, 2, len(ROWS))
    rows = ([t, a, r + 1.5 * flag, flag] for (t, a, r), flag in zip(ROWS, blocked, strict=True))
    assert list(read_logs(saved(table("time,anchor,range,wall", rows)), SURVEY)) == [""]


def test_tags_without_stamps_count_their_own_rounds(saved):
    rows = ([tag, *ranges] for _, *ranges in ROUNDS for tag in range(3))
    logs = read_logs(saved(table(",".join(["tag", *NAMES]), rows)), SURVEY, rate=10)
    assert len(logs) == 3
    for log in logs.values():
        assert_is_the_walk(log)


def test_a_stream_waits_for_the_rows_that_show_its_columns():
    text = table("time,stamp,src,dst,range", ([t, 0, "1A2B", a, r] for t, a, r in ROWS))
    rounds = list(stream_log("pipe", text.encode().splitlines(keepends=True), SURVEY))
    assert np.concatenate([log.anchor for log in rounds]).tolist() == LOG.anchor.tolist()
    assert len(rounds) == len(RANGES)


def test_a_list_of_columns_may_start_with_a_dash(saved, tmp_path):
    anchors = table("anchor,x,y,z", ([n, *p] for n, p in zip(NAMES, SURVEY.positions, strict=True)))
    log = saved(table("", (["rx", *row] for row in ROWS)))
    words = ["--anchors", saved(anchors, "a.csv"), "-o", tmp_path / "track.csv"]
    assert main(["track", str(log), *map(str, words), "--columns", "-,time,anchor,range"]) == 0
