"""The rule and the TOA step in integers, run by the C code. They take and give metres."""

from abc import ABC, abstractmethod
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytracker.trackers.native import Native, native
from pytracker.values import checks, labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import (
    GRADIENT_BITS,
    MAX_ANCHORS,
    SITE,
    STATE_BITS,
    IntGains,
)
from pytracker.values.results import Iterates
from pytracker.values.survey import Survey, anchor_table, by_anchor, numbered

Words = NDArray[np.int32]
MM = 1000  # in a metre
STATE_UNITS = MM << STATE_BITS  # in a metre
_OUT_OF_RANGE = f"would leave the integers' range of ±{SITE // MM} m; the tracker is unchanged"


def _words(name: str, metres: Floats, units: int, low: int, high: int) -> Words:
    """`metres` in whole units, of which there are `units` in a metre."""
    with np.errstate(over="ignore"):
        rounded = np.rint(metres * units)
    if (beyond := (rounded < low) | (rounded > high)).any():
        raise InputError(
            f"{name} must be from {low / units:.9g} to {high / units:.9g} m in integers, "
            f"not {metres[beyond][0]:.9g}"
        )
    return rounded.astype(np.int32)


def _on_site(name: str, metres: Floats) -> Words:
    return _words(name, metres, MM, -SITE, SITE - 1)


def _pointer(words: Words) -> Any:
    return _extension().pointer(words, "int32_t")


def _extension() -> Native:
    return native(np.float32)  # either would do


class _IntRule(ABC):
    """The three vectors of a `pt_int_rule`."""

    _state: Words
    _struct: Any

    def __init__(self, gains: IntGains, start: ArrayLike) -> None:
        checks.instance("gains", gains, IntGains)
        self._gains = gains
        self._start = _on_site("start", checks.array("start", start, (None,)))
        if len(self._start) == 0:
            raise InputError("start must have at least one coordinate")

    @abstractmethod
    def _open(self) -> None:
        """Make the struct, from arguments that have been checked, and `_state` as its storage."""

    def _c_gains(self) -> Any:
        return _extension().ffi.new("pt_int_gains *", astuple(self._gains))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_struct": None, "_state": self.state}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._open()
        self._state[:] = saved["_state"]

    def __repr__(self) -> str:
        estimate = np.array2string(self.estimate, precision=4, separator=", ", threshold=8)
        return f"<{type(self).__name__}: {self._gains.to_c()}; estimate {estimate}>"

    @property
    def state(self) -> Words:
        """(3, dims) the C's storage: the prediction, velocity and estimate in mm / 1024."""
        return self._state.copy()

    @property
    def prediction(self) -> Floats:
        """(dims,) m: the guess for the next step, where its gradient is taken."""
        return np.asarray(self._state[0] / STATE_UNITS)

    @property
    def velocity(self) -> Floats:
        """(dims,) m per step."""
        return np.asarray(self._state[1] / STATE_UNITS)

    @property
    def estimate(self) -> Floats:
        """(dims,) m: the corrected value for the time of the last step."""
        return np.asarray(self._state[2] / STATE_UNITS)


class IntTracker(_IntRule):
    """`Tracker` in integers, as `pt_int_rule_step` computes it. It can be copied and pickled.

    Parameters
    ----------
    gains : from `pytracker.design.to_integers`
    start : (dims,) m, within 524 m of the origin; it is rounded to millimetres
    """

    def __init__(self, gains: IntGains, start: ArrayLike) -> None:
        super().__init__(gains, start)
        self._open()

    def _open(self) -> None:
        c, dims = _extension(), len(self._start)
        self._struct, self._state = c.ffi.new("pt_int_rule *"), np.empty((3, dims), np.int32)
        memory = _pointer(self._state), _pointer(self._start)
        c.lib.pt_int_rule_init(self._struct, self._c_gains(), dims, *memory)

    def step(self, gradient: ArrayLike) -> Floats:
        """Take the gradient (dims,) at `prediction`, to 1/64 mm, and return the new `estimate`."""
        given = checks.array("gradient", gradient, self._state.shape[1:])
        words = _words("gradient", given, MM << GRADIENT_BITS, -(2**31), 2**31 - 1)
        if _extension().lib.pt_int_rule_step(self._struct, _pointer(words)):
            raise InputError(f"gradient {_OUT_OF_RANGE}")
        return self.estimate


class IntToaTracker(_IntRule):
    """`ToaTracker` in integers, as `pt_int_toa_step` computes it. It can be copied and pickled.

    Anchors, start and ranges are rounded to millimetres. A range that is NaN, zero or negative is
    missing. A Series or a DataFrame of ranges goes by the anchors' names.

    Parameters
    ----------
    gains : from `pytracker.design.to_integers`
    anchors : (count, dims) m, within 524 m of the origin; at most 31, with dims 2 or 3
    start : (dims,) m, likewise: the first guess
    """

    def __init__(self, gains: IntGains, anchors: Survey | ArrayLike, start: ArrayLike) -> None:
        super().__init__(gains, labels.metres("start", start))
        anchors, names = anchor_table(anchors)
        table = checks.array("anchors", anchors, (None, len(self._start)))
        if table.shape[1] not in (2, 3) or not 1 <= len(table) <= MAX_ANCHORS:
            raise InputError(f"anchors needs 1 to {MAX_ANCHORS} rows, of 2 or 3 coordinates")
        self._anchors = _on_site("anchors", table)
        self._names = names or numbered(len(table))
        self._open()

    def _open(self) -> None:
        c, (count, dims) = _extension(), self._anchors.shape
        self._struct = c.ffi.new("pt_int_toa *")
        site = _pointer(self._anchors), count, _pointer(self._start)
        c.lib.pt_int_toa_init(self._struct, self._c_gains(), dims, *site)
        storage = np.frombuffer(c.ffi.buffer(self._struct.storage), np.int32)
        self._state = storage[: 3 * dims].reshape(3, dims)

    def _read(self, ranges: ArrayLike, *steps: None) -> Words:
        given = by_anchor("ranges", ranges, self._names)
        metres = checks.array("ranges", given, (*steps, len(self._anchors)), finite=False)
        heard = np.where(metres > 0, np.maximum(metres, 1 / MM), 0)
        return _words("ranges", heard, MM, 0, 2**31 - 1)

    def step(self, ranges: ArrayLike) -> Floats:
        """Take one range for each anchor, and return the new `estimate`."""
        if _extension().lib.pt_int_toa_step(self._struct, _pointer(self._read(ranges))):
            raise InputError(f"ranges {_OUT_OF_RANGE}")
        return self.estimate

    def run(self, ranges: ArrayLike) -> Iterates:
        """Take `ranges` (steps, count) in a C loop, with the GIL released.

        The results are float64 metres. Times 1,024,000 and rounded, they are the C's own words.
        """
        table, before = self._read(ranges, None), self.state
        history = np.empty((len(table), *before.shape), np.int32)
        arguments = _pointer(table), len(table), _pointer(history)
        done = _extension().lib.pt_host_run_int_toa(self._struct, *arguments)
        if done < len(table):
            self._state[:] = before
            raise InputError(f"ranges at step {done} {_OUT_OF_RANGE}")
        prediction, velocity, estimate = history.swapaxes(0, 1) / STATE_UNITS
        return Iterates(prediction=prediction, velocity=velocity, estimate=estimate)
