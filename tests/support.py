"""What tests in several folders share."""

import functools
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import pytracker

ROOT = Path(__file__).resolve().parent.parent
CSRC = ROOT / "csrc"
RECORDINGS = (
    "cuhksz-fast",
    "labyrinth-full",
    "isas-walk1",
    "hanyang-los-a1",
    "tiers-platform",
    "wifi-rtt-mall",
)
ALL_RECORDINGS = (*RECORDINGS, "intel-office1-80mhz", "inrol-env1")
DTYPES = (np.float32, np.float64)


def unavailable(reason):
    """Skip on a desk; fail in CI, where everything must be there."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_tools(*names):
    for name in names:
        if shutil.which(name) is None:
            unavailable(f"{name} is not installed; .ci/run lists the Debian packages")


def recording(name):
    """The folder of a public recording."""
    folder = os.environ.get("PYTRACKER_RECORDINGS")
    if not folder or not (Path(folder) / name).is_dir():
        unavailable(f"set PYTRACKER_RECORDINGS to the folder that holds {name}")
    return Path(folder) / name


def assert_same_bits(actual, expected):
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.dtype == expected.dtype
    assert actual.shape == expected.shape
    bits = f"u{actual.itemsize}"
    differing = np.argwhere(np.atleast_1d(actual).view(bits) != np.atleast_1d(expected).view(bits))
    assert len(differing) == 0, f"bits first differ at {differing[0]}"


@functools.cache
def read_recording(name):
    """The log and truth of a public recording."""
    folder = recording(name)
    log = pytracker.read_log(folder / "ranges.csv", folder / "anchors.csv")
    return log, pytracker.read_truth(folder / "truth.csv")


def without_fma_guard(folder):
    """Take out of a copy of the C sources what stops a compiler from fusing."""
    header = folder / "pt_real.h"
    text = re.sub(r"#pragma .*(FP_CONTRACT|fp-contract).*", "", header.read_text())
    header.write_text(text)
    return folder
