"""The calls that people make in a notebook, with what they have at hand."""

import datetime
import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pytracker
from pytracker import InputError, Log, Settings, Status, Survey, plot, simulate
from pytracker.cli.main import main
from pytracker.simulate import Noise
from tests.scenes import CEILING, ROOM, changed, circling, rmse
from tests.support import ROOT

ANCHORS = dict(zip("ABCD", ROOM, strict=True))
TRUTH = circling(20)
LOG = simulate.measure(Survey(ANCHORS), TRUTH, Noise(bias=0.2))
TRACK = pytracker.track(LOG)


@pytest.mark.parametrize(
    "known", [{"side": "above"}, {"height": 4.0}, {"bounds": [(0, 8), (0, 6), (3, None)]}]
)
def test_what_is_known_of_the_tag_is_used_and_the_rest_is_still_fitted(known):
    truth = circling(centre=(4, 3, 4), speed=0.05)
    log = simulate.measure(CEILING, truth, Noise(sigma=0.3))
    track = pytracker.track(log, **known)
    assert rmse(track, truth) < 0.8 * rmse(pytracker.track(log, Settings(**known)), truth)
    assert getattr(track.settings, *known) == getattr(Settings(**known), *known)


def test_a_tracks_settings_give_it_again():
    again = pytracker.track(LOG, TRACK.settings)
    np.testing.assert_array_equal(again.position, TRACK.position)
    assert again.settings == TRACK.settings
    assert len(again) == len(TRUTH.time)


def test_progress_rises_to_one():
    shares = []
    pytracker.track(changed(LOG, value=LOG.value + np.sin(1e3 * LOG.value)), progress=shares.append)
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_paths_and_dataframes_give_what_the_command_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pytracker.write_log("log.csv", LOG)
    pytracker.write_survey("anchors.csv", LOG.survey)
    pytracker.write_truth("truth.csv", TRUTH)
    assert main(["track", "log.csv", "--anchors", "anchors.csv", "-o", "out.csv"]) == 0
    assert capsys.readouterr().err.strip() == TRACK.summary
    for log, anchors in ("log.csv", ANCHORS), (LOG.to_dataframe(), tmp_path / "anchors.csv"):
        np.testing.assert_array_equal(
            pytracker.track(log, anchors=anchors).position, TRACK.position
        )
    for track, truth in ("out.csv", "truth.csv"), (TRACK.to_dataframe(), pd.read_csv("truth.csv")):
        assert pytracker.rmse(track, truth) == pytest.approx(pytracker.rmse(TRACK, TRUTH))
    rows = TRACK.to_dataframe()
    rows.loc[100, ["x", "y"]] = np.nan
    assert pytracker.rmse(rows, TRUTH) == np.inf


@pytest.mark.parametrize("count", [2, 6])
def test_many_tags_take_the_same_call(count):
    logs = {f"t{i}": simulate.measure(LOG.survey, TRUTH, seed=i) for i in range(count)}
    tracks = pytracker.track(logs)
    assert list(tracks) == list(logs)
    assert all(rmse(track, TRUTH) < 0.08 for track in tracks.values())
    assert "'t1'" in tracks.summary
    with pytest.raises(InputError, match="same anchors"):
        pytracker.track(logs | {"far": simulate.measure(CEILING, circling(centre=(4, 3, 1)))})


@pytest.mark.parametrize(
    "clock",
    [
        pd.date_range("2025-03-04 10:15", periods=200, freq="100ms"),
        pd.date_range("2025-03-30 01:59:50", periods=200, freq="100ms", tz="Europe/Paris"),
        pd.timedelta_range(0, periods=200, freq="100ms"),
    ],
    ids=["naive", "zoned", "timedelta"],
)
def test_datetimes_that_go_in_come_out(clock):
    wide = pd.DataFrame(LOG.value.reshape(-1, 4), clock.rename("time"), list("ABCD"))
    log = Log.from_rounds(LOG.survey, clock, wide)
    assert log.select(slice(4)).to_dataframe().time.tolist() == [clock[0]] * 4
    for track in pytracker.smooth(log), pytracker.track(wide, anchors=ANCHORS):
        pd.testing.assert_index_equal(pd.Index(track.to_dataframe().time), clock, check_names=False)


def test_plain_datetimes_keep_their_zone():
    start = datetime.datetime(2025, 3, 4, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    (time,) = Log(LOG.survey, [start], ["A"], [1.0]).to_dataframe().time
    assert (time, time.utcoffset()) == (start, start.utcoffset())


def test_results_have_short_reprs():
    rule = pytracker.Tracker(pytracker.design.optimal(1, 3), [0, 0]).run(lambda x, t: x, steps=50)
    results = [LOG, LOG.survey, TRUTH, TRACK, TRACK.settings, pytracker.tune(LOG), rule]
    assert all(len(repr(one)) < 300 and "\n" not in repr(one) for one in results)
    assert eval(repr(TRACK.settings)) == TRACK.settings


def test_python_names_arguments_where_the_command_names_flags(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("time,anchor,range\n0,A,1\n")
    with pytest.raises(InputError, match=r"with anchors=\s"):
        pytracker.track(tmp_path / "log.csv")
    assert main(["track", str(tmp_path / "log.csv")]) == 2
    assert "with --anchors" in capsys.readouterr().err


def test_weights_reach_the_locator_from_a_file_and_from_a_stream(tmp_path):
    weight = np.where(LOG.anchor == 0, 0.02, 1)
    pytracker.write_log(tmp_path / "log.csv", changed(LOG, weight=weight))
    pytracker.write_survey(tmp_path / "anchors.csv", LOG.survey)
    wanted = pytracker.Locator(LOG.survey).run(changed(LOG, weight=weight)).position
    assert np.abs(wanted - pytracker.Locator(LOG.survey).run(LOG).position).max() > 0.05
    found = pytracker.track(tmp_path / "log.csv", Settings(), anchors=ANCHORS).position
    np.testing.assert_array_equal(found, wanted)
    words = [sys.executable, "-m", "pytracker", "track", "-", "--anchors", tmp_path / "anchors.csv"]
    piped = subprocess.check_output(words, input=(tmp_path / "log.csv").read_bytes(), cwd=ROOT)
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(piped))[["x", "y"]], wanted, atol=1e-6)


def test_the_example_in_the_help_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pytracker.write_log("ranges.csv", LOG)
    exec("\n".join(re.findall(r"^    (.*)", pytracker.__doc__, re.MULTILINE)), {})
    assert "200 rows" in capsys.readouterr().out


def test_a_picture_needs_no_file_and_one_wild_row_hides_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wild = pytracker.track(LOG, Settings())
    wild.position[100], wild.status[100] = 4000, Status.LOST
    figure = pytracker.plot.track(LOG, wild, truth=TRUTH)
    assert figure._repr_png_().startswith(b"\x89PNG")
    plan, errors = figure.axes[:2]
    assert np.ptp(plan.get_xlim()) < 20
    assert errors.get_ylim()[1] > 5000
    assert not list(tmp_path.iterdir())
    plot.track(path="old.png", log=LOG, found=wild, settings=Settings())
    assert [path.name for path in tmp_path.iterdir()] == ["old.png"]


def test_the_picture_of_a_comparison_marks_the_half_that_was_tuned_on():
    truth = circling(40)
    result = pytracker.compare(simulate.measure(ROOM, truth), truth, holdout=True)
    texts = [text.get_text() for axes in plot.comparison(result, truth).axes for text in axes.texts]
    assert "tuned on this half: not scored" in texts
    assert "tuned scalar gains" in repr(result)
