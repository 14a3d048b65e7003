import subprocess

import pytest

from tests.support import CSRC


@pytest.fixture
def compile_c(tmp_path):
    """compile_c("gcc", flags…) builds tmp_path/program from csrc/ and whatever the flags name."""

    def run(compiler, *flags, sources=None):
        sources = sorted(CSRC.glob("*.c")) if sources is None else sources
        command = [compiler, f"-I{CSRC}", *flags, *sources, "-lm", "-o", tmp_path / "program"]
        return subprocess.run(command, capture_output=True, text=True)

    return run
