import os

import pytest
from hypothesis import HealthCheck, settings

from pytracker.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Run a command line in this process: cli("demo", "--json") -> (code, stdout, stderr)."""

    def run(*words):
        try:
            code = main([os.fspath(w) if isinstance(w, os.PathLike) else str(w) for w in words])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
