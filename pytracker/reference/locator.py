"""Twin of pt_locator.c. `Settings` has made its checks."""

from pytracker.reference.noise import set_variance
from pytracker.reference.real import Real, Vector, quiet
from pytracker.reference.state import State
from pytracker.reference.status import check_silence, estimate
from pytracker.reference.vector import clamp
from pytracker.values.results import Status
from pytracker.values.setup import FAR, LOCATOR_REVISION, Setup

REVISION = LOCATOR_REVISION
LEAST_SCALE, MOST_SCALE = 0.5, 2


def init(setup: Setup, real: type[Real]) -> State:
    """`pt_locator_init`."""
    locator = State(setup, real)
    set_variance(locator, real(1))
    return locator


@quiet()
def poll(locator: State, now: int) -> tuple[Status, Vector]:
    """`pt_locator_poll`."""
    check_silence(locator, now, is_present=True)
    return estimate(locator, now)


def calibration(locator: State) -> Vector:
    """`pt_locator_calibration`: the scale, and the common offset."""
    scale = locator.settings.scale / (1 - locator.calibration.correction[0])
    return [clamp(scale, LEAST_SCALE, MOST_SCALE), clamp(locator.calibration.offset, -FAR, FAR)]
