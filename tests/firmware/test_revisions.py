"""Vectors, self-tests and pickles of one revision of the locator, met by another."""

import dataclasses
import re
import subprocess

import numpy as np
import pytest

from pytracker import InputError, Locator, Settings, firmware
from pytracker.firmware.programs import replay
from pytracker.reference.locator import REVISION
from tests.firmware.ports import STORED, port_output, run_folder
from tests.scenes import ROOM
from tests.support import CSRC

DEFINITION = f"#define PT_LOCATOR_REVISION {REVISION}\n"


@pytest.fixture
def old():
    return firmware.read_vectors(STORED / "locator-1.vectors")


@pytest.fixture
def check(tmp_path):
    def verdict(vectors, rows, banner="booting"):
        return firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows, banner=banner))

    return verdict


def nudged(vectors, step):
    """The outputs, with one x off by one bit."""
    rows = [list(row) for row in vectors.outputs]
    rows[step][2] = np.nextafter(rows[step][2], vectors.real(np.inf))
    return rows


def of_another_locator(vectors):
    """Outputs whose first fix is one bit off, and whose radius then differs."""
    first, *rest = nudged(vectors, 0)
    return [first, *([*row[:8], vectors.real(77), row[9]] for row in rest)]


def test_c_and_python_name_the_same_revision():
    assert DEFINITION in (CSRC / "pytracker.h").read_text()


@pytest.mark.parametrize("path", sorted(STORED.glob("*.vectors")), ids=lambda path: path.stem)
def test_stored_vectors_open_whole_and_verify_a_port_of_their_own_revision(path, check, tmp_path):
    vectors = firmware.read_vectors(path)
    assert vectors.revision == int(path.stem.split("-")[1])
    assert check(vectors, vectors.outputs)
    firmware.write_vectors(tmp_path / "v", vectors)
    assert (tmp_path / "v").read_text() == path.read_text()


@pytest.mark.parametrize(
    ("program", "start"),
    [
        ("rule", "pytracker-vectors 1\nprogram rule\nreal float32\nset gains"),
        ("toa", "pytracker-vectors 1\nprogram toa\nreal float32\nset gains"),
        ("locator", f"pytracker-vectors 2\nprogram locator\nreal float32\nrevision {REVISION}\n"),
    ],
)
def test_only_the_locators_vectors_have_the_new_version(program, start, tmp_path):
    firmware.write_vectors(tmp_path / "v", firmware.make_vectors(program, steps=2))
    assert (tmp_path / "v").read_text().startswith(start)


def test_vectors_carry_bias_sigma_and_bounds(check, tmp_path):
    settings = Settings(bias_sigma=0.25, bounds=[(-1, 8), (0, 2)])
    firmware.write_vectors(tmp_path / "v", firmware.make_vectors(settings=settings, steps=20))
    assert (
        "set bias_sigma 0x3e800000\n"
        "set bounds 0xbf800000 0x41000000 0x00000000 0x40000000 0x00000000 0x00000000\n"
    ) in (tmp_path / "v").read_text()
    vectors = firmware.read_vectors(tmp_path / "v")
    assert check(vectors, replay(vectors, np.float32))


def test_this_revision_is_recognised_by_its_output_for_the_stored_inputs(old, check):
    cause = check(old, replay(old, old.real)).cause
    assert f"The port is of revision {REVISION}, and these vectors are of revision 1" in cause


def test_recognition_comes_before_rounding(old, check):
    ours = dataclasses.replace(old, outputs=list(replay(old, old.real)))
    cause = check(dataclasses.replace(old, outputs=nudged(ours, 5)), ours.outputs).cause
    assert cause.startswith(f"another revision of the locator. The port is of revision {REVISION}")
    assert "Make new vectors with `pytracker vectors`" in cause
    assert "fused" not in cause


def test_an_old_port_with_old_vectors_still_has_its_rounding_named(old, check):
    verdict = check(old, nudged(old, 5))
    assert (verdict.steps, verdict.field, verdict.ulps) == (5, "x", 1)
    assert verdict.cause.startswith("fused multiply-add")
    assert "These vectors are of locator revision 1" in verdict.cause


def test_old_vectors_are_not_replayed_to_find_the_precision(old, check):
    rows = [[w if isinstance(w, int) else old.real(w) for w in r] for r in replay(old, np.float64)]
    cause = check(old, rows).cause
    assert "precision" not in cause
    assert "These vectors are of locator revision 1" in cause


