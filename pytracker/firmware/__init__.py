"""From a survey to C on a board, and the proof that the board computes the same bits."""

from pytracker.firmware.exporting import export
from pytracker.firmware.programs import make_vectors
from pytracker.firmware.vector_file import read_vectors, write_vectors
from pytracker.firmware.vectors import Vectors
from pytracker.firmware.verifying import Verdict, verify

__all__ = [
    "Vectors",
    "Verdict",
    "export",
    "make_vectors",
    "read_vectors",
    "verify",
    "write_vectors",
]
