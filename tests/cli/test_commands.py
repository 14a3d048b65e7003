import csv
import io
import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import pytracker
from pytracker import simulate
from pytracker.cli.main import COMMANDS
from pytracker.logs.writing.writers import write_simulated
from tests.scenes import CEILING, ROOM, changed, circling
from tests.support import recording

FILES = "ranges.csv --anchors anchors.csv"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Run a command line in a folder that holds the standard walk."""
    monkeypatch.chdir(tmp_path)
    truth = circling(30)
    write_simulated(
        ".", simulate.measure(ROOM, truth, simulate.Noise(bias=0.3), round_robin=False), truth
    )
    return lambda line: cli(*shlex.split(line))


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, command):
    code, text, _ = cli(command, "--help")
    assert code == 0
    assert text.isascii()


def test_the_demo_prints_the_papers_comparison(cli):
    final = json.loads(cli("demo", "--json")[1])["final_error"]
    assert final["tracker"] < 1e-8 < final["triple_momentum"] < final["gradient_descent"]
    assert "gradient descent        0.17" in cli("demo")[1]


def test_design(run):
    report = json.loads(run("design --m 0.1 --L 6 --json")[1])
    assert [report[key] for key in ("alpha", "gamma", "rate")] == pytest.approx(
        [1 / 3, 2 / 6.1, 0.98346994]
    )
    assert report["globally_convergent"] is True
    assert "Re H is" in run("design --m 0.1 --L 6 --method heavy-ball")[1]
    assert json.loads(run("design --m 1 --L 2 --gains 9 1 0 --json")[1])["noise_gain"] is None
    quiet, fastest = (
        json.loads(run(f"design --anchors anchors.csv --json {more}")[1])
        for more in ("", "--method tracker")
    )
    assert quiet["globally_convergent"]
    assert quiet["worst_error"] < fastest["worst_error"] / 1.5


def test_track_scores_well_on_a_recording_with_no_options(cli):
    folder = recording("cuhksz-fast")
    code, text, notes = cli("track", folder / "ranges.csv", "--anchors", folder / "anchors.csv")
    table = np.array([[row[key] for key in ("time", "x", "y")] for row in rows(text)], float)
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    table = table[table[:, 0] >= table[0, 0] + 5]
    squares = sum(
        (table[:, k] - np.interp(table[:, 0], truth[:, 0], truth[:, k])) ** 2 for k in (1, 2)
    )
    assert code == 0
    assert np.sqrt(squares.mean()) <= 0.5 * 0.137
    assert "range_sigma =" in notes


def test_track_writes_every_bit_and_empty_cells_before_a_fix(run):
    log = simulate.measure(CEILING, circling(20, 40, (4, 3, 1)), round_robin=True)
    write_simulated(".", log, circling(20, 40, (4, 3, 1)))
    code, text, notes = run(f"track {FILES}")
    assert text.startswith("time,x,y,z,vx,vy,vz,status,radius\n0.0,,,,,,,no_fix,\n")
    found = np.genfromtxt(text.splitlines()[1:], np.float32, delimiter=",")
    assert all(cell == str(np.float32(cell)) for cell in text.splitlines()[-1].split(",")[1:7])
    np.testing.assert_array_equal(found[:, 1:4], pytracker.track(log).position)
    assert "One was assumed; --side, --height or --bounds" in notes
    assert run(f"track {FILES} --truth truth.csv -o out.csv")[:2] == (code, "")
    assert Path("out.csv").read_text() == text
    assert {row["z"] for row in rows(run(f"track {FILES} --height 1")[1])} == {"", "1.0"}


def test_track_calibrates_and_smooths_as_python_does_and_doubts_a_wrong_survey(run):
    log = simulate.measure(ROOM, circling(), simulate.Noise(bias=0.3))
    write_simulated(".", log, circling())
    for flags, expected in {
        "": pytracker.track(log),
        "--no-calibrate": pytracker.track(log, calibrate=False),
        "--smooth": pytracker.smooth(log),
    }.items():
        _, text, notes = run(f"track {FILES} {flags}")
        dtype = float if flags == "--smooth" else np.float32
        found = np.genfromtxt(text.splitlines()[1:], dtype, delimiter=",")
        np.testing.assert_array_equal(found[:, 1:3], expected.position)
        assert ("common offset of" in notes) == (flags != "--no-calibrate")
        assert "warning" not in notes
    pytracker.write_survey("anchors.csv", pytracker.Survey([ROOM[i] for i in (3, 1, 2, 0)]))
    for command in (f"tune {FILES} -o s.toml", f"track {FILES} --settings s.toml"):
        assert run(command)[2].count("warning: the ranges disagree with the survey") == 1


def test_track_names_a_lying_anchor_and_an_undetermined_layout(run):
    truth = circling()
    log = simulate.measure(ROOM, truth)
    write_simulated(
        ".", changed(log, value=log.value + 40 * (log.anchor == 2) * (log.time < 30)), truth
    )
    assert "anchor '2' is suspect" in run(f"track {FILES}")[2]
    write_simulated(".", log.select(log.anchor == 0), truth)
    assert "undetermined" in run(f"track {FILES}")[2]


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("--bounds -1,9,-2.5,7 ranges.csv", "-1:9,-2.5:7"),
        ("--bounds -1 9 -25e-1 7 ranges.csv", "-1:9,-2.5:7"),
        ("--bounds -1, 9, -2.5, 7 ranges.csv", "-1:9,-2.5:7"),
        ("ranges.csv --bounds '-1 9 -2.5 7'", "-1:9,-2.5:7"),
        ("--bounds=-1:9,-2.5:7 ranges.csv", "-1:9,-2.5:7"),
        ("--bounds -1:9 -2.5:7 -- ranges.csv", "-1:9,-2.5:7"),
        ("--bounds -1 9 -2.5 7 12", "-1:9,-2.5:7"),
        ("--bounds -1,9,-2.5,7 12", "-1:9,-2.5:7"),
        ("--bounds :9,0: ranges.csv", "-inf:9,0:inf"),
        ("--bounds -inf 9 0 inf ranges.csv", "-inf:9,0:inf"),
    ],
)
def test_bounds_are_read_in_any_form_and_leave_the_log(run, words, shown):
    Path("12").write_bytes(Path("ranges.csv").read_bytes())
    code, _, notes = run(f"track --anchors anchors.csv {words}")
    assert code == 0
    assert f"bounds = {shown}\n" in notes


def test_tune_keeps_the_bounds_and_the_flag_overrides_the_file(run):
    truth = circling(15, 10, (4, 3, 1))
    write_simulated(".", simulate.measure(CEILING, truth), truth)
    assert run(f"tune --bounds -1 9 0 7 0 2 {FILES} --no-calibrate -o s.toml")[0] == 0
    assert pytracker.read_settings("s.toml").bounds == ((-1, 9), (0, 7), (0, 2))
    assert run("export --anchors anchors.csv --settings s.toml --bounds 0:7,0:8,0:3 -o c")[0] == 0
    assert "bounds of z = 0.0 to 3.0" in Path("c/pt_config.c").read_text()


def test_simulate_warns_of_a_path_outside_the_bounds(run):
    line = "simulate --anchors anchors.csv --runs 1 --duration 8 --bounds"
    assert "leaves the bounds" in run(f"{line} 0,5,0,6")[2]
    assert "leaves the bounds" not in run(f"{line} 0,8,0,6")[2]


def test_tune_then_track_then_compare(run):
    assert "m before" in run(f"tune {FILES} --truth truth.csv -o s.toml")[2]
    assert (
        "after the first 5 s: 0.0" in run(f"track {FILES} --settings s.toml --truth truth.csv")[2]
    )
    assert run(f"tune {FILES} --no-calibrate -o s.toml")[0] == 0
    assert pytracker.read_settings("s.toml").offsets == {}
    assert len(json.loads(run(f"compare {FILES} --truth truth.csv --json")[1])["rmse"]) == 6


@pytest.mark.parametrize(
    "more",
    [
        "--path line",
        "--path wander --kind tdoa --round-robin",
        "--path truth.csv --dropout 0.2 --spike-rate 0.05",
        "--path rectangle --kind arrival --signal-speed 343",
    ],
)
def test_a_simulated_log_can_be_tracked(run, more):
    code, table, _ = run(f"simulate --anchors anchors.csv -o sim --runs 20 {more}")
    assert code == 0
    assert "Cramer-Rao" in table
    notes = run(
        "track sim/ranges.csv --anchors sim/anchors.csv --truth sim/truth.csv --signal-speed 343"
    )[2]
    assert "after the first 5 s: 0.0" in notes


PLOTS = [
    "demo --plot",
    "design --m 1 --L 1 --plot",
    f"track {FILES} --plot",
    f"track {FILES} --truth truth.csv --plot",
    f"compare {FILES} --truth truth.csv --plot",
    "simulate --anchors anchors.csv --map",
]


@pytest.mark.parametrize("line", PLOTS)
def test_pictures_are_drawn_or_the_extra_is_named(run, line, monkeypatch):
    assert run(f"{line} picture.png")[0] == 0
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run(f"{line} other.png")[::2] == (
        2,
        "pytracker: this needs matplotlib, which is not installed: "
        'in the pytracker checkout, run pip install ".[plot]"\n',
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("track absent.csv --anchors anchors.csv -o kept", "absent.csv: cannot be read"),
        ("track . --anchors anchors.csv -o kept", "cannot be read"),
        ("track ranges.csv -o kept", "--anchors"),
        ("track anchors.csv --anchors ranges.csv -o kept", "ranges.csv, line 1: expected a header"),
        (f"track {FILES} --settings anchors.csv -o kept", "anchors.csv: is not valid TOML"),
        (f"track {FILES} --height 1 -o kept", "anchors.csv: height needs"),
        (f"track {FILES} --bounds 0,0,7,8 -o kept", "--bounds of x .* Give XMIN,XMAX,YMIN,YMAX"),
        (f"track --bounds 0 7 0 {FILES} -o kept", "needs 4 or 6 numbers, not '0 7 0'. Give XMIN"),
        (f"track {FILES} --bounds 0:7:0,8 -o kept", "needs 4 or 6 numbers"),
        (f"track {FILES} --bounds 0 7 0 8 0 3 -o kept", "anchors.csv: bounds of z need anchors"),
        (f"track {FILES} --rate 0 -o kept", "rate must be"),
        (f"track {FILES} --encoding klingon", "encoding"),
        (f"track {FILES} --plot picture.txt -o kept", "must end in"),
        (f"track {FILES} --plot absent/picture.png -o kept", "cannot be written"),
        (f"track {FILES} -o ranges.csv", "is also an input"),
        (f"track {FILES} -o .", "is a folder"),
        ("track", "give log files"),
        ("track --serial absent --anchors anchors.csv -o kept", "cannot be opened"),
        (f"tune {FILES} --truth late.csv -o kept", "late.csv: the truth .* does not overlap"),
        (f"tune {FILES} --truth truth.csv --truth-unit mm -o kept", "another frame"),
        ("design --m 1", "give either"),
        ("design --m 2 --L 1", "L must be"),
        ("design --m nan --L 1", "m must be finite"),
        ("simulate --anchors anchors.csv", "say what to make"),
        ("simulate --anchors anchors.csv -o sim --duration 1e12", "duration times rate"),
        ("simulate --anchors anchors.csv --runs 0", "runs must be"),
        ("simulate --anchors anchors.csv -o sim --bias 1 2", "bias must have 1 or 4"),
        ("simulate --anchors anchors.csv -o sim --path spiral", "--path must be circle"),
        ("track ranges.csv ./ranges.csv --anchors anchors.csv", "given more than once"),
        ("design --m 1 --L 2 --decay 0.1", "--decay: rate must be"),
        ("demo -o kept", "is not a folder"),
        ("export -o folder", "--anchors"),
        ("export --anchors anchors.csv -o kept", "is not a folder"),
        ("vectors --steps 0 -o kept", "steps must be"),
        ("verify anchors.csv truth.csv", "anchors.csv, line 1: does not start as test vectors"),
    ],
)
def test_bad_input_gives_one_message_and_touches_no_file(run, line, message):
    Path("kept").write_text("as it was")
    Path("late.csv").write_text("time,x,y\n900,1,1\n990,2,2\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, text, error = run(line)
    assert (code, text, error.count("\n")) == (2, "", 1)
    assert re.search(message, error)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("line", ["demo", "simulate --anchors anchors.csv"])
def test_a_simulation_overwrites_only_another_simulation(run, line):
    real = Path("ranges.csv").read_bytes()
    Path("simulated.txt").unlink()
    code, _, error = run(f"{line} -o .")
    assert (code, Path("ranges.csv").read_bytes()) == (2, real)
    assert "has ranges.csv but is not a simulation" in error
    assert [run(f"{line} -o new")[0] for _ in range(2)] == [0, 0]


def test_a_simulation_may_go_beside_its_own_survey(run):
    Path("site").mkdir()
    survey = "Anchor;X;Y\nA;0;0\nB;8;0\nC;0;6\n"
    Path("site/anchors.csv").write_text(survey)
    assert run("simulate --anchors site/anchors.csv -o site")[0] == 0
    assert Path("site/anchors.csv").read_text() == survey


def test_the_version_is_printed(cli):
    assert cli("--version")[:2] == (0, f"pytracker {pytracker.__version__}\n")


def test_a_serial_port_names_its_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    code, _, notes = run("track --serial absent")
    assert code == 2
    assert 'pip install ".[serial]"' in notes
