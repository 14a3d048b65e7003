"""The model made linear about its present estimates, for the Kalman filter and smoother."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytracker.estimation.model import End, Model, NoiseModel
from pytracker.numerics import robust
from pytracker.trackers.smoother import MOST_SLOTS, System
from pytracker.values.checks import Floats

TRUTH_NOISE = 0.3  # of a measurement's standard deviation: that of the truth
TRUTH_EVERY = 4  # measurements, at most, so that dense truth does not slow the fit
SPELL = 9  # of an anchor's differences: enough for its own error to stand out from its partners'
LEAST_TRUST = 1e-9  # a robust weight below this counts as none, which keeps all sums finite


def _trust(model: Model, standard: Floats, ends: list[End]) -> Floats:
    """Each measurement's robust weight, from the standardised residuals."""
    trust = robust.weight(standard, one_sided=model.log.kind == "range") * (model.weight > 0)
    if model.log.kind != "tdoa":
        return trust
    # A difference can be off either way, but a blocked anchor reads long in every pair that has it.
    capped = standard.clip(-model.settings.gate, model.settings.gate)
    for anchor in np.flatnonzero(model.heard):
        sign = sum(end.sign * (end.anchor == anchor) for end in ends) * (model.weight > 0)
        own = np.flatnonzero(sign)
        sums = np.convolve(sign[own] * capped[own], np.ones(SPELL))[SPELL // 2 :][: len(own)]
        excess = np.maximum(sums, 0) / np.sqrt(SPELL)
        trust[own] = np.minimum(trust[own], robust.weight(excess, one_sided=True))
    return trust


class Linear:
    """A row for each measurement, and for each coordinate of any truth, in time order.

    Each measurement's row is multiplied by the root of its weight in the log. `residuals` (rows, 1)
    are about the path. `readings` add the path's own part, so that the state is the path itself.
    """

    def __init__(self, model: Model) -> None:
        self._model, noise = model, model.noise
        residual, self.ends = model.residuals()
        trust = _trust(model, model.standardised(residual), self.ends)
        self._root = np.sqrt(model.weight) * (trust > LEAST_TRUST)
        slope = np.ones((len(residual), model.path.shape[1]))  # the last may be the clock's
        slope[:, : model.axes] = sum(end.sign * end.direction[:, : model.axes] for end in self.ends)

        # Only the busiest anchors have a state, or slot, for their correlated error.
        self.slot_of = np.full(len(model.anchors), -1, np.int8)
        busiest = np.argsort(-model.heard, kind="stable")[:MOST_SLOTS]
        self.slot_of[busiest] = np.where(model.heard[busiest] > 0, np.arange(len(busiest)), -1)
        slots = np.full((len(residual), 2), -1, np.int8)
        slots[:, : len(self.ends)] = self.slot_of[[end.anchor for end in self.ends]].T
        slotless = (slots[:, : len(self.ends)] < 0).sum(axis=1)  # whose error counts as white

        # An outlier gets more noise. A blockage lasts, so that noise must not average away over
        # the measurements that share one correlated error.
        excess = 1 / np.maximum(trust, LEAST_TRUST) - 1
        sharing = 1 + noise.correlation_time / model.interval
        lasting = excess * sharing * len(self.ends) * noise.correlated_sigma**2

        every = -(-TRUTH_EVERY * len(model.time) // len(residual))
        rows, axes = np.nonzero(np.isfinite(model.truth[::every]))
        rows *= every
        self._truth = model.truth[rows, axes]
        self._order = np.argsort(np.r_[model.row, rows], kind="stable") if len(rows) else None
        missed = self._truth * model.biases.scale - model.path[rows, axes]

        row = self._with_truth(model.row, rows)
        self._time, self._path = model.time[row], model.path[row]
        self._slope = self._with_truth(slope * self._root[:, None], np.eye(slope.shape[1])[axes])
        self._slots = self._with_truth(slots, -1)
        self._white = self._with_truth(1 + excess, TRUTH_NOISE**2)
        self._slotless = self._with_truth(slotless.astype(float), TRUTH_NOISE**2)
        self._lasting = self._with_truth(lasting, 0)
        self.residuals = self._with_truth(residual * self._root, missed)[:, None]
        self.readings = self.residuals + np.einsum("ij,ij->i", self._slope, self._path)[:, None]

    def _with_truth(self, measured: NDArray[Any], true: ArrayLike) -> NDArray[Any]:
        if self._order is None:
            return measured
        more = np.full((len(self._truth), *measured.shape[1:]), true, measured.dtype)
        return np.concatenate([measured, more])[self._order]

    def design(self, slopes: Floats) -> Floats:
        """The rows' slopes by some unknowns, from the measurements'. The first unknown must be the
        scale, since it alone also acts on the truth."""
        of_truth = -np.outer(self._truth, np.arange(slopes.shape[1]) == 0)
        return self._with_truth(slopes * self._root[:, None], of_truth)

    def system(self, noise: NoiseModel, about_path: bool = False) -> System:
        """The filter for `readings`; or with `about_path`, for `residuals`."""
        model = self._model
        agility = [noise.agility, noise.agility, noise.vertical_agility][: model.axes]
        if model.log.kind == "arrival":
            agility.append(noise.clock_agility)
        white = self._white * noise.white_sigma**2 + self._slotless * noise.correlated_sigma**2
        site = np.abs(model.anchors).max() + np.abs(model.path[:, : model.axes]).max()
        return System(
            time=self._time,
            noise=white + self._lasting,
            row=self._slope,
            slot=self._slots,
            restart=np.diff(self._time, prepend=-np.inf) > model.settings.lost_after,
            start=np.zeros_like(self._path) if about_path else self._path,
            start_variance=(site + 1) ** 2,
            agility=np.square(agility),
            slot_variance=noise.correlated_sigma**2,
            slot_time=noise.correlation_time,
        )
