"""Rounds to rows, on a clock of the test's own."""

import csv
import io
import json
import math

import numpy as np
import pytest

import pytracker
from pytracker import Settings, Status
from pytracker.live import following
from pytracker.live.following import Follower, replay
from pytracker.live.sinks import Sink
from pytracker.logs.options import Options
from pytracker.logs.stream import Round, Stream
from pytracker.logs.text.lines import Text
from tests import walks
from tests.streams import stream_log
from tests.walks import LOG, RANGES, SURVEY

SETTINGS = Settings(height=1)


class Kept(list, Sink):
    closed = False

    def write(self, survey, rows):
        self.extend(rows)

    def close(self):
        self.closed = True

    def statuses(self, tag=""):
        own = [row.estimate.status for row in self if row.tag == tag]
        return [one for i, one in enumerate(own) if own[i - 1 : i] != [one] and one]


def feed(follower, steps, tag="", clock=0.0):
    for step in steps:
        values = RANGES[step % len(RANGES)].tolist()
        one = Round(tag, clock + step / 10, 1e9 + step / 10, SURVEY, "range", [0, 1, 2, 3], values)
        follower.take(one, step / 10)
        follower.tick(step / 10)


def test_round_by_round_gives_the_bits_and_results_of_the_whole_log():
    values = LOG.value.copy()
    values[[101, 202]], values[150] = 40, -1
    log = pytracker.Log(SURVEY, LOG.time, LOG.anchor, values).select(np.arange(len(LOG)) % 37 > 0)
    sink, results = Kept(), []
    sink.heard = lambda one, codes: results.extend(codes)
    replay({"": log}, {"": SETTINGS}, [sink], math.inf)
    whole = pytracker.track(log, SETTINGS)
    np.testing.assert_array_equal([row.estimate.position for row in sink], whole.position)
    assert results == whole.result.tolist()
    assert pytracker.Result.REJECTED in results
    assert sink.closed


def test_steady_rows_go_on_through_silence():
    follower = Follower(lambda _: SETTINGS, [sink := Kept()], every=0.25)
    feed(follower, range(30))
    follower.tick(10.2)
    assert [row.time for row in sink] == [n / 4 for n in range(41)]
    assert sink.statuses() == [Status.TRACKING, Status.COASTING, Status.LOST]
    assert sink[-1].wall == pytest.approx(1e9 + 10, abs=1e-3)
    known = pytracker.Locator(SURVEY, SETTINGS)
    known.run(LOG.select(slice(4 * 23)))
    np.testing.assert_allclose(sink[9].estimate.position, known.predict(2.25).position, atol=1e-5)


def test_steady_rows_survive_a_clock_that_starts_again():
    follower = Follower(lambda _: SETTINGS, [sink := Kept()], every=0.5)
    feed(follower, range(30), clock=500)
    feed(follower, range(30, 80), clock=-3)
    np.testing.assert_allclose(np.diff([row.time for row in sink]), 0.5)
    assert len(sink) >= 15
    assert sink[-1].estimate.status == Status.TRACKING


def test_a_paced_sink_sees_a_silent_tag_get_lost_and_all_lost_at_the_end():
    sink = Kept()
    sink.period = 0.2
    follower = Follower(lambda _: SETTINGS, [sink])
    for step in range(80):
        for tag in "ab" if step < 20 else "a":
            feed(follower, [step], tag)
    assert sink.statuses("a") == [Status.TRACKING]
    assert sink.statuses("b") == [Status.TRACKING, Status.COASTING, Status.LOST]
    assert 39 <= sum(row.tag == "a" for row in sink) <= 41
    follower.finish(8)
    assert sink.statuses("a")[-1] == Status.LOST


def test_tags_are_forgotten_when_long_gone_or_too_many(monkeypatch):
    monkeypatch.setattr(following, "MAX_TAGS", 2)
    follower = Follower(lambda _: SETTINGS, [sink := Kept()], every=100)
    with pytest.warns(pytracker.InputWarning, match="over 2 tags"):
        [feed(follower, [1], tag) for tag in "abc"]
    feed(follower, range(1000, 10_000, 1000), "c")
    assert {row.tag for row in sink} == {"b", "c"}
    assert max(row.time for row in sink if row.tag == "b") == following.GONE


