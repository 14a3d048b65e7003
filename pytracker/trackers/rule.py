"""The rules, and the TOA cost and gradient, run by the C code."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pytracker.design.motion import certified
from pytracker.trackers.native import Native, native
from pytracker.values import checks, labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains, MotionGains
from pytracker.values.results import Iterates, Result
from pytracker.values.survey import Survey, anchor_table, by_anchor, numbered

GradientFunction = Callable[[Floats, int], ArrayLike]
_NOT_FINITE = "would make the state infinite or NaN; the tracker is unchanged"


class _Rule:
    """A `pt_rule` or a `pt_motion`, and its storage."""

    def __init__(self, gains: Gains | MotionGains, start: ArrayLike, dtype: DTypeLike) -> None:
        c = self._c = native(dtype)
        start = checks.array("start", start, (None,), c.dtype)
        if len(start) == 0:
            raise InputError("start must have at least one coordinate")
        self._gains, new, lib = gains, c.ffi.new, c.lib
        if isinstance(gains, MotionGains):
            held = certified(gains, c.dtype)
            states = len(held.gain)
            self._c_gains = new("pt_motion_gains *", (states, held.gamma, held.gain, held.spring))
            self._rule, rows, init = new("pt_motion *"), states + 2, lib.pt_motion_init
            self._step, self._toa_step = lib.pt_motion_step, lib.pt_motion_toa_step
            self._either = c.ffi.NULL, self._rule  # the C loops take one kind of rule or the other
        else:
            checks.instance("gains", gains, Gains)
            self._c_gains = new("pt_gains *", (gains.alpha, gains.beta, gains.gamma))
            self._rule, rows, init = new("pt_rule *"), 3, lib.pt_rule_init
            self._step, self._toa_step = lib.pt_rule_step, lib.pt_toa_step
            self._either = self._rule, c.ffi.NULL
        self._state = np.empty((rows, len(start)), c.dtype)
        self._prediction, self._velocity, self._estimate = self._state[:3]
        memory = c.pointer(self._state), c.pointer(start)
        if failure := init(self._rule, self._c_gains, len(start), *memory):
            blamed = "start does" if failure == Result.NOT_FINITE else "gains do"
            raise InputError(f"{blamed} not fit {c.dtype.name}")

    def __repr__(self) -> str:
        estimate = np.array2string(self._estimate, precision=4, separator=", ", threshold=8)
        if isinstance(self._gains, MotionGains):
            gains = f"order={self._gains.order}, frequencies={np.round(self._gains.frequencies, 4)}"
        else:
            gains = ", ".join(f"{name}={value:.4g}" for name, value in vars(self._gains).items())
        return f"<{type(self).__name__}: {gains}, {self._c.dtype.name}; estimate {estimate}>"

    @property
    def estimate(self) -> Floats:
        """(dims,) the corrected value for the time of the last step."""
        return np.array(self._estimate)

    @property
    def prediction(self) -> Floats:
        """(dims,) the paper's x(t+1): the guess for the next step, where its gradient is taken."""
        return np.array(self._prediction)

    @property
    def velocity(self) -> Floats:
        """(dims,) movement per step."""
        return np.array(self._velocity)

    def __setstate__(self, state: Floats) -> None:
        self._state[:] = state

    def _run(self, steps: int, loop: Callable[[Any], int], blame: str) -> Iterates:
        """Run a C loop that fills the history; undo all of it unless every step succeeds."""
        before = self._state.copy()
        history = np.empty((steps, 3, before.shape[1]), before.dtype)
        try:
            done = loop(self._c.pointer(history))
            if done < steps:
                raise InputError(f"{blame} at step {done} {_NOT_FINITE}")
        except BaseException:
            self._state[:] = before
            raise
        return Iterates(prediction=history[:, 0], velocity=history[:, 1], estimate=history[:, 2])


def _call_python(context: Any, step: int, _position: Any, _gradient: Any) -> int:
    return int(native(np.float32).ffi.from_handle(context)(step))


def _python_gradient(c: Native) -> Any:
    """The C entry point that calls back into Python."""
    c.ffi.def_extern(name="pt_python_gradient", error=1)(_call_python)
    return c.lib.pt_python_gradient


class Tracker(_Rule):
    """Follow any moving optimum, given its gradient. It can be copied and pickled.

    Parameters
    ----------
    gains : from `pytracker.design`
    start : (dims,) the first guess, in any dimension
    dtype : float64, or float32 as on most boards
    """

    def __init__(
        self, gains: Gains | MotionGains, start: ArrayLike, *, dtype: DTypeLike = np.float64
    ) -> None:
        super().__init__(gains, start, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self._gains, self.prediction)
        return _rebuild, (type(self), arguments, self._c.dtype.name), self._state.copy()

    def step(self, gradient: ArrayLike) -> Floats:
        """Take the gradient (dims,) at `prediction`, and return the new `estimate`."""
        values = checks.array("gradient", gradient, self._estimate.shape, self._c.dtype)
        if self._step(self._rule, self._c.pointer(values)):
            raise InputError(f"gradient {_NOT_FINITE}")
        return self.estimate

    def run(self, gradient: GradientFunction, steps: int) -> Iterates:
        """Take `steps` steps with `gradient(x, t)`, for t = 0, 1, …, in a C loop.

        The GIL is held only inside a Python `gradient`. To run without it, pass a ctypes pointer
        to `int f(void *unused, size_t t, const real *x, real *gradient)` that returns 0.
        """
        if not callable(gradient):
            raise TypeError(f"gradient must be a function of (x, t), not {gradient!r}")
        steps = checks.integer("steps", steps)
        c, buffer = self._c, np.zeros_like(self._estimate)
        errors: list[BaseException] = []

        def evaluate(step: int) -> bool:
            try:
                value = gradient(self.prediction, step)
                buffer[:] = checks.array(f"gradient at step {step}", value, buffer.shape, c.dtype)
            except BaseException as error:  # it cannot cross the C loop, so it is raised after
                errors.append(error)
            return bool(errors)

        def loop(history: Any) -> int:
            if isinstance(gradient, ctypes._CFuncPtr):  # type: ignore[attr-defined]
                address = ctypes.cast(gradient, ctypes.c_void_p).value
                function, context = c.ffi.cast("pt_host_gradient", address), c.ffi.NULL
            else:
                function, context = _python_gradient(c), c.ffi.new_handle(evaluate)
            done: int = c.lib.pt_host_run(
                *self._either, function, context, c.pointer(buffer), steps, history
            )
            if errors:
                raise errors[0]
            return done

        return self._run(steps, loop, "gradient")


