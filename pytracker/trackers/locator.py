"""The locator, run by the C code."""

from __future__ import annotations

import dataclasses
import datetime
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pytracker.trackers.native import Native, native
from pytracker.values import checks, labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.labels import moment
from pytracker.values.log import Log, frame_log
from pytracker.values.odometry import Odometry, odometer_settings
from pytracker.values.results import Estimate, OdometryUse, Result, Status, Track, angles
from pytracker.values.settings import Settings
from pytracker.values.setup import LOCATOR_REVISION, c_setup, for_log
from pytracker.values.survey import Survey, anchor_indices, by_anchor, to_survey

Time = float | datetime.datetime | datetime.timedelta | np.datetime64 | np.timedelta64
_STATUSES = tuple(Status)
_ROW = 8  # doubles in a pt_host_row


class Locator:
    """Locate a tag from ranges, range differences or arrival times. It can be copied and pickled.

    Times are in seconds from any epoch, or are datetimes or timedeltas. Bad measurements, and
    masked ones, are skipped and counted.

    Parameters
    ----------
    anchors : a `Survey`, or positions in metres: an array (count, 2 or 3), or a dict by name
    settings : the defaults suit UWB on someone walking; `choose_settings` fits them to a log
    dtype : float32, as on most boards, or float64
    """

    def __init__(
        self,
        anchors: Survey | ArrayLike,
        settings: Settings | None = None,
        *,
        dtype: DTypeLike = np.float32,
    ) -> None:
        survey = self._survey = to_survey(anchors)
        self._settings = Settings() if settings is None else settings
        setup = c_setup(survey, self._settings)
        c = self._c = native(dtype)
        self._anchors = c.pointer(setup.anchors.astype(c.dtype), "pt_anchor")
        arrays = {"anchors": self._anchors, "bounds": setup.bounds.tolist()}
        self._c_settings = c.ffi.new("pt_settings *", {**arrays, **setup.integers, **setup.reals})
        self._links = c.ffi.new("pt_link[]", len(survey))
        self._host = c.ffi.new("pt_host_locator *")
        self._host.origin[0 : survey.dims] = survey.origin.tolist()
        self._host.clock.rate = 1 / self._settings.tick
        self._locator = c.ffi.addressof(self._host, "locator")
        result = Result(c.lib.pt_locator_init(self._locator, self._c_settings, self._links))
        if result != Result.OK:
            raise InputError(f"settings do not fit {c.dtype.name}: {result.name}")
        self._dims = survey.dims
        self._takes_rounds = self._settings.kind != "tdoa"
        self._values = np.empty(len(survey))
        self._c_values = c.pointer(self._values, "double")
        self._row = np.empty(_ROW)
        self._c_row = c.pointer(self._row, "pt_host_row")
        self._round = c.lib.pt_host_round

    def __repr__(self) -> str:
        settings, kind = self._settings, self._settings.kind or "range"
        return (
            f"<Locator: {len(self._survey)} anchors in {self._dims}-D, {kind}, "
            f"range_sigma={settings.range_sigma:g}, agility={settings.agility:g}, "
            f"{self._c.dtype.name}; {self._latest()}>"
        )

    def _latest(self) -> str:
        clock = self._host.clock
        if not clock.started:
            return "no measurements yet"
        time = clock.first + clock.last / clock.rate
        tag = self.predict(time)
        place = "" if tag.status == Status.NO_FIX else f" at {tag.position.round(3).tolist()}"
        return f"{tag.status.name.lower()}{place}, time {time:.3f}"

    @property
    def rejected(self) -> dict[str, int]:
        """How many of each anchor's measurements screening has refused."""
        return {name: self._links[i].rejected for i, name in enumerate(self._survey.names)}

    @property
    def calibration(self) -> dict[str, float]:
        """`scale` and `common_offset` as learnt so far.

        To start from them next time: `dataclasses.replace(settings, **locator.calibration)`.
        """
        learnt = self._c.lib.pt_locator_calibration(self._locator)
        return {"scale": learnt.scale, "common_offset": learnt.common_offset}

    @property
    def skipped(self) -> int:
        """How many measurements and reports of motion were missing, malformed or late."""
        return int(self._locator.skipped + self._host.odometer.skipped)

    @property
    def odometry(self) -> OdometryUse:
        """What the position at the last measurement owes to odometry."""
        return OdometryUse(self._host.odometer.use)

    @property
    def heading(self) -> float:
        """The heading then, in radians anticlockwise from +x; NaN unless odometry was used."""
        return float(angles(np.array([list(self._host.odometer.heading)]))[0])

    def move(self, time: Time, forward: float, turn: float) -> None:
        """Take odometry: from `time` on, m/s along the heading, and rad/s anticlockwise."""
        time = moment("time", time)
        rates = checks.array("rates", [forward, turn], (2,), finite=False)
        self._fit_odometer()
        self._c.lib.pt_host_move(self._host, time, *rates)

    def _fit_odometer(self) -> None:
        ffi, odometer = self._c.ffi, self._c.ffi.addressof(self._host, "odometer")
        if not odometer.locator:
            gains = ffi.new(
                "pt_odometer_settings *", odometer_settings(self._survey, self._settings)
            )
            self._c.lib.pt_odometer_init(odometer, gains, self._locator)

    def step(self, time: Time, values: ArrayLike) -> Estimate:
        """Take a round: one range or arrival time for each anchor, NaN where it is missing.

        A Series goes by the anchors' names.
        """
        if type(time) is not float or not math.isfinite(time):
            time = moment("time", time)
        if not self._takes_rounds:
            raise InputError("range differences need a reference: use update")
        if type(values) is not np.ndarray:
            values = by_anchor("values", values, self._survey.names)
        checks.fill("values", self._values, values)
        return self._estimate(self._round(self._host, time, self._c_values, self._c_row))

    def update(
        self,
        time: Time,
        anchor: int | str | Sequence[int | str],
        value: ArrayLike,
        *,
        reference: int | str | Sequence[int | str] | None = None,
        weight: ArrayLike | None = None,
    ) -> Estimate:
        """Take one measurement, or several that share a time. Anchors go by index or by name."""
        value, reference, weight = labels.in_step(anchor, value, reference, weight)
        anchors = self._indices("anchor", anchor)
        value, weight = (self._of_anchors(anchors, one) for one in (value, weight))
        references = None if reference is None else self._indices("reference", reference)
        if references is not None and len(references) == 1:
            references *= len(anchors)
        self.run(
            Log(
                self._survey,
                np.full(len(anchors), moment("time", time)),
                anchors,
                np.atleast_1d(checks.unmasked("value", value)),
                kind=self._settings.kind or "range",
                reference=references,
                weight=None if weight is None else np.atleast_1d(checks.unmasked("weight", weight)),
            )
        )
        return self.predict(time)

    def predict(self, time: Time) -> Estimate:
        """The tag at a later time, if no more is heard. The locator is not changed."""
        time = moment("time", time)
        return self._estimate(self._c.lib.pt_host_estimate(self._host, time, self._c_row))

    @property
    def _deviation(self) -> float:
        """Metres: the standard deviation of a residual, as the locator has found it."""
        return float(self._locator.noise.deviation)

    def _predict_wheels(self, time: float) -> tuple[float, OdometryUse]:
        """The `heading` and `odometry` that go with `predict`. A copy is polled, as it is there."""
        ffi, lib = self._c.ffi, self._c.lib
        host = ffi.new("pt_host_locator *", self._host[0])
        odometer = ffi.addressof(host, "odometer")
        odometer.locator = ffi.addressof(host, "locator")
        stamp = lib.pt_host_stamp(ffi.addressof(host, "clock"), time)
        lib.pt_odometer_poll(odometer, stamp, ffi.new("pt_estimate *"))
        return float(angles(np.array([list(odometer.heading)]))[0]), OdometryUse(odometer.use)

    def run(self, log: Log, odometry: Odometry | None = None) -> Track:
        """Take a whole log, and any odometry up to its end, in a C loop with the GIL released.

        A DataFrame will do: with a column for each anchor, or the columns anchor and range; and
        with a column or an index of times.
        """
        if labels.is_pandas(log, "DataFrame"):
            log = frame_log(self._survey, log, self._settings.kind or "range")
        checks.instance("log", log, Log)
        if log.kind != (self._settings.kind or "range"):
            raise InputError(f"log is of kind {log.kind!r}: set the same kind in the settings")
        if log.survey is not self._survey and not np.array_equal(
            log.survey.positions, self._survey.positions
        ):
            raise InputError("log has other anchors than this locator")
        c = self._c
        c_log, count, _alive = c_columns(c, log, log.value)
        time, rows = np.empty(count), np.empty((count, _ROW))
        status, result = np.empty(count, np.uint8), np.empty(len(log), np.uint8)
        wheels, headings, uses = c.ffi.NULL, np.empty((0, 2)), np.empty(0, np.uint8)
        checks.instance("odometry", odometry, Odometry, optional=True)
        if odometry is not None:
            self._fit_odometer()
            headings, uses = np.empty((count, 2)), np.empty(count, np.uint8)
            arrays = [c.pointer(column, "double") for column in vars(odometry).values()]
            outputs = c.pointer(headings, "pt_host_heading"), c.pointer(uses, "uint8_t")
            wheels = c.ffi.new("pt_host_odometry *", [*arrays, len(odometry), *outputs])
        c.lib.pt_host_track(
            self._host,
            c_log,
            wheels,
            c.pointer(time, "double"),
            c.pointer(rows, "pt_host_row"),
            c.pointer(status, "uint8_t"),
            c.pointer(result, "uint8_t"),
        )
        track = Track._from_rows(time, rows, self._dims, status, result)
        track = dataclasses.replace(track, settings=self._settings, time_type=log.time_type)
        if odometry is None:
            return track
        return dataclasses.replace(track, heading=angles(headings), odometry=uses)

    def _take(
        self,
        time: float,
        anchors: list[int],
        values: list[float],
        references: list[int] | None,
        weights: list[float] | None,
    ) -> tuple[Estimate, list[int]]:
        """`run` for one round that is known to be sound, without the cost of making a `Log`.
        Returns the row, and each measurement's `Result`."""
        new, null, count = self._c.ffi.new, self._c.ffi.NULL, len(values)
        columns = {
            "time": new("double[]", [time] * count),
            "value": new("double[]", values),
            "weight": new("double[]", weights) if weights else null,
            "anchor": new("uint8_t[]", anchors),
            "reference": new("uint8_t[]", references) if references else null,
        }
        log = new("pt_host_log *", {**columns, "count": count})
        status, results = new("uint8_t *"), new("uint8_t[]", count)
        outputs = new("double *"), self._c_row, status, results
        self._c.lib.pt_host_track(self._host, log, null, *outputs)
        return self._estimate(status[0]), list(results)

    def _estimate(self, status: int) -> Estimate:
        row, dims = self._row.copy(), self._dims
        fields = row[:dims], row[3 : 3 + dims], row.item(6), _STATUSES[status], row.item(7)
        return tuple.__new__(Estimate, fields)  # at half the cost of Estimate(*fields)

    def _of_anchors(self, anchors: list[Any], values: Any) -> Any:
        """A Series whose labels are the names of these anchors, in their order."""
        if not labels.is_pandas(values, "Series") or not all(
            isinstance(label, str) for label in values.index
        ):
            return values
        own = [self._survey.index(label) for label in values.index]
        if own != anchors and (sorted(own) != sorted(anchors) or len(set(own)) < len(own)):
            raise InputError("the labels of a Series must be the anchors that are given with it")
        return values if own == anchors else values.iloc[[own.index(one) for one in anchors]]

    def _indices(self, name: str, anchors: int | str | Sequence[int | str]) -> list[Any]:
        if labels.is_pandas(anchors, "Series"):
            anchors = anchor_indices(name, anchors, self._survey)
        several = np.atleast_1d(np.asarray(anchors, object))
        return [self._survey.index(one) if isinstance(one, str) else one for one in several]

    def __getstate__(self) -> tuple[Any, ...]:
        memory = [bytes(self._c.ffi.buffer(part)) for part in (self._host, self._links)]
        return self._survey, self._settings, self._c.dtype.name, memory, LOCATOR_REVISION

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # The memory means something only to its own revision. Revision 1 did not name itself.
        revision = state[4] if len(state) > 4 else 1
        if revision != LOCATOR_REVISION:
            raise InputError(
                f"this Locator was pickled by another release, with locator revision {revision}; "
                f"this one has revision {LOCATOR_REVISION}. Make a new Locator from its settings"
            )
        survey, settings, dtype, memory, _ = state
        Locator.__init__(self, survey, settings, dtype=dtype)
        for part, saved in zip((self._host, self._links), memory, strict=True):
            if len(saved) != len(self._c.ffi.buffer(part)):
                raise InputError("this Locator was pickled by another release or platform")
            self._c.ffi.buffer(part)[:] = saved
        self._locator.settings, self._locator.links = self._c_settings, self._links
        if self._host.odometer.locator:
            self._host.odometer.locator = self._locator


def run_locator(
    log: Log, settings: Settings, dtype: DTypeLike = np.float32, odometry: Odometry | None = None
) -> Track:
    """The track of a new locator."""
    return Locator(log.survey, for_log(settings, log), dtype=dtype).run(log, odometry)


def c_columns(c: Native, log: Log, values: Floats) -> tuple[Any, int, object]:
    """A `pt_host_log`, its number of distinct times, and what must be kept while it is in use."""
    columns = {
        "time": c.pointer(log.time, "double"),
        "value": c.pointer(values, "double"),
        "weight": c.pointer(log.weight, "double"),
        "anchor": c.pointer(log.anchor, "uint8_t"),
        "reference": c.pointer(log.reference, "uint8_t"),
    }
    count = int(np.count_nonzero(log.time[1:] > log.time[:-1])) + (len(log) > 0)
    return c.ffi.new("pt_host_log *", {**columns, "count": len(log)}), count, columns
