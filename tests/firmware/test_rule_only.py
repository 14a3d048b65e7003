"""Exports without the locator, the examples in C, and the port in JavaScript."""

import json
import subprocess

import numpy as np
import pytest

import pytracker
from pytracker import InputError, Survey, design, firmware
from tests.firmware.test_targets import PASSED, on_target
from tests.scenes import ROOM
from tests.support import CSRC, ROOT, need_tools

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror"]


def on_desk(folder, *words):
    subprocess.run(["cc", *STRICT, *words, "-lm", "-o", folder / "program"], check=True)
    return subprocess.check_output([folder / "program"], text=True)


@pytest.mark.parametrize("level", ["-O0", "-Os", "-O2"])
@pytest.mark.parametrize(
    "flags", ["--rule-only", "--rule-only --programs int_rule,int_toa", "--order 1 --frequency 0.1"]
)
def test_it_passes_on_the_desk_and_on_a_cortex_m0(cli, tmp_path, flags, level):
    pytracker.write_survey(tmp_path / "anchors.csv", Survey(ROOM))
    assert (
        cli("export", "--anchors", tmp_path / "anchors.csv", *flags.split(), "-o", tmp_path)[0] == 0
    )
    assert not list(tmp_path.glob("*locator*"))
    assert on_desk(tmp_path, level, *tmp_path.glob("*.c")) == PASSED
    assert on_target("cortex-m0", tmp_path, level) == (0, PASSED)


@pytest.mark.parametrize("program", ["rule", "int_rule", "rule --order 3"])
def test_the_rule_alone_needs_no_anchors_and_replaces_a_whole_export(cli, tmp_path, program):
    firmware.export(tmp_path, ROOM, steps=3)
    assert cli("export", "--programs", *program.split(), "-o", tmp_path)[0] == 0
    assert len(list(tmp_path.iterdir())) <= 16
    assert on_desk(tmp_path, *tmp_path.glob("*.c")) == PASSED


def test_the_designed_gains_are_in_the_configuration_and_the_self_test(cli, tmp_path):
    flags = ["--m", 1, "--L", 4, "--decay", 0.9]
    designed = json.loads(cli("design", *flags, "--json")[1])
    cli("export", *flags, "-o", tmp_path)
    wanted = np.float32([designed[name] for name in ("alpha", "beta", "gamma")]).tolist()
    assert firmware.read_vectors(tmp_path / "rule.vectors").setup["gains"] == wanted
    defined = (tmp_path / "pt_config.h").read_text().split("PT_GAINS {")[1].split("}")[0]
    assert [float.fromhex(word.rstrip("f")) for word in defined.split(", ")] == wanted


def test_the_flags_for_noise_design_the_same_gains_in_both_commands(cli, tmp_path):
    pytracker.write_survey(tmp_path / "anchors.csv", Survey(ROOM))
    for noise in (["--rate", 50], ["--sigma", 0.3, "--acceleration", 2], []):
        flags = ["--anchors", tmp_path / "anchors.csv", *noise]
        designed = json.loads(cli("design", *flags, "--json")[1])
        assert "warning" not in cli("export", *flags, "--rule-only", "-o", tmp_path)[2]
        gains = firmware.read_vectors(tmp_path / "toa.vectors").setup["gains"]
        assert gains == pytest.approx([designed["alpha"], 1, designed["gamma"]], rel=1e-4)


@pytest.mark.parametrize(
    "flags", ["--m 1 --L 4 --height 1", "--order 3 --sigma 1", "--rule-only --two-way"]
)
def test_a_flag_without_effect_is_pointed_out(cli, tmp_path, flags):
    idle = [word for word in flags.split() if word.startswith("--")][-1]
    assert f"{idle} has no effect" in cli("export", *flags.split(), "-o", tmp_path)[2]


@pytest.mark.parametrize(
    ("known", "z"),
    [
        ({"bounds": [(0, 8), (0, 6), (0, 2)]}, 1),
        ({"bounds": [(0, 8), (0, 6), (3, None)]}, 4),
        ({"height": 0.5}, 0.5),
    ],
)
def test_under_level_anchors_the_exported_start_leads_to_the_tag(tmp_path, known, z):
    anchors = np.column_stack([ROOM, [2.5] * len(ROOM)])
    firmware.export(tmp_path, anchors, pytracker.Settings(**known), rule_only=True)
    setup = firmware.read_vectors(tmp_path / "toa.vectors").setup
    gains = pytracker.Gains(**dict(zip(("alpha", "beta", "gamma"), setup["gains"], strict=True)))
    ranges = pytracker.simulate.ranges([[2, 4, z]] * 1000, anchors)
    found = pytracker.ToaTracker(gains, anchors, setup["start"]).run(ranges)
    assert found.estimate[-1] == pytest.approx([2, 4, z], abs=1e-3)


def test_a_corridor_is_pointed_out(tmp_path):
    with pytest.warns(pytracker.InputWarning, match="poorly in one direction"):
        firmware.export(tmp_path, [[0, 0], [30, 0], [30, 2], [0, 2]], rule_only=True)


def test_what_does_not_go_together_is_refused(tmp_path):
    third = design.for_motion(1, 3, order=3)
    for options, cause in [
        ({"programs": ["toa"]}, "needs anchors"),
        ({"programs": ["int_rule"], "gains": third}, "only the paper's rule"),
        ({"source": ROOM, "programs": ["locator"], "gains": third}, "works out its own"),
        ({"programs": ["motion"], "gains": design.optimal(1, 3)}, "order other than 2"),
        ({"source": ROOM, "sector": (1, 2)}, "not stable .* among the anchors"),
        ({"sector": (1, 40), "gains": third}, "not stable .* that were given"),
        ({"source": [[0, 0], [4, 0], [8, 0]], "rule_only": True}, "meets their line"),
        ({"source": [[0, 0], [10, 0.1], [20, 0]], "rule_only": True}, "meets their line"),
        ({"source": np.column_stack([ROOM, [3] * 4]), "rule_only": True}, "bounds= or height="),
        ({}, "or rule_only=True"),
    ]:
        with pytest.raises(InputError, match=cause):
            firmware.export(tmp_path, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "sources", "printed"),
    [
        ("rule", ["pt_rule.c"], "minimum at 1.000, moving by 0.010\n"),
        ("toa", ["pt_rule.c", "pt_toa.c"], "tag at 6.000, 2.000\n"),
    ],
)
def test_the_examples_need_only_five_files(tmp_path, name, sources, printed):
    for file in ["pytracker.h", "pt_real.h", "pt_rule.h", *sources]:
        (tmp_path / file).write_bytes((CSRC / file).read_bytes())
    example = ROOT / "examples" / f"{name}.c"
    assert on_desk(tmp_path, f"-I{tmp_path}", example, *tmp_path.glob("*.c")) == printed


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("program", ["rule", "toa"])
def test_the_port_in_javascript_matches(cli, tmp_path, program, dtype):
    need_tools("node")
    vectors, output = tmp_path / "vectors", tmp_path / "output"
    cli("vectors", "--program", program, "--precision", dtype, "--steps", 100, "-o", vectors)
    output.write_bytes(subprocess.check_output(["node", ROOT / "examples" / "port.js", vectors]))
    assert cli("verify", vectors, output)[:2] == (0, "All 100 steps match, bit for bit.\n")
