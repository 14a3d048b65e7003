"""Twin of pt_noise.c: how large the residuals really are, and which anchors are blocked."""

import numpy as np

from pytracker.reference.model import inflation, is_outlier
from pytracker.reference.real import Real
from pytracker.reference.state import EMPTY, RANGE, START_VARIANCE, TDOA, Link, State, signed
from pytracker.reference.vector import clamp, divide, maximum, minimum
from pytracker.values.setup import FAR

GAUSSIAN_MEAN, MEMORY, STEP, QUIETEST, MANY_OUTLIERS = 0.516, 12, 1.5, 0.5, 0.15
EXCESS_GAIN, EXCESS_CAP, BLOCKED = 0.2, 8, 2


def set_variance(locator: State, variance: Real) -> None:
    settings, noise = locator.settings, locator.noise
    noise.variance = clamp(variance, QUIETEST, FAR)
    noise.sigma, noise.long_clip = settings.range_sigma, settings.clip
    if not locator.learns:
        return
    is_one_sided = settings.kind == RANGE
    if is_one_sided:
        noise.long_clip /= 2
    if inflation(locator) > 1:
        widening = np.sqrt(inflation(locator))
        noise.sigma *= widening
        noise.long_clip /= np.sqrt(widening) if is_one_sided else 1


def update_noise(locator: State) -> None:
    noise, real = locator.noise, locator.real
    precision = divide(inflation(locator), noise.variance * noise.deviation * noise.deviation)
    heard, outliers, surplus = 0, 0, locator.zero
    for link in locator.links:
        if link.state != EMPTY and signed(link.time - locator.rates.time) > 0:
            heard += 1
            outliers += is_outlier(locator, link)
            excess = maximum(link.excess, locator.links[link.reference].excess)
            if locator.settings.kind != TDOA or excess <= BLOCKED:
                surplus += minimum(link.residual * link.residual * precision, 1) - GAUSSIAN_MEAN
    share = 1 / (real(heard) + MEMORY)
    noise.outliers = share * (MEMORY * noise.outliers + outliers)
    change = STEP / real(GAUSSIAN_MEAN) * share * surplus
    set_variance(
        locator, noise.variance * (1 + change) if change > 0 else noise.variance / (1 - change)
    )


def is_noisy(locator: State) -> bool:
    return bool(locator.noise.outliers >= MANY_OUTLIERS or locator.noise.variance >= START_VARIANCE)


def unblocked_weight(anchor: Link, reference: Link, deviation: Real) -> Real:
    excess = maximum(maximum(anchor.excess, reference.excess), 1)
    sample = clamp(divide(anchor.residual, deviation), -EXCESS_CAP, EXCESS_CAP)
    anchor.excess += EXCESS_GAIN * (sample - anchor.excess)
    reference.excess -= EXCESS_GAIN * (sample + reference.excess)
    return 1 / (excess * excess)