class ToaTracker(_Rule):
    """The paper's tracker: the rule on Σ (‖x − anchor‖ − range)², one round for each step.

    A range that is NaN, zero or negative is missing. For real ranges, use `Locator`.
    A Series or a DataFrame of ranges goes by the anchors' names.

    Parameters
    ----------
    gains : from `pytracker.design`
    anchors : (count, dims) metres, with dims from 1 to 8; a `Survey` or a DataFrame names them
    start : (dims,) the first guess
    dtype : float64, or float32 as on most boards
    """

    def __init__(
        self,
        gains: Gains | MotionGains,
        anchors: Survey | ArrayLike,
        start: ArrayLike,
        *,
        dtype: DTypeLike = np.float64,
    ) -> None:
        super().__init__(gains, labels.metres("start", start), dtype)
        c, dims = self._c, len(self._estimate)
        anchors, names = anchor_table(anchors)
        self._anchors = checks.array("anchors", anchors, (None, dims), c.dtype).copy()
        if dims > c.lib.PT_TOA_MAX_DIMS or len(self._anchors) == 0:
            raise InputError(
                f"anchors needs a row or more, of at most {c.lib.PT_TOA_MAX_DIMS} coordinates"
            )
        self._names = names or numbered(len(self._anchors))
        self._c_anchors = c.pointer(self._anchors)
        self._ranges = np.empty(len(self._anchors), c.dtype)
        self._c_ranges = c.pointer(self._ranges)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self._gains, self._anchors, self.prediction)
        state = self._state.copy(), self._names
        return _rebuild, (type(self), arguments, self._c.dtype.name), state

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):
            state, self._names = state
        super().__setstate__(state)

    def step(self, ranges: ArrayLike) -> Floats:
        """Take one range for each anchor, and return the new `estimate`."""
        if type(ranges) is not np.ndarray:
            ranges = by_anchor("ranges", ranges, self._names)
        checks.fill("ranges", self._ranges, ranges)
        if self._toa_step(self._rule, self._c_anchors, self._c_ranges, len(self._ranges)):
            raise InputError(f"ranges {_NOT_FINITE}")
        return np.array(self._estimate)

    def run(self, ranges: ArrayLike) -> Iterates:
        """Take `ranges` (steps, count) in a C loop, with the GIL released."""
        c, count = self._c, len(self._anchors)
        ranges = by_anchor("ranges", ranges, self._names)
        table = checks.array("ranges", ranges, (None, count), c.dtype, finite=False)

        def loop(history: Any) -> int:
            arguments = (self._c_anchors, c.pointer(table), count, len(table), history)
            return int(c.lib.pt_host_run_toa(*self._either, *arguments))

        return self._run(len(table), loop, "ranges")


def _rebuild(kind: Callable[..., _Rule], arguments: tuple[Any, ...], dtype: str) -> _Rule:
    return kind(*arguments, dtype=dtype)


def _evaluate(
    c: Native, function: Any, position: ArrayLike, anchors: ArrayLike, ranges: ArrayLike
) -> Floats:
    anchors, names = anchor_table(anchors)
    point = checks.array("position", labels.metres("position", position), (None,), c.dtype)
    table = checks.array("anchors", anchors, (None, len(point)), c.dtype)
    ranges = by_anchor("ranges", ranges, names or numbered(len(table)))
    values = checks.array("ranges", ranges, (len(table),), c.dtype, finite=False)
    out = np.zeros_like(point)
    inputs = c.pointer(point), len(point), c.pointer(table), c.pointer(values), len(table)
    result = function(*inputs, c.pointer(out))
    if result == Result.BAD_SIZE:
        raise InputError(f"position must have 1 to {c.lib.PT_TOA_MAX_DIMS} coordinates")
    if result != Result.OK:
        raise InputError(f"ranges, or distances to the anchors, are too large for {c.dtype.name}")
    return out


def toa_cost(
    position: ArrayLike, anchors: ArrayLike, ranges: ArrayLike, *, dtype: DTypeLike = np.float64
) -> float:
    """Σ (‖position − anchor‖ − range)² over the ranges that are above zero."""
    c = native(dtype)
    return float(_evaluate(c, c.lib.pt_toa_cost, position, anchors, ranges)[0])


def toa_gradient(
    position: ArrayLike, anchors: ArrayLike, ranges: ArrayLike, *, dtype: DTypeLike = np.float64
) -> Floats:
    """The gradient (dims,) of `toa_cost`. An anchor exactly at `position` adds nothing."""
    c = native(dtype)
    return _evaluate(c, c.lib.pt_toa_gradient, position, anchors, ranges)