def test_a_port_that_names_no_revision_and_is_far_off_is_not_blamed_on_rounding(check):
    vectors = firmware.make_vectors(steps=20)
    cause = check(vectors, of_another_locator(vectors)).cause
    assert cause.startswith("another revision of the locator")
    assert f"`pytracker vectors` of a release that has revision {REVISION - 1}" in cause
    assert "fused" not in cause


def test_a_port_that_names_the_right_revision_is_believed(check):
    vectors = firmware.make_vectors(steps=20)
    cause = check(vectors, of_another_locator(vectors), f"locator revision {REVISION}").cause
    assert cause.startswith("fused multiply-add")
    assert "revision" not in cause


def test_a_port_that_names_another_revision_fails_even_with_equal_bits(old, check):
    verdict = check(old, old.outputs, "[log] locator revision 7")
    assert (verdict.field, verdict.expected, verdict.actual) == ("revision", "1", "7")
    assert "of a release that has revision 7" in verdict.cause
    rule = firmware.make_vectors("rule", steps=3)
    assert check(rule, rule.outputs, "locator revision 7")


def test_the_self_test_names_a_later_library(cli, tmp_path):
    firmware.export(tmp_path, ROOM, steps=8)
    header, later = tmp_path / "pytracker.h", REVISION + 1
    text = header.read_text().replace(DEFINITION, f"#define PT_LOCATOR_REVISION {later}\n")
    header.write_text(text)
    output = run_folder(tmp_path, "-DPT_SELFTEST_DUMP").decode()
    assert output.endswith(
        f"FAILED: locator step 0 differs in revision: the library has {later}, "
        f"the vectors {REVISION}. Export again\n"
    )
    (tmp_path / "o").write_text(output)
    code, verdict, _ = cli("verify", tmp_path / "locator.vectors", tmp_path / "o")
    assert code == 1
    assert f"The port is of revision {later}" in verdict
    assert cli("verify", tmp_path / "toa.vectors", tmp_path / "o")[0] == 0


def test_an_export_names_a_library_of_revision_1(tmp_path):
    firmware.export(tmp_path, ROOM, steps=8)
    header = tmp_path / "pytracker.h"
    header.write_text(header.read_text().replace(DEFINITION, ""))
    built = subprocess.run(["cc", "-fsyntax-only", tmp_path / "pt_config.c"], capture_output=True)
    assert built.returncode != 0
    assert b"has locator revision 1" in built.stderr


def test_a_configuration_that_ends_at_period_still_builds_and_means_the_same(tmp_path):
    firmware.export(tmp_path, ROOM, Settings(learn=False), steps=20)
    config = tmp_path / "pt_config.c"
    text, cuts = re.subn(r"(?s)(/\* period = .*?\n).*", r"\1};\n", config.read_text())
    config.write_text(text)
    assert cuts == 1
    assert run_folder(tmp_path, "-std=c99", "-Werror") == b"pytracker self-test passed\n"


def test_exporting_over_an_earlier_release_removes_its_retired_sources(tmp_path):
    for name in ("pt_selftest_vectors.h", "pt_belief.c", "radio.c"):
        (tmp_path / name).write_text("#error stale")
    firmware.export(tmp_path, ROOM, steps=8)
    (tmp_path / "radio.c").unlink()  # the user's own, so it is still there
    assert run_folder(tmp_path) == b"pytracker self-test passed\n"


@pytest.mark.parametrize("kind", ["range", "tdoa"])
def test_a_build_without_learning_gives_the_bits_of_settings_without_it(kind, tmp_path):
    firmware.export(tmp_path, ROOM, Settings(kind=kind, heading_sigma=0.05))
    assert run_folder(tmp_path, "-DPT_LEARNING=0") == b"pytracker self-test passed\n"


@pytest.mark.parametrize(("ending", "revision"), [((), 1), ((99,), 99)])
def test_a_pickle_of_another_revision_is_refused_though_its_size_fits(ending, revision):
    state = (*Locator(ROOM).__getstate__()[:4], *ending)
    with pytest.raises(InputError, match=f"another release, with locator revision {revision};"):
        Locator.__new__(Locator).__setstate__(state)
