"""Vectors, verify and export for the integer step."""

import numpy as np
import pytest

from pytracker import InputError, Survey, firmware
from pytracker.values.gains import STATE_BITS, IntResult
from tests.firmware.ports import STORED, port_output, run_folder
from tests.scenes import ROOM


@pytest.mark.parametrize("program", ["int_rule", "int_toa"])
def test_a_difference_of_one_unit_is_located_and_not_blamed_on_floats(program, tmp_path):
    firmware.write_vectors(tmp_path / "v", firmware.make_vectors(program, steps=12))
    vectors = firmware.read_vectors(tmp_path / "v")
    assert {row[0] for row in vectors.outputs} == {IntResult.OK, IntResult.OUT_OF_RANGE}
    rows = [list(row) for row in vectors.outputs]
    assert firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows))
    rows[9][2] -= 1
    verdict = firmware.verify(vectors, port_output(tmp_path / "o", vectors, rows))
    assert (verdict.steps, verdict.field) == (9, "prediction[1]")
    assert verdict.cause.startswith("other integer arithmetic")


def test_the_integer_vectors_follow_the_float_ones():
    whole, real = (firmware.make_vectors(name, steps=2).outputs for name in ("int_toa", "toa"))
    metres = np.array(whole)[:, 1:] / 2**STATE_BITS / 1000
    np.testing.assert_allclose(metres, np.array(real)[:, 1:], atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("real int32", "real float32", "does not start as"),
        ("in 3 ", "in 3 2147483648 ", "decimal int32"),
        ("in 3 ", "in 3 -1 ", "step 3 has the wrong words"),
        ("set start", "set start 0", "not those of the int_toa"),
    ],
)
def test_damaged_vectors_are_refused(old, new, cause, tmp_path):
    (tmp_path / "v").write_text((STORED / "int_toa-1.vectors").read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        firmware.read_vectors(tmp_path / "v")


def test_an_export_has_the_anchors_in_millimetres_from_its_origin(tmp_path):
    firmware.export(tmp_path, np.add(ROOM, [5e5, 55e5]), steps=1)
    (tmp_path / "main.c").write_text(
        '#include "pt_config.h"\n#include <stdio.h>\nstatic const int32_t mm[] = PT_INT_ANCHORS;\n'
        'int main(void) { for (int i = 0; i < 4 * PT_INT_DIMS; i++) printf("%d ", (int)mm[i]); }'
    )
    assert run_folder(tmp_path) == b"-4000 -3000 4000 -3000 4000 3000 -4000 3000 "


def test_a_site_beyond_the_integers_is_refused_for_vectors_but_still_exports(tmp_path):
    wide = Survey(np.multiply(ROOM, 300))
    with pytest.raises(InputError, match="within 524 m"):
        firmware.make_vectors("int_toa", wide)
    firmware.export(tmp_path, wide, steps=3)
    assert "#define PT_INT_ANCHORS" not in (tmp_path / "pt_config.h").read_text()
    assert run_folder(tmp_path) == b"pytracker self-test passed\n"
