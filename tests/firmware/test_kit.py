"""Export, vectors and verify on the desk."""

import dataclasses
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pytracker
from pytracker import InputError, Settings, Survey, firmware
from pytracker.firmware import c_text
from pytracker.firmware.exercise import exercise
from pytracker.firmware.programs import replay
from pytracker.reference.locator import REVISION
from tests import hostile
from tests.firmware import ordeal
from tests.firmware.ports import STORED, port_output, run_folder
from tests.scenes import BOX, ROOM
from tests.support import DTYPES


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


def test_bias_sigma_and_bounds_reach_c_in_its_own_frame(tmp_path):
    settings = Settings(bias_sigma=0.1, bounds=[(499999.5, 500009), (None, 5500007)])
    firmware.export(tmp_path, np.add(ROOM, [5e5, 55e5]), settings)
    assert run_folder(tmp_path, "-Wall", "-Wextra", "-Werror") == b"pytracker self-test passed\n"
    config = (tmp_path / "pt_config.c").read_text()
    assert re.search(r"0x1\.99999ap-4f, +/\* bias_sigma = 0\.1 ", config)
    assert "{-0x1.2p+2f, 0x1.4p+2f}, /* bounds of x = -4.5 to 5.0 */" in config
    assert "{-0x1.e848p+19f, 0x1p+2f}, /* bounds of y" in config
    assert "{0x0p+0f, 0x0p+0f}, /* bounds of z: none */" in config
    (tmp_path / "pt_config.c").write_text(config.replace("{-0x1.e848p+19f", "{-0x1.e847p+19f"))
    assert b"not as exported" in run_folder(tmp_path)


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
@pytest.mark.parametrize("program", ["rule", "toa", "locator"])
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


@pytest.mark.parametrize(
    "name",
    [
        "sqrt-1",
        "rule-1",
        "toa-1",
        "int_rule-1",
        "int_toa-1",
        f"locator-{REVISION}",
        f"odometer-{REVISION}",
        *(ordeal.path(name).stem for name in ordeal.RUNS),
    ],
)
def test_the_reference_gives_the_bits_of_stored_vectors(name, tmp_path):
    vectors = firmware.read_vectors(STORED / f"{name}.vectors")
    assert firmware.verify(
        vectors, port_output(tmp_path / "o", vectors, replay(vectors, vectors.real))
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("vectors 1", "vectors 3", "version '3'"),
        ("vectors 1", "vectors 2", "needs 'revision N'"),
        ("set period", "set bias_sigma 0x00000000\nset period", "not those of the locator"),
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


@pytest.mark.parametrize("kind", ["range", "tdoa", "arrival"])
@pytest.mark.parametrize("count", [1, 2, 3, 8])
def test_the_walk_has_as_many_steps_as_asked(count, kind):
    if count == 1 and kind == "tdoa":
        count = 4
    for steps in (1, 2, 3, 5, 7, 20):
        walk = exercise(Survey(BOX[:count]), Settings(kind=kind), steps, upsets=True)
        assert len(np.unique(walk.time)) == steps


def test_the_walk_has_a_first_outlier_a_jump_and_an_anchor_that_returns():
    inputs = firmware.make_vectors(steps=100).inputs
    ranges = np.array([row[4::4] for row in inputs[:17]])
    here, across = (np.linalg.norm(np.subtract(ROOM, at), axis=1) for at in ([6, 3], [2.1, 2.2]))
    np.testing.assert_allclose(ranges[0] - here, [0, 0, 4, 0], atol=0.3)
    assert np.abs(ranges[15] - across).max() > 3.5
    np.testing.assert_allclose(ranges[16], across, atol=0.3)
    assert [step for step, row in enumerate(inputs[:80]) if 3 not in row[2::4]] == [*range(41, 65)]


def test_the_walk_stays_within_the_bounds():
    settings = Settings(range_sigma=1e-3, bounds=[(1, 2), (4, None), (2.5, 2.75)])
    walk = exercise(Survey(BOX), settings, 60, upsets=True)
    found = pytracker.track(walk, dataclasses.replace(settings, bounds=None))
    position = found.position[found.status == pytracker.Status.TRACKING]
    low, high = np.quantile(position, [0.1, 0.9], axis=0)
    assert (low > [1, 4, 2.5]).all()
    assert (high < [2, np.inf, 2.75]).all()
