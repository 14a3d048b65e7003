"""What the self-test reports, and the cause that verify names, for ports with known faults."""

import platform
from fractions import Fraction

import numpy as np
import pytest

from pytracker import InputError, Settings, firmware
from pytracker.firmware.programs import PROGRAMS
from tests.firmware.ports import port_output, run_folder
from tests.scenes import BOX, ROOM

# Newton's iteration in float, as small C libraries have it: sometimes one bit off.
NEWTON = """
float sqrtf(float x) {
    float root = x > 1 ? x : 1;
    for (int i = 0; i < 80; i++) root = (root + x / root) / 2;
    return x == 0 || x + x == x ? x : root;
}
"""
FLUSH = "__attribute__((constructor)) static void f(void) { __builtin_ia32_ldmxcsr(0x%X); }"
USUAL = [name for name in PROGRAMS if name != "odometer"]
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="sets an x86 control register")


def dumped(folder, *flags):
    """The self-test's report, and verify's verdict on each program."""
    output = folder / "output.txt"
    output.write_bytes(run_folder(folder, "-DPT_SELFTEST_DUMP", *flags))
    report = [line for line in output.read_text().splitlines() if not line.startswith("out ")]
    return report, {
        name: firmware.verify(firmware.read_vectors(folder / f"{name}.vectors"), output)
        for name in USUAL
    }


def spoil(folder, program):
    """Change the last word of a program's embedded vectors."""
    header = folder / "pt_selftest_vectors.h"
    text = header.read_text()
    at = text.rindex("0x", 0, text.index("};", text.index(f"pt_{program}_words")))
    header.write_text(f"{text[:at]}0x10000000 ^ {text[at:]}")


def test_each_program_is_reported_after_a_failure(tmp_path):
    firmware.export(tmp_path, ROOM, steps=3)
    spoil(tmp_path, "rule")
    spoil(tmp_path, "locator")
    lines = run_folder(tmp_path).decode().splitlines()
    assert [line.split()[0] for line in lines[:-1]] == USUAL
    assert "toa matches in 3 steps" in lines
    assert "locator step 3 differs in pt_config, which is not as exported" in lines
    assert lines[-1] == "pytracker self-test FAILED: rule step 2 differs in estimate"


@on_x86
@pytest.mark.parametrize(("mode", "dtype"), [(0x9F80, "float32"), (0x1FC0, "float64")])
def test_flushing_of_results_or_operands_is_a_note_that_verify_explains(mode, dtype, tmp_path):
    firmware.export(tmp_path, ROOM, steps=24, dtype=dtype)
    (tmp_path / "flush.c").write_text(FLUSH % mode)
    report, verdicts = dumped(tmp_path)
    assert report[-2:] == [
        "note: subnormal numbers are flushed to zero",
        "pytracker self-test passed",
    ]
    assert verdicts.pop("rule").cause.startswith("flush to zero")
    assert verdicts.pop("motion").cause.startswith("flush to zero")
    assert all(verdicts.values())


@on_x86
def test_flushing_excuses_no_other_difference(tmp_path):
    firmware.export(tmp_path, ROOM, steps=24)
    (tmp_path / "flush.c").write_text(FLUSH % 0x9FC0)
    spoil(tmp_path, "rule")
    assert run_folder(tmp_path).endswith(b"FAILED: rule step 23 differs in estimate\n")


def test_a_root_that_is_not_correctly_rounded_is_named(tmp_path):
    firmware.export(tmp_path, ROOM, steps=24)
    (tmp_path / "newton.c").write_text(NEWTON)
    report, verdicts = dumped(tmp_path, "-fno-builtin")
    assert "differs in root, which is not correctly rounded" in report[-1]
    assert verdicts["rule"]
    for name in ("sqrt", "toa", "locator"):
        assert verdicts[name].cause.startswith("a square root that is not correctly rounded")
        assert "fused" not in verdicts[name].cause


