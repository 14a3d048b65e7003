"""Exported folders, built for real instruction sets and run in emulators."""

import re
import subprocess

import numpy as np
import pytest

import pytracker
from examples.firmware.emulate import TARGETS, build, run
from pytracker import Settings, firmware, simulate
from tests.scenes import BOX, CEILING, ROOM, circling
from tests.support import ROOT, need_tools, read_recording, without_fma_guard

PASSED = "pytracker self-test passed\n"


def on_target(name, folder, *flags, sources=None, given=""):
    need_tools(*TARGETS[name].tools)
    image = folder / "image.elf"
    build(TARGETS[name], sources or sorted(folder.glob("*.c")), image, [*flags, "-Wall", "-Werror"])
    return run(TARGETS[name], image, given)


@pytest.mark.parametrize("level", ["-O2", "-Os"])
@pytest.mark.parametrize("name", TARGETS)
class TestEachTarget:
    """With the compiler's default mode, in which it is free to fuse, and no special flag."""

    def test_a_recording(self, name, level, tmp_path):
        log, _ = read_recording("isas-walk1")
        firmware.export(tmp_path, log, Settings(range_sigma=0.11, agility=0.3), steps=150)
        assert on_target(name, tmp_path, level) == (0, PASSED)

    def test_a_simulation_with_odometry_compiled_as_cxx(self, name, level, tmp_path):
        firmware.export(
            tmp_path, ROOM, Settings(scale=1.01, offsets={"1": 0.2}, heading_sigma=0.04)
        )
        assert on_target(name, tmp_path, level, "-xc++") == (0, PASSED)


@pytest.mark.parametrize("flags", ["-Ofast", "-Ofast -xc++", "-Os -ffast-math"])
@pytest.mark.parametrize("name", ["cortex-m4f", "avr"])
def test_gcc_gives_the_same_bits_under_fast_math(name, flags, tmp_path):
    firmware.export(tmp_path, ROOM, Settings(heading_sigma=0.04))
    assert on_target(name, tmp_path, *flags.split()) == (0, PASSED)


@pytest.mark.parametrize(
    ("anchors", "settings"),
    [
        (BOX, Settings(kind="tdoa")),
        (BOX, Settings(kind="arrival", speed=343)),
        (CEILING, Settings(height=1, odometry_sigma=0.02)),
        (ROOM, Settings(kind="tdoa", odometry_sigma=0.02)),
        (ROOM, Settings(alpha=0.2, gamma=0.15, period=0.1)),
        (CEILING, Settings(bias_sigma=0.15, bounds=[(0, 7), (None, 8), (0, 2)])),
    ],
    ids=["tdoa", "arrival", "height and odometry", "tdoa and odometry", "scalar", "bounds"],
)
@pytest.mark.parametrize("name", ["cortex-m4f", "avr"])
def test_the_other_kinds_and_shapes(name, anchors, settings, tmp_path):
    firmware.export(tmp_path, anchors, settings)
    assert on_target(name, tmp_path, "-O2") == (0, PASSED)


@pytest.mark.parametrize("name", TARGETS)
def test_the_integer_steps_on_a_wide_site_link_no_floating_point(name, tmp_path):
    firmware.export(tmp_path, np.multiply(BOX, 40), steps=40, programs=["int_rule", "int_toa"])
    (tmp_path / "main.c").write_text(
        '#include "pt_selftest.h"\n#include <stdio.h>\nint main(void) { return pt_selftest(puts); }'
    )
    sources = [tmp_path / file for file in ("main.c", "pt_selftest.c", "pt_int.c")]
    output = on_target(name, tmp_path, "-Os", "-DPT_SELFTEST_DUMP", sources=sources)[1]
    assert output.endswith("passed, in part\n")
    (tmp_path / "output.txt").write_text(output)
    for program in ("int_rule", "int_toa"):
        vectors = firmware.read_vectors(tmp_path / f"{program}.vectors")
        assert firmware.verify(vectors, tmp_path / "output.txt")
    symbols = subprocess.check_output([f"{TARGETS[name].prefix}nm", tmp_path / "image.elf"])
    assert not re.search(rb"__aeabi_[fd]|__\w+[sd]f\d|sqrt", symbols)


