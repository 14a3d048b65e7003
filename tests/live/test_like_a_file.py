"""A stream gives what a file gives: the same rows, and the same doubts."""

import io
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pytracker
from pytracker import Log, Survey, simulate
from pytracker.live import ports
from tests import walks
from tests.live.outputs import autopilot
from tests.logs.test_pattern import CONSOLES, printed
from tests.scenes import circling
from tests.walks import FORMATS, NAMES, NUMBERED, RANGES, SURVEY

HALL = np.array([[0, 0], [5, -1], [9, 0.5], [8, 6], [3, 7.5], [-1, 5]])


@pytest.fixture
def both(cli, tmp_path, monkeypatch):
    """Track a text as a file, as a stream in chunks of some sizes, and as that one's recording."""
    monkeypatch.chdir(tmp_path)

    def run(text, survey, flags=(), sizes=(4096,), settings="height = 1"):
        (tmp_path / "log").write_text(text)
        (tmp_path / "s.toml").write_text(settings or "version = 3")
        flags = [*flags, "--settings=s.toml"]
        if survey:
            pytracker.write_survey("anchors.csv", survey)
            flags.append("--anchors=anchors.csv")
        data, sizes = io.BytesIO(text.encode()), itertools.cycle(sizes)
        monkeypatch.setattr(ports.Pipe, "read", lambda _: data.read(next(sizes)) or None)
        monkeypatch.setattr(ports, "PAUSE", 1e9)
        monkeypatch.setattr("stat.S_ISREG", lambda mode: False)
        live = cli("track", "-", "--record=kept", *flags)
        return live, *(cli("track", name, *flags) for name in ("log", "kept"))

    return run


CLOCKS = {
    "seconds": lambda step: f"{step / 10:.1f}",
    "milliseconds": lambda step: str(7000 + 100 * step),
    "since 1970": lambda step: str(1_700_000_000_000 + 100 * step),
    "whole seconds": lambda step: str((step + 7) // 10),
    "whole times of day": lambda step: f"12:00:{(step + 3) // 10:02}",
    "restarted": lambda step: f"{(step + 500 * (step < 40)) / 10:.1f}",
    "whole and restarted": lambda step: str((step + 500 * (step < 40)) // 10),
}


@st.composite
def tables(draw):
    clock, unit = draw(st.sampled_from(list(CLOCKS.values()))), draw(st.sampled_from([1, 1000]))
    tags, wide = draw(st.sampled_from(["a", "ab"])), draw(st.booleans())
    lines = ["time,tag," + (",".join(NAMES) if wide else "anchor,range")]
    for step, row in enumerate(RANGES * unit):
        for tag in tags:
            cells = [f"{value:.2f}" for value in (row if tag == "a" else row[::-1])]
            rests = [",".join(cells)] if wide else map(",".join, zip(NAMES, cells, strict=True))
            lines += [f"{clock(step)},{tag},{rest}" for rest in rests]
    return lines, SURVEY, ["--tag-column"]


def devices(name):
    writer, header, survey, options = FORMATS[name]
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]

    def capture(clock):
        prefix = "" if clock is None else "[{}] "
        lines = [
            prefix.format(clock and CLOCKS[clock](step)) + line
            for step, row in enumerate(RANGES)
            for line in writer(step, row).split("\n")
        ]
        return [header, *lines], survey, flags

    clocks = [None, "whole times of day"] if "rate" in options else [None]
    return st.sampled_from(clocks).map(capture)


def consoles(console):
    return printed(console).splitlines(), NUMBERED, ["--rate=10", f"--pattern={CONSOLES[console]}"]


LOGS = {"table": tables(), "pattern": st.sampled_from(list(CONSOLES)).map(consoles)}
LOGS |= {name: devices(name) for name in FORMATS}


@pytest.mark.parametrize("name", LOGS)
def test_a_log_gives_the_same_rows_as_a_file_a_stream_and_a_recording(both, name):
    @settings(max_examples={"table": 25, "pattern": 8}.get(name, 3), phases=[Phase.generate])
    @given(LOGS[name], st.lists(st.integers(1, 3000), min_size=1, max_size=4), st.randoms())
    def check(case, sizes, random):
        lines, survey, flags = case
        kept = lines[:30] + [line for line in lines[30:] if random.random() < 0.97 or not line]
        results = both("\n".join(kept) + "\n", survey, flags, [max(size, 20) for size in sizes])
        assert [code for code, *_ in results] == [0, 0, 0]
        live, *files = (sorted(rows.splitlines()) for _, rows, _ in results)
        assert files == [live, live]
        assert len(live) > 20

    check()


def hall_log(tmp_path):
    log = simulate.measure(HALL, circling(30), simulate.Noise(sigma=0.05))
    pytracker.write_log(tmp_path / "walk.csv", log)
    return (tmp_path / "walk.csv").read_text()


def test_a_stream_with_two_anchors_swapped_says_so_and_stops_tracking(both, cli, tmp_path):
    live, file, _ = both(hall_log(tmp_path), Survey(HALL[[0, 4, 2, 3, 1, 5]]), settings="")
    assert live[1] == file[1]
    assert len(re.findall("warning: .*survey.*1 and 4 seem to be swapped", live[2])) == 1
    assert "suspect" not in live[2]
    for text, since in ((live[1], 6), (cli("track", "log", "--anchors=anchors.csv")[1], 0)):
        rows = pd.read_csv(io.StringIO(text)).query(f"time >= {since}").dropna()
        error = np.linalg.norm(rows[["x", "y"]] - circling(30).at(rows.time), axis=1)
        assert "tracking" not in set(rows.status)
        assert np.mean(error < rows.radius) > 0.95


def test_offsets_for_an_unknown_anchor_are_refused_alike(both, tmp_path):
    for code, _, notes in both(hall_log(tmp_path), Survey(HALL), settings="[offsets]\nZ = 0.1")[:2]:
        assert code == 2
        assert "offsets: anchor 'Z' is not in the survey" in notes


@pytest.mark.parametrize("z", [0.2, 1.0, 2.0])
def test_under_level_anchors_the_level_radius_is_small_and_holds(both, tmp_path, z):
    truth = circling(30, centre=(4, 3, z))
    log = Log.from_rounds(
        SURVEY, truth.time, simulate.ranges(truth.position, SURVEY.positions, sigma=0.1)
    )
    pytracker.write_log(tmp_path / "walk.csv", log)
    live = both(
        (tmp_path / "walk.csv").read_text(), SURVEY, ["--emit=nmea", "--origin=0,0"], settings=""
    )[0]
    fixes = [line.split(",") for line in live[1].splitlines()[::2]][20:]
    assert {(gga[6], gga[9]) for gga in fixes} == {("1", "")}
    places = np.array([[float(gga[4]) * 1855.32, float(gga[2]) * 1842.9] for gga in fixes])
    radius = np.array([float(gga[8]) for gga in fixes])
    assert np.mean(np.linalg.norm(places - truth.position[20:, :2], axis=1) < radius) > 0.9
    assert np.median(radius) < 0.5
    assert "give --height or --side" in live[2].splitlines()[0]


def test_an_origin_does_nothing_for_mavlink_alone(cli, tmp_path):
    (tmp_path / "log").write_text("\n".join(walks.written("ros")))
    with autopilot() as (_, url):
        notes = cli("track", tmp_path / "log", "--mavlink", url, "--origin=47,8", "--speed=1000")[2]
    assert "warning: --origin has no effect" in notes