@pytest.mark.parametrize(
    ("program", "banner", "doubted"),
    [("toa", "", True), ("toa", "out sqrt 0 4.0 2.0", False), ("rule", "out sqrt 0 4 3", False)],
)
def test_the_root_is_doubted_only_where_it_is_used_and_unseen(program, banner, doubted, tmp_path):
    vectors = firmware.make_vectors(program, steps=3)
    rows = [list(row) for row in vectors.outputs]
    rows[2][1] = np.nextafter(rows[2][1], np.float32(9))
    cause = firmware.verify(
        vectors, port_output(tmp_path / "o", vectors, rows, banner=banner)
    ).cause
    assert cause.startswith("fused multiply-add")
    assert ("sqrtf" in cause) == doubted


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sqrt_vectors_lie_near_ties(dtype):
    for square, root in firmware.make_vectors("sqrt", steps=24, dtype=dtype).outputs:
        exact, near, unit = (Fraction(float(x)) for x in (square, root, np.spacing(root)))
        assert 0.35 < abs(exact - near**2) / (2 * near * unit) < 0.5


def port(vectors, fault=None):
    """The rule and the TOA step from their equations, with the term `fault` a tenth too small."""

    def term(name, value):
        return value * np.float32(0.9) if name == fault else value

    alpha, beta, gamma = vectors.setup["gains"]
    x = estimate = np.array(vectors.setup["start"])
    v = np.zeros_like(x)
    for row in vectors.inputs:
        g = np.zeros_like(x) if vectors.anchors else np.array(row)
        for anchor, measured in zip(vectors.anchors, row, strict=False):
            if measured > 0 or fault == "missing range":
                delta = term("position", x) - term("anchor", np.array(anchor))
                distance = np.sqrt(sum(delta * delta))
                residual = term("distance", distance) - term("range", measured)
                g = g + term("two", 2 * (residual / term("divisor", distance) * delta))
        good = np.isfinite(g).all() or fault == "guard"
        if good:
            move = term("velocity", v) - term("velocity gain", (alpha - gamma) * g)
            estimate = x - term("position gain", gamma * g)
            x = estimate + term("move", move)
            v = term("momentum", beta * move) + term("leak", (1 - beta) * gamma * g)
        yield [0 if good else 3, *x, *v, *estimate]


TERMS = ["velocity", "velocity gain", "position gain", "move", "momentum"]
GRADIENT = ["position", "anchor", "distance", "range", "two", "divisor", "missing range"]


@pytest.mark.parametrize(
    ("program", "settings", "faults"),
    [
        ("rule", None, [*TERMS, "leak", "guard"]),
        ("rule", Settings(alpha=0.1, gamma=0.09, period=0.1), [*TERMS, "leak"]),
        ("toa", None, TERMS + GRADIENT),
    ],
)
def test_the_default_vectors_catch_a_fault_in_each_term(program, settings, faults, tmp_path):
    vectors = firmware.make_vectors(program, None, settings, steps=24)

    def verdict(fault):
        with np.errstate(invalid="ignore"):
            output = port_output(tmp_path / "o", vectors, port(vectors, fault))
        return firmware.verify(vectors, output)

    assert verdict(None)
    for fault in faults:
        assert verdict(fault).cause.startswith(("more than rounding", "another decision")), fault


def test_steps_and_programs_size_the_self_test(cli, tmp_path):
    (tmp_path / "a.csv").write_text("anchor,x,y\nA,0,0\nB,9,0\nC,0,7\n")
    out = tmp_path / "out"
    options = ["--anchors", tmp_path / "a.csv", "-o", out, "--steps", "2", "--programs", "toa,rule"]
    assert "add --rule-only" in cli("export", *options)[2]
    assert (out / "pt_locator.c").exists()
    lines = run_folder(out, "-Wall", "-Wextra", "-Werror").decode().splitlines()
    assert [line for line in lines[:-1] if "is not tested" not in line] == [
        "rule matches in 2 steps",
        "toa matches in 2 steps",
    ]
    assert lines[-1] == "pytracker self-test passed, in part"


@pytest.mark.parametrize(
    "options", [{"steps": 0}, {"programs": []}, {"programs": "toa"}, {"programs": ["toa", "tao"]}]
)
def test_a_bad_size_is_refused_and_nothing_is_written(options, tmp_path):
    with pytest.raises(InputError, match=r"steps|program"):
        firmware.export(tmp_path / "out", BOX, **options)
    assert not (tmp_path / "out").exists()
