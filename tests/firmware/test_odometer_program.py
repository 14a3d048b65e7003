"""Odometry in vectors, verify and export, on the desk."""

import itertools

import numpy as np
import pytest

from pytracker import InputError, Settings, Survey, firmware
from pytracker.firmware.programs import odometer, replay
from pytracker.reference.locator import REVISION
from pytracker.values.results import OdometryUse, Result, Status
from tests.firmware.ports import STORED, port_output, run_folder
from tests.scenes import BOX, CEILING, ROOM

PASSED = b"pytracker self-test passed\n"
WHEELS = Settings(odometry_sigma=0.03125, heading_sigma=0.0625)


@pytest.mark.parametrize(
    ("anchors", "settings"),
    [
        (ROOM, Settings()),
        (ROOM, Settings(kind="tdoa")),
        (CEILING, Settings(height=1)),
        (np.multiply(ROOM, 9), Settings(range_sigma=0.5, coast_after=3, lost_after=15)),
        (np.random.default_rng(0).uniform(0, 30, (16, 2)), WHEELS),
    ],
    ids=["room", "tdoa", "height", "field", "many"],
)
def test_the_drive_passes_through_each_use_a_bad_report_and_an_outage(anchors, settings):
    vectors = firmware.make_vectors("odometer", Survey(anchors), settings, steps=odometer.STEPS)
    moved, _, status, use, skipped = zip(*(row[:5] for row in vectors.outputs), strict=True)
    uses = [OdometryUse(key).name for key, _ in itertools.groupby(use)]
    assert uses[:3] == ["ABSENT", "LEARNING", "USED"]
    assert uses[-2:] == ["DOUBTED", "ABSENT"]
    assert [result for result in moved if result] == [Result.SKIPPED, Result.LATE]
    assert skipped[-1] == 2

    outage = [step for step, row in enumerate(vectors.inputs) if row[-1:] == [0]]
    assert {use[step] for step in outage} == {OdometryUse.USED}
    first, last = (vectors.outputs[step] for step in (outage[0], outage[-1]))
    silence = (vectors.inputs[outage[-1]][-2] - vectors.inputs[outage[0]][-2]) % 2**32
    assert silence * settings.tick > settings.lost_after
    assert status[outage[-1]] == Status.COASTING
    assert last[11] > first[11]  # the radius


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_an_export_with_either_sigma_drives_the_odometer(dtype, cli, tmp_path):
    firmware.export(tmp_path, ROOM, Settings(heading_sigma=0.0625), dtype=dtype)
    main = (tmp_path / "main.c").read_text()
    assert all(f"pt_odometer_{call}(" in main for call in ("init", "move", "poll"))
    assert "pt_locator_poll" not in main
    output = run_folder(tmp_path, "-DPT_SELFTEST_DUMP", "-Wall", "-Wextra", "-Werror")
    assert output.endswith(PASSED)
    (tmp_path / "o").write_bytes(output)
    for program, steps in ("odometer", 80), ("locator", 100):
        code, verdict, _ = cli("verify", tmp_path / f"{program}.vectors", tmp_path / "o")
        assert (code, verdict) == (0, f"All {steps} steps match, bit for bit.\n")


def test_the_self_test_finds_a_changed_sigma(tmp_path):
    firmware.export(tmp_path, ROOM, WHEELS, steps=2)
    config = tmp_path / "pt_config.c"
    config.write_text(config.read_text().replace("0x1p-4f,", "0x1.000002p-4f,"))
    assert b"FAILED: odometer step 2 differs in pt_odometer_config" in run_folder(tmp_path)


def test_other_exports_have_no_odometry_unless_it_is_named(tmp_path):
    firmware.export(tmp_path / "plain", ROOM, steps=4)
    for pattern in ("main.c", "pt_config.*", "pt_selftest*", "*.vectors"):
        for path in (tmp_path / "plain").glob(pattern):
            assert "odomet" not in path.read_text().lower(), path.name
    firmware.export(tmp_path / "named", ROOM, steps=4, programs=["odometer"])
    assert b"odometer matches in 4 steps" in run_folder(tmp_path / "named")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({}, "give its height"), ({"height": 1, "kind": "arrival", "speed": 343}, "arrival times")],
)
def test_a_problem_that_does_not_suit_odometry_is_refused(settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        firmware.export(tmp_path / "out", BOX, Settings(odometry_sigma=0.1, **settings), steps=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("count", "kind"), [(1, "range"), (2, "tdoa"), (9, "tdoa"), (255, "range")]
)
def test_the_drive_has_as_many_steps_as_asked(count, kind):
    survey = Survey(np.random.default_rng(0).uniform(0, 50, (count, 2)))
    for steps in (1, 2, 3, 7):
        vectors = firmware.make_vectors("odometer", survey, Settings(kind=kind), steps=steps)
        assert len(vectors.outputs) == steps


def test_verify_names_the_field_the_precision_and_the_revision(tmp_path):
    vectors = firmware.read_vectors(STORED / f"odometer-{REVISION}.vectors")

    def verdict(rows, banner="booting"):
        return firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows, banner=banner))

    rows = [list(row) for row in vectors.outputs]
    step = [row[3] for row in rows].index(OdometryUse.USED)
    rows[step][-1] = np.nextafter(rows[step][-1], np.float32(2))
    found = verdict(rows)
    assert (found.steps, found.field, found.ulps) == (step, "sin", 1)
    assert found.cause.startswith("fused multiply-add")
    assert "the other precision" in verdict(replay(vectors, np.float64)).cause
    assert verdict(vectors.outputs, "odometer revision 7").field == "revision"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("set heading_sigma", "set heading", "not those of the odometer"),
        (
            "2\nprogram odometer\nreal float32\nrevision 2",
            "1\nprogram odometer\nreal float32",
            "not those",
        ),
        ("in 3 1 ", "in 3 2 ", "step 3 has the wrong words"),
        ("in 3 1 ", "in 3 4000000000 ", "step 3 has the wrong words"),
        ("in 3 1 ", "in 3 0x3f800000 ", "step 3 has the wrong words"),
    ],
)
def test_damaged_vectors_are_refused(old, new, cause, tmp_path):
    (tmp_path / "v").write_text((STORED / "odometer-2.vectors").read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        firmware.read_vectors(tmp_path / "v")
