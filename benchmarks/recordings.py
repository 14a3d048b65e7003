"""The public recordings, in the folder that PYTRACKER_RECORDINGS names."""

import os
import sys
from pathlib import Path

import pytracker
from benchmarks.scenes import Scene

# An independent implementation's RMSE for the yardstick, in metres: whole, and second half.
YARDSTICKS = {
    "cuhksz-fast": (0.137, 0.150),
    "labyrinth-full": (0.222, 0.223),
    "isas-walk1": (0.229, 0.224),
    "hanyang-los-a1": (1.047, 0.656),
    "tiers-platform": (0.597, 0.574),
    "wifi-rtt-mall": (1.896, 1.496),
    "intel-office1-80mhz": (8.463, 8.673),
    "inrol-env1": (0.158, 0.159),
}


def recordings() -> dict[str, Scene]:
    """Every recording in the folder, by name. Exits with a message if there is none."""
    folder = os.environ.get("PYTRACKER_RECORDINGS")
    paths = sorted(Path(folder).glob("*/ranges.csv")) if folder else []
    if not paths:
        sys.exit("Set PYTRACKER_RECORDINGS to the folder of recordings.")
    return {
        path.parent.name: (
            pytracker.read_log(path, path.with_name("anchors.csv")),
            pytracker.read_truth(path.with_name("truth.csv")),
        )
        for path in paths
    }
