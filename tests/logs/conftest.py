import warnings

import pytest

from pytracker import InputWarning


@pytest.fixture
def saved(tmp_path):
    """saved("text") writes a file, byte for byte, and gives its path."""

    def save(content, name="log.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(
            content if isinstance(content, bytes) else content.encode(encoding)
        )
        return tmp_path / name

    return save


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield
