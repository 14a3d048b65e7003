"""Twin of pt_real.h: scalars of one precision, whose overflow is data and not a warning."""

import functools
from typing import Any, TypeAlias

import numpy as np

# A NumPy scalar, float32 or float64. Constants are converted before use, so that none widens.
Real: TypeAlias = Any
Vector: TypeAlias = list[Real]


def quiet() -> np.errstate:
    """A decorator or context under which infinities and NaNs arise silently, as in C."""
    return np.errstate(all="ignore")


@functools.cache
def tiny(real: type[Real]) -> Real:
    """PT_TINY: the smallest normal number."""
    return np.finfo(real).tiny