def test_a_stream_may_name_any_number_of_tags_in_time(monkeypatch):
    monkeypatch.setattr("pytracker.logs.batch.MAX_TAGS", 2)
    lines = [f"{walks.mauwb(n, RANGES[0], tag=n // 3)}\n".encode() for n in range(60)]
    stream = Stream(Text("pipe", lines), walks.NUMBERED, Options())
    assert len({one.tag for one in stream}) == 20
    assert len(stream.resolver.tags) == 4


def test_a_late_anchor_joins_the_survey():
    lines = [" ".join(walks.les(0, RANGES[0]).split()[: 3 + (n > 5)]) + "\n" for n in range(10)]
    with pytest.warns(pytracker.InputWarning, match="skipped 1 measurements"):
        logs = list(stream_log("pipe", map(str.encode, lines), rate=10))
    assert [len(log.survey) for log in logs] == [3] * 7 + [4] * 3


def test_a_file_gives_steady_json_lines_with_null_for_what_is_unknown(cli, tmp_path):
    times = 1.7e9 + LOG.time + 10 * (np.arange(len(LOG)) >= 160)
    pytracker.write_log(tmp_path / "log.csv", pytracker.Log(SURVEY, times, LOG.anchor, LOG.value))
    pytracker.write_survey(tmp_path / "anchors.csv", SURVEY)
    (tmp_path / "s.toml").write_text("version = 1\nheight = 1")
    words = ["track", tmp_path / "log.csv", "--anchors", tmp_path / "anchors.csv"]
    words += ["--settings", tmp_path / "s.toml"]
    for flags in ([], ["--every", 0.5, "--wall-clock"]):
        table = list(csv.DictReader(io.StringIO(cli(*words, *flags)[1])))
        lines = cli(*words, *flags, "--emit", "jsonl")[1].splitlines()
        rows = [json.loads(line, parse_constant=pytest.fail) for line in lines]
        for row, cells in zip(rows, table, strict=True):
            assert list(row) == list(cells)
            assert [None if c in ("", "inf") else c for c in cells.values()] == [
                value if value is None else str(value) for value in row.values()
            ]
    assert set(np.diff([row["time"] for row in rows])) == {0.5}
    assert [row["wall"] for row in rows] == pytest.approx([row["time"] for row in rows], abs=1e-5)
    assert {row["radius"] for row in rows if row["status"] == "lost"} == {None}


@pytest.mark.parametrize(
    ("line", "form", "cause"),
    [
        ('{"links":[]}', "makerfabs", "hears no anchors"),
        (walks.lec(0, RANGES[0]), "reyax", 'give format="dwm1001-lec"'),
        ("POS,0,1A2B,1.80,2.10,0.90,50,x03", "dwm1001-lec", "positions, not ranges"),
        ("hello there", "mauwb", "not one of those"),
    ],
)
def test_a_capture_without_measurements_shows_a_line_and_the_cause(line, form, cause):
    with pytest.raises(pytracker.InputError, match=cause) as error:
        pytracker.read_log(io.StringIO(f"{line}\n" * 9), SURVEY, format=form)
    assert line[:10] in str(error.value)


def test_a_thousand_tags_may_share_the_first_stamp():
    lines = [f"0.5,t{tag},{name},5\n" for tag in range(1000) for name in walks.NAMES]
    text = Text("pipe", ["".join(["time,tag,anchor,range\n", *lines]).encode()])
    rounds = list(Stream(text, SURVEY, Options()))
    assert [(one.tag, len(one.values)) for one in rounds] == [(f"t{n}", 4) for n in range(1000)]


@pytest.mark.parametrize(
    ("heights", "first"), [([3] * 4, 0), ([3, 3.35] * 2, 51), ([0.3, 3] * 2, None)]
)
def test_the_height_is_asked_for_only_where_the_anchors_leave_it_open(heights, first):
    class Hints(list, Sink):
        def notice(self, subject, text):
            self.append(step)

    survey = pytracker.Survey(np.column_stack([[0, 40, 40, 0], [0, 0, 30, 30], heights]))
    ranges = np.linalg.norm(survey.positions - [12, 9, 1], axis=1).tolist()
    follower = Follower(lambda _: Settings(), [hints := Hints()])
    for step in range(100):
        follower.take(Round("", step / 10, 0.0, survey, "range", [0, 1, 2, 3], ranges), step / 10)
    assert hints == ([] if first is None else [first])
