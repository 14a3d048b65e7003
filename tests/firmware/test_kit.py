"""Export, vectors and verify on the desk."""

import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytracker import InputError, Settings, Survey, firmware
from pytracker.firmware import c_text, vector_file
from pytracker.firmware.vectors import PROGRAMS, replay
from tests import hostile
from tests.scenes import ROOM
from tests.support import DTYPES

STORED = Path(__file__).resolve().parent.parent / "stored"


def run_folder(folder, *extra):
    subprocess.run(
        ["cc", *sorted(folder.glob("*.c")), *extra, "-lm", "-o", folder / "program"], check=True
    )
    return subprocess.run(folder / "program", capture_output=True).stdout


def port_output(path, vectors, rows, spell=vector_file.spelled):
    lines = (
        f"[log] out {vectors.program} {step} {spell(row)}\r\n" for step, row in enumerate(rows)
    )
    path.write_text("booting\n" + "".join(lines))
    return path


def test_an_export_is_the_same_each_time_and_keeps_other_files(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    for folder in (first, second, second):
        firmware.export(folder, np.add(ROOM, [5e5, 55e5]))
        (folder / "mine.txt").touch()
    assert {p.name: p.read_bytes() for p in first.iterdir()} == {
        p.name: p.read_bytes() for p in second.iterdir()
    }
    assert "PT_ORIGIN_X (500004.0)" in (first / "pt_config.h").read_text()
    assert run_folder(first) == b"pytracker self-test passed\n"


def test_an_export_does_not_overwrite_someone_elses_main(tmp_path):
    (tmp_path / "main.c").write_text("mine")
    with pytest.raises(InputError, match=r"main\.c"):
        firmware.export(tmp_path, ROOM)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("count", [1, 255])
def test_the_smallest_and_largest_surveys_export(count, tmp_path):
    firmware.export(tmp_path, np.random.default_rng(0).uniform(0, 50, (count, 3)))
    assert run_folder(tmp_path) == b"pytracker self-test passed\n"


def test_anchor_names_stay_text(tmp_path):
    names = ['"}; int x = "', "*/ #error /*", "\\", "??/ %n é\t1"]
    firmware.export(tmp_path, Survey(ROOM, names))
    (tmp_path / "main.c").write_text(
        '#include "pt_config.h"\n#include <stdio.h>\n'
        "int main(void) { for (int i = 0; i < 4; i++) puts(pt_anchor_names[i]); }"
    )
    assert run_folder(tmp_path, "-std=c99", "-Wall", "-Werror").decode().splitlines() == names


@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data())
def test_hex_floats_are_exact(dtype, data):
    value = dtype(data.draw(hostile.reals(dtype)))
    text = c_text.literal(value)
    assert float.fromhex(text[:-1] if dtype == np.float32 else text).hex() == float(value).hex()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("program", PROGRAMS)
class TestEachProgram:
    @pytest.fixture
    def vectors(self, program, dtype, tmp_path):
        firmware.write_vectors(
            tmp_path / "v", firmware.make_vectors(program, steps=40, dtype=dtype)
        )
        return firmware.read_vectors(tmp_path / "v")

    def test_a_file_reads_back_and_matches_itself(self, vectors, dtype, tmp_path):
        assert firmware.verify(vectors, tmp_path / "v").steps == 40
        assert firmware.verify(
            vectors, port_output(tmp_path / "o", vectors, replay(vectors, dtype))
        )

    @pytest.mark.parametrize("spell", [repr, lambda x: x.hex()], ids=["decimal", "hex float"])
    def test_a_port_may_print_numbers_as_text(self, vectors, spell, tmp_path):
        def words(row):
            return " ".join(str(w) if isinstance(w, int) else spell(float(w)) for w in row)

        assert firmware.verify(
            vectors, port_output(tmp_path / "o", vectors, vectors.outputs, words)
        )

    @pytest.mark.parametrize("converted", [False, True])
    def test_the_other_precision_is_named(self, vectors, dtype, converted, tmp_path):
        rows = replay(vectors, np.float64 if dtype == np.float32 else np.float32)
        if converted:
            rows = ([w if isinstance(w, int) else dtype(w) for w in row] for row in rows)
        assert (
            "the other precision"
            in firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows)).cause
        )

    def test_a_difference_is_located_and_measured(self, vectors, dtype, tmp_path):
        rows = [list(row) for row in vectors.outputs]
        column = 3 if vectors.program == "locator" else 2
        for _ in range(3):
            rows[11][column] = np.nextafter(rows[11][column], dtype(np.inf))
        verdict = firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows))
        assert (verdict.steps, verdict.ulps) == (11, 3)
        assert verdict.field in ("y", "prediction[1]")
        rows[11][column] += dtype(0.5)
        assert (
            "more than rounding"
            in firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows)).cause
        )
        assert (
            "cut short"
            in firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows[:9])).cause
        )


@pytest.mark.skipif(platform.machine() != "x86_64", reason="sets an x86 control register")
def test_flush_to_zero_is_named(tmp_path):
    firmware.export(tmp_path, ROOM)
    (tmp_path / "flush.c").write_text(
        "__attribute__((constructor)) static void flush(void) { __builtin_ia32_ldmxcsr(0x9FC0); }"
    )
    (tmp_path / "o").write_bytes(run_folder(tmp_path, "-DPT_SELFTEST_DUMP"))
    assert (
        "flush to zero"
        in firmware.verify(firmware.read_vectors(tmp_path / "rule.vectors"), tmp_path / "o").cause
    )


@pytest.mark.parametrize("program", PROGRAMS)
def test_stored_vectors_of_version_1_still_hold(program, tmp_path):
    vectors = firmware.read_vectors(STORED / f"{program}-1.vectors")
    assert firmware.verify(
        vectors, port_output(tmp_path / "o", vectors, replay(vectors, vectors.real))
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("vectors 1", "vectors 2", "version '2'"),
        ("end 12", "", "cut short"),
        ("in 3 ", "in 4 ", "does not belong at step 3"),
        ("set tick", "set tock", "not those of the locator"),
        ("real float32", "real float64", "bits of a float64"),
    ],
)
def test_damaged_vectors_are_refused(old, new, cause, tmp_path):
    (tmp_path / "v").write_text((STORED / "locator-1.vectors").read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        firmware.read_vectors(tmp_path / "v")


def test_settings_of_every_kind_can_be_exercised():
    for settings in (
        Settings(coast_after=30, lost_after=100),
        Settings(tick=1e-3),
        Settings(range_sigma=2, agility=9),
    ):
        statuses = {
            row[1] for row in firmware.make_vectors("locator", None, settings, steps=60).outputs
        }
        assert statuses & {1, 4}
