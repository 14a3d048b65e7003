import subprocess
from pathlib import Path

import pytest

from pytracker.trackers.batch import KERNELS
from tests.support import CSRC, need_tools

GCC = "aarch64-linux-gnu-gcc"


@pytest.mark.parametrize("double", [0, 1])
@pytest.mark.parametrize("compiler", [GCC, "clang --target=aarch64-linux-gnu"])
def test_the_neon_kernel_has_the_scalar_bits(compile_c, compiler, double, tmp_path):
    compiler, *target = compiler.split()
    need_tools(compiler, GCC, "qemu-aarch64")
    sources = [CSRC / "pt_rule.c", CSRC / "pt_toa.c", Path(__file__).with_name("lanes.c")]
    flags = [*target, "-O2", "-fno-math-errno", "-static", f"-DPT_DOUBLE={double}"]
    assert compile_c(compiler, *flags, sources=sources).stderr == ""
    assert KERNELS[int(subprocess.check_output(["qemu-aarch64", tmp_path / "program"]))] == "neon"