@pytest.mark.parametrize("level", ["-O2", "-Os"])
def test_link_time_optimisation_fuses_nothing(level, tmp_path):
    firmware.export(tmp_path, ROOM, Settings(heading_sigma=0.05))
    assert on_target("cortex-m4f", tmp_path, level, "-flto") == (0, PASSED)


@pytest.mark.parametrize("level", ["-O2", "-Os"])
def test_float64_on_the_m7(level, tmp_path):
    firmware.export(tmp_path, read_recording("hanyang-los-a1")[0], steps=400, dtype="float64")
    assert on_target("cortex-m7", tmp_path, level) == (0, PASSED)


@pytest.mark.parametrize("level", ["-O2", "-Os"])
def test_odometry_in_float64_on_the_m7(level, tmp_path):
    firmware.export(tmp_path, ROOM, dtype="float64", programs=["odometer"])
    code, output = on_target("cortex-m7", tmp_path, level)
    assert code == 0
    assert "odometer matches in 80 steps" in output


@pytest.mark.parametrize(
    ("settings", "gain", "field"),
    [
        (Settings(), "agility", "radius|position|velocity"),
        (Settings(alpha=0.2, gamma=0.15, period=0.1), "gamma", "position|velocity"),
        (Settings(), "speed", "not as exported"),
    ],
)
def test_the_self_test_fails_when_a_gain_is_off_by_one_bit(settings, gain, field, tmp_path):
    firmware.export(tmp_path, ROOM, settings)
    nudged = float(np.nextafter(np.float32(getattr(settings, gain)), np.float32(0))).hex()
    config = tmp_path / "pt_config.c"
    config.write_text(re.sub(rf"\S+(?=, +/\* {gain} =)", f"{nudged}f", config.read_text()))
    code, output = on_target("cortex-m4f", tmp_path, "-O2")
    assert code == 1
    assert re.search(rf"FAILED: locator step \d+ differs in .*({field})", output)


@pytest.mark.parametrize("name", ["cortex-m4f", "rv32imafc"])
def test_verify_names_a_fused_build(name, cli, tmp_path):
    firmware.export(tmp_path, ROOM)
    for fused in (False, True):
        folder = without_fma_guard(tmp_path) if fused else tmp_path
        (tmp_path / "output.txt").write_text(
            on_target(name, folder, "-O2", "-DPT_SELFTEST_DUMP")[1]
        )
        for program in ("rule", "toa", "locator"):
            code, verdict, _ = cli(
                "verify", tmp_path / f"{program}.vectors", tmp_path / "output.txt"
            )
            assert code == fused
            assert ("fused multiply-add" if fused else "match, bit for bit") in verdict


@pytest.mark.parametrize("name", ["cortex-m0", "cortex-m4f", "rv32imac"])
def test_the_bare_metal_example_reads_ranges_and_prints_positions(name, tmp_path):
    log = simulate.measure(ROOM, circling(3, 40), round_robin=True)
    firmware.export(tmp_path, ROOM)
    lines = [
        f"{t * 1e6:.0f} {a} {r * 1000:.0f}\n"
        for t, a, r in zip(log.time, log.anchor, log.value, strict=True)
    ]
    sources = [ROOT / "examples/firmware/tag.c", *sorted(tmp_path.glob("pt_*.c"))]
    code, output = on_target(
        name, tmp_path, "-Os", f"-I{tmp_path}", sources=sources, given="".join(lines)
    )
    printed, track = np.loadtxt(output.splitlines()), pytracker.track(log, Settings())
    assert code == 0
    assert printed[:, 0].tolist() == track.status.tolist()
    np.testing.assert_allclose(printed[4:, 1:3] / 1000, track.position[4:], atol=0.002)
