"""Sizes and instruction counts on the Cortex-M4F. They are the same on every run."""

import pytest

from benchmarks.firmware import instructions, sizes
from examples.firmware.emulate import TARGETS
from tests.support import need_tools

M4F = TARGETS["cortex-m4f"]


def test_flash_state_and_stack():
    need_tools(*M4F.tools)
    found = sizes.measure(M4F)
    assert 300 < found.flash["paper"] <= 1024
    assert 4000 < found.flash["all"] <= 8192
    assert found.state["locator"] <= 384
    assert found.stack["pt_locator_refresh"] > found.stack["pt_descend"] > 0
    assert max(found.stack[name] for name in sizes.PUBLIC) <= 512
    assert found.writable == 0
    assert found.needs <= {"sqrtf", "memcpy", "memmove", "memset"}


@pytest.mark.parametrize("form", ["round", "range"])
@pytest.mark.parametrize(("dims", "paper"), [(2, 150), (3, 340)])
def test_instructions(dims, paper, form):
    need_tools(*M4F.tools)
    counts = instructions.count(M4F, dims, form == "range", instructions.ROUNDS)
    assert counts["pt_toa_step"].max(axis=0).tolist()[1:] == [4 * (dims - 1)] * 2
    assert counts["pt_toa_step"][:, 0].max() <= paper
    ours, ekf = (
        counts[f"{name}_{form}"][instructions.SETTLED :, 0].mean() for name in ("pt_locator", "ekf")
    )
    assert ours <= 0.65 * ekf
