"""The NumPy twin of csrc/: file for file, in the same operation order, with the same bits.

The C files give the reason for each constant. This package never imports the extension. Sums are
plain loops, because `sum` and `@` reorder them.
"""

from pytracker.reference.integer import IntRule, IntToa
from pytracker.reference.rule import MotionRule, Rule
from pytracker.reference.runs import track
from pytracker.reference.toa import cost as toa_cost
from pytracker.reference.toa import gradient as toa_gradient
from pytracker.reference.toa import step as toa_step

__all__ = [
    "IntRule",
    "IntToa",
    "MotionRule",
    "Rule",
    "toa_cost",
    "toa_gradient",
    "toa_step",
    "track",
]
