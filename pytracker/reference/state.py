"""Twin of the locator's structs in pytracker.h, and of pt_locator.h."""

from dataclasses import dataclass
from types import SimpleNamespace

from pytracker.reference.real import Real, Vector
from pytracker.reference.vector import CELLS, PARTS
from pytracker.values.geometry import HUGE
from pytracker.values.results import Status
from pytracker.values.setup import Setup

RANGE, TDOA, ARRIVAL = range(3)
SIDE_ABOVE = 2
OUTLIER_SIGMAS, OUTLIER = 4, 16
START_VARIANCE = 4
WRAP, LONGEST_GAP = 2**32, 2**30
WEIGHT_ONE = 64
STARTING, SEEKING, SILENT, FOLLOWING, CONTRADICTED, DOUBTING = range(6)
EMPTY, VALID, ACCEPTED = range(3)
SOLID, THIN, FLAT, UNDETERMINED = range(4)


def signed(ticks: int) -> int:
    """A difference of time stamps as an int32_t. Stamps are kept unwrapped."""
    return (ticks + WRAP // 2) % WRAP - WRAP // 2


@dataclass
class Link:
    """`pt_link`."""

    reference: int
    value: Real
    residual: Real
    excess: Real
    heard: Real
    rejected: int = 0
    time: int = 0
    weight: int = 0
    state: int = EMPTY


@dataclass
class Fix:
    """`pt_fix`."""

    position: Vector
    cost: Real = None
    outliers: int = 0
    inliers: int = 0


class TrackPart:
    def __init__(self, zero: Real) -> None:
        self.position, self.velocity = [zero] * PARTS, [zero] * PARTS
        self.time = 0
        self.agility = zero


class GainsPart:
    def __init__(self, zero: Real) -> None:
        self.position, self.velocity = [zero] * CELLS, [zero] * CELLS
        self.innovation = self.variance = self.dilution = self.information = zero
        self.place = [zero] * 3
        self.max_gap = 0


class RatesPart:
    def __init__(self, zero: Real) -> None:
        self.window = self.total = self.calls = zero
        self.time = self.singles = self.rounds = self.valid_links = self.recent_links = 0
        self.in_rounds = False


class NoisePart:
    def __init__(self, zero: Real) -> None:
        self.variance = self.outliers = self.sigma = self.long_clip = zero
        self.deviation = self.long_limit = zero


class CalibrationPart:
    def __init__(self, zero: Real) -> None:
        self.unit = self.offset = self.samples = self.variance = zero
        self.correction, self.normal, self.sums = [zero] * 2, [zero] * 3, [zero] * 2
        self.place = [zero] * 3
        self.time = 0


class LayoutPart:
    def __init__(self, zero: Real) -> None:
        self.centre, self.normal = [zero] * 3, [zero] * 3
        self.spread = self.thickness = zero


class ConfirmedPart:
    def __init__(self, zero: Real) -> None:
        self.place = [zero] * 3
        self.reach, self.speed = zero + HUGE, zero


class SearchPart:
    def __init__(self, zero: Real) -> None:
        self.evidence = self.rival = self.wait = self.backoff = zero


class State:
    """`pt_locator`, as `pt_locator_init` fills it before it sets the variance."""

    def __init__(self, setup: Setup, real: type[Real]) -> None:
        self.real, zero = real, real(0)
        self.zero = zero
        reals = {name: real(value) for name, value in setup.reals.items()}
        settings = self.settings = SimpleNamespace(**setup.integers, **reals)
        self.anchors: list[Vector] = [list(row) for row in setup.anchors.astype(real)]
        self.bounds: list[Vector] = [list(ends) for ends in setup.bounds.astype(real)]
        self.links = [Link(i, zero, zero, zero, zero) for i in range(len(self.anchors))]
        self.axes: int = settings.dims - settings.height_known
        self.unknowns: int = self.axes + (settings.kind == ARRIVAL)
        self.learns = bool(settings.learn and settings.alpha == 0)
        self.bounded = [k for k in range(self.axes) if self.bounds[k][0] < self.bounds[k][1]]
        self.phase, self.status, self.shape = STARTING, Status.NO_FIX, SOLID
        self.skipped = self.late_calls = self.next_start = self.latest = 0
        self.side_assumed, self.due, self.radius = not settings.side, LONGEST_GAP, zero
        self.track, self.rates, self.noise = TrackPart(zero), RatesPart(zero), NoisePart(zero)
        self.gains, self.calibration = GainsPart(zero), CalibrationPart(zero)
        self.layout, self.confirmed = LayoutPart(zero), ConfirmedPart(zero)
        self.search = SearchPart(zero)
        self.calibration.unit = (settings.speed if settings.kind == ARRIVAL else 1) / settings.scale
        self.calibration.offset = settings.common_offset
        if settings.height_known:
            self.track.position[2] += settings.height

    def zeros(self, size: int = PARTS) -> Vector:
        return [self.zero] * size

    def start_agility(self) -> Real:
        return 1.5 + 2 * self.settings.agility

    def has_sides(self) -> bool:
        return self.shape in (THIN, FLAT)
