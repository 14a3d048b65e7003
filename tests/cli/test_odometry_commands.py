"""Odometry through simulate, tune and track."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pytracker
from pytracker.live.following import Follower, _rounds
from pytracker.live.sinks import Sink

LOG = ["run/ranges.csv", "--anchors", "anchors.csv"]
WHEELS = ["--odometry", "run/odometry.csv"]
FIXED = ["track", *LOG, *WHEELS, "--settings", "settings.toml"]
SETTINGS = pytracker.Settings(range_sigma=0.1)


@pytest.fixture(autouse=True)
def run(cli, tmp_path, monkeypatch):
    """A robot on a circle, whose ranges stop from 20 to 26 s."""
    monkeypatch.chdir(tmp_path)
    pytracker.write_survey("anchors.csv", pytracker.Survey([[0, 0], [9, 0], [9, 6], [0, 6]]))
    pytracker.write_settings("settings.toml", SETTINGS)
    assert (
        cli("simulate", *LOG[1:], "-o", "run", "--odometry", "--duration", 30, "--sigma", 0.1)[0]
        == 0
    )
    log = pytracker.read_log(LOG[0], "anchors.csv")
    log = log.select((log.time < 20) | (log.time >= 26))
    pytracker.write_log(LOG[0], log)
    return log, pytracker.read_odometry(WHEELS[1]), pytracker.read_truth("run/truth.csv")


def table(result):
    assert result[0] == 0, result[2]
    return pd.read_csv(io.StringIO(result[1]))


def test_track_and_tune_find_the_gains_as_the_library_does(cli, run):
    log, odometry, _ = run
    rows, expected = table(cli("track", *LOG, *WHEELS)), pytracker.track(log, odometry=odometry)
    np.testing.assert_array_equal(np.float32(rows[["x", "y"]]), expected.position)
    np.testing.assert_allclose(rows.heading, expected.heading, rtol=1e-12)
    assert cli("tune", *LOG, *WHEELS, "-o", "tuned.toml")[0] == 0
    assert pytracker.read_settings("tuned.toml").heading_sigma


def test_bad_reports_are_counted_and_json_has_the_columns(cli):
    with open(WHEELS[1], "a") as file:
        file.write("3.01,,0\n4.01,1e9,0\n")
    _, out, err = cli(*FIXED, "--emit", "jsonl")
    first, *_, last = map(json.loads, out.splitlines())
    assert (first["heading"], first["odometry"], last["odometry"]) == (None, "learning", "used")
    assert "301 odometry reports: 2 skipped" in err
    assert "used in" in err


def test_a_replay_gives_the_same_bits(cli):
    assert (
        table(cli(*FIXED, "--wall-clock", "--speed", 1e6))
        .drop(columns="wall")
        .equals(table(cli(*FIXED)))
    )


def test_steady_rows_and_nmea_carry_on_through_an_outage(cli, run):
    rows = table(cli(*FIXED, "--every", 0.25)).query("22 < time < 26")
    assert set(rows.status + rows.odometry) == {"coastingused"}
    assert np.linalg.norm(rows[["x", "y"]] - run[2].at(rows.time), axis=1).max() < 0.4
    assert rows.radius.is_monotonic_increasing
    assert np.diff(np.unwrap(rows.heading)) == pytest.approx(0.25 * 0.25, abs=0.02)
    _, out, _ = cli(*FIXED, "--every", 1, "--emit", "nmea", "--origin", "47,8")
    assert [line.split(",")[6] for line in out.splitlines()[::2]][22:26] == ["6"] * 4


class Kept(list, Sink):
    def __init__(self, period=None):
        self.period = period

    def write(self, survey, rows):
        self.extend(rows)


def test_a_paced_output_follows_the_wheels_and_leaves_other_rows_alone(run):
    log, odometry, truth = run
    paced, steady = Kept(0.1), []
    for more in [], [paced]:
        steady.append(Kept())
        follower = Follower(lambda _: SETTINGS, [steady[-1], *more], every=0.25, odometry=odometry)
        for one in _rounds("", log.select(log.time < 20)):
            follower.take(one, one.time)
        for now in np.arange(20, 26, 0.13):
            follower.tick(now)
    assert repr(steady[0]) == repr(steady[1])
    assert np.linalg.norm(paced[-1].estimate.position - truth.at([paced[-1].time])) < 0.4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([*FIXED, "--smooth"], "--smooth does not use odometry"),
        (["track", "--serial", "loop://", *WHEELS], "not with a stream"),
        ([*FIXED, "-o", WHEELS[1]], "is also an input"),
        (["tune", *LOG, *WHEELS, "-o", WHEELS[1]], "is also an input"),
        (["track", *LOG, "--odometry-topic", "odom"], "needs --odometry"),
        (["track", *LOG, "--odometry", "later.csv"], "later.csv: the odometry runs from 500"),
        (["track", "tags.csv", *LOG[1:], *WHEELS], "--odometry is for one tag"),
        (["track", "tags.csv", *LOG[1:], "--emit", "nmea"], "--emit nmea is for one tag"),
        (["track", *LOG, "--origin", "47,8"], "--origin goes with"),
        (["simulate", *LOG[1:], "--runs", 1, "--odometry"], "goes with -o"),
    ],
)
def test_refusals(cli, words, cause):
    Path("later.csv").write_text("time,v,w\n500,1,0\n501,1,0\n")
    ranges = pd.read_csv(LOG[0])
    pd.concat([ranges.assign(tag=tag) for tag in "ab"]).sort_values("time").to_csv(
        "tags.csv", index=False
    )
    code, out, err = cli(*words)
    assert (code, out) == (2, "")
    assert cause in err
