"""Twin of pt_real.h: scalars of one precision, whose overflow is data and not a warning."""

from typing import Any, TypeAlias

import numpy as np

# A NumPy scalar, float32 or float64. Constants are converted before use, so that none widens.
Real: TypeAlias = Any
Vector: TypeAlias = list[Real]

_TINY = {real: np.finfo(real).tiny for real in (np.float32, np.float64)}


def quiet() -> np.errstate:
    """A decorator or context under which infinities and NaNs arise silently, as in C."""
    return np.errstate(all="ignore")


def tiny(real: type[Real]) -> Real:
    """PT_TINY: the smallest normal number."""
    return _TINY[real]
