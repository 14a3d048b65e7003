"""The desk's Kalman filter and smoother, run by host C. host/host.h defines the terms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pytracker.trackers.native import native
from pytracker.values.checks import Floats

MOST_SLOTS = 24  # PT_HOST_MOST_SLOTS
_STATES = 32


@dataclass(frozen=True)
class System:
    """`pt_host_system` without its values. A restart must be at the first measurement of a time."""

    time: Floats
    noise: Floats
    row: Floats
    slot: NDArray[np.int8]
    restart: NDArray[np.bool_]
    start: Floats
    start_variance: float
    agility: Floats
    slot_variance: float
    slot_time: float

    def _to_c(self, values: Floats) -> tuple[Any, object]:
        c = native(np.float64)
        arrays = {
            name: c.pointer(np.ascontiguousarray(array), kind)
            for name, array, kind in [
                ("time", self.time, "double"),
                ("noise", self.noise, "double"),
                ("row", self.row, "double"),
                ("value", values, "double"),
                ("slot", self.slot, "int8_t"),
                ("restart", self.restart, "uint8_t"),
                ("start", self.start, "double"),
            ]
        }
        numbers = {
            "count": len(values),
            "parts": self.row.shape[1],
            "slots": int(self.slot.max()) + 1,
            "columns": values.shape[1],
            "start_variance": self.start_variance,
            "agility": self.agility.tolist(),
            "slot_variance": self.slot_variance,
            "slot_time": self.slot_time,
        }
        return c.ffi.new("pt_host_system *", arrays | numbers), arrays

    def whiten(self, values: Floats) -> tuple[Floats, float]:
        """The standardised innovations of `values` (n, columns), and their log-variances' sum."""
        c, (system, _alive) = native(np.float64), self._to_c(values)
        work, white = np.empty(_STATES * values.shape[1]), np.empty(values.shape)
        return white, c.lib.pt_host_whiten(system, c.pointer(work), c.pointer(white))

    def smooth(self, values: Floats, variances: bool = False) -> tuple[Floats, Floats]:
        """At each distinct time: the means (times, columns, 2 parts) of the coordinates and then
        the velocities; and the coordinates' variances (times, parts), or zeros."""
        c, (system, _alive) = native(np.float64), self._to_c(values)
        times, parts = 1 + np.count_nonzero(np.diff(self.time)), self.row.shape[1]
        work = np.empty(c.lib.pt_host_smooth_work(system))
        mean = np.empty((times, values.shape[1], 2 * parts))
        variance = np.zeros((times, parts))
        wanted = c.pointer(variance if variances else None)
        c.lib.pt_host_smooth(system, c.pointer(work), c.pointer(mean), wanted)
        return mean, np.abs(variance)
