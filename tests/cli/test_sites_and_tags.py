"""Degrees, depth and several tags through the commands, which lose nothing on the way."""

import itertools
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pytracker
from pytracker.cli.main import main
from pytracker.values.geodesy import Origin
from tests.support import ROOT

ANCHORS = np.array([[0, 0], [9, 0], [9, 5], [0, 5.0]])
TRACK = ["track", "log.csv", "--anchors", "anchors.csv", "-o", "out.csv"]


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    pytracker.write_survey("anchors.csv", pytracker.Survey(ANCHORS, "ABCD"))
    Path("settings.toml").write_text("agility = 0.5\n")


def record(places, anchors=ANCHORS, rounds=30, more=()):
    noise = np.random.default_rng(1)
    rows = [
        (step / 2, tag, name, np.linalg.norm(anchor - place) + noise.normal(0, 0.02))
        for step in range(rounds)
        for tag, place in places.items()
        for name, anchor in zip("ABCD", anchors, strict=True)
    ]
    table = pd.DataFrame([*rows, *more], columns=["time", "tag", "anchor", "range"])
    table.sort_values("time", kind="stable").to_csv("log.csv", index=False)


@pytest.mark.parametrize(("count", "flags"), [(2, ["--smooth"]), (12, [])])
def test_each_tag_gets_its_track_though_one_has_no_fix(count, flags, capsys):
    places = {f'nano,"{i}': (1 + i / 2, 1 + i % 3) for i in range(count)}
    record(places, more=[(t, "=faint", "A", 3 + t / 100) for t in range(15)])
    assert main(TRACK + flags) == 0
    rows = pd.read_csv("out.csv")
    assert rows.columns[-1] == "tag"
    assert rows.time.is_monotonic_increasing
    assert set(rows.status[rows.tag == "'=faint"]) == {"no_fix"}
    for tag, place in places.items():
        assert np.allclose(rows[rows.tag == tag][["x", "y"]].iloc[-1], place, atol=0.15)
    said = capsys.readouterr().err.splitlines()
    assert any("no fix" in line and "faint" in line for line in said)
    assert len(said) < (20 if flags else 10)


def test_tune_uses_all_tags_and_truth_needs_one(capsys):
    record({f"t{i}": (1 + i, 2) for i in range(7)}, rounds=22)
    assert main(["tune", *TRACK[1:]]) == 0
    settings = pytracker.read_settings("out.csv")
    assert settings.agility == 0.5  # though they all rest
    assert (settings.lost_after, settings.range_sigma) == (5, pytest.approx(0.02, rel=0.4))
    assert main([*TRACK, "--truth", "truth.csv"]) == 2
    assert "choose one with --tag" in capsys.readouterr().err


def test_degrees_come_back_as_degrees(capsys):
    origin = Origin(-58.4, -34.6)
    degrees = pd.DataFrame(origin.to_degrees(ANCHORS), list("ABCD"), ["lon", "lat"])
    degrees.to_csv("anchors.csv", index_label="anchor")
    record({"t": (3, 1)})
    longitude, latitude = origin.to_degrees(np.array([[3, 1.0]]))[0]
    Path("truth.csv").write_text(f"lat,lon,alt\n0,0,0\n{latitude},{longitude},40\n")
    assert main([*TRACK, "--settings", "settings.toml", "--truth", "truth.csv"]) == 0
    assert "first 5 s: 0.0" in capsys.readouterr().err
    last = pd.read_csv("out.csv").iloc[-1]
    assert list(last.index[-3:]) == ["radius", "longitude", "latitude"]
    assert [last.longitude, last.latitude] == pytest.approx([longitude, latitude], abs=1e-6)
    with pytest.raises(pytracker.InputError, match="in degrees too"):
        pytracker.read_truth("truth.csv")
    pairs = itertools.combinations(zip("ABCD", ANCHORS, strict=True), 2)
    lines = [f"{a},{b},{np.linalg.norm(p - q)}\n" for (a, p), (b, q) in pairs]
    Path("d.csv").write_text("from,to,distance\n" + "".join(lines))
    assert main(["survey", "--distances", "d.csv", *TRACK[2:]]) == 0
    found = pd.read_csv("out.csv")[["longitude", "latitude"]]
    assert np.allclose(found, degrees, atol=1e-8, rtol=0)


def test_depth_is_minus_z():
    Path("deep.csv").write_text("name,east,north,depth_cm\nA,1,2,350\n")
    with pytest.warns(pytracker.InputWarning, match="minus 'depth_cm'"):
        assert pytracker.read_survey("deep.csv").positions.tolist() == [[1, 2, -3.5]]


def test_negative_ranges_are_not_called_rejected(capsys):
    record({"t": (3, 1)}, more=[(t + 0.25, "t", "B", -1) for t in range(9)])
    assert main([*TRACK, "--settings", "settings.toml"]) == 0
    assert "9 of its 39 measurements were negative" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        "track log.csv -o same.png --plot ./same.png",
        "track log.csv --settings settings.toml -o settings.toml",
        "vectors --settings settings.toml -o settings.toml",
        "tune log.csv -o link.png",
        "compare log.csv --truth settings.toml --plot link.png",
        "simulate --map link.png",
        "design --plot link.png",
    ],
)
def test_no_command_writes_over_an_input(words, capsys):
    record({"t": (3, 1)})
    Path("link.png").hardlink_to("anchors.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main([*words.split(), "--anchors", "anchors.csv"]) == 2
    assert {"also", "both"} & set(capsys.readouterr().err.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_standard_input_is_an_input():
    record({"t": (3, 1)})
    before = Path("log.csv").read_bytes()
    command = [sys.executable, "-m", "pytracker", "track", "-", *TRACK[2:5], "log.csv"]
    with open("log.csv") as log:
        assert subprocess.run(command, stdin=log, capture_output=True).returncode == 2
    assert Path("log.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_scratch_file(name):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code = (
        "import signal\nfrom pytracker.logs.writing.output import replacing\n"
        f"signal.signal(signal.{name}, signal.SIG_DFL)\n"
        "with replacing('anchors.csv'), replacing('new.csv'):\n"
        f"    signal.raise_signal(signal.{name})"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == -getattr(signal, name)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
