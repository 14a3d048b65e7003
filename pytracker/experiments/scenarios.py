"""Ready-made scenes: paths and methods for trying out a layout, and those of the demo."""

from dataclasses import dataclass

import numpy as np

from pytracker import design, simulate
from pytracker.trackers.rule import ToaTracker
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

PATHS = ("circle", "line", "rectangle", "wander")
MOST_VALUES = 5e7  # times × anchors

SENSORS = [(1, 0.8), (1, -1), (0, -0.5)]
START = [-8, -10]
M, L = 0.1, 6.0
STEPS = 3000
HALL_SETTINGS = Settings(range_sigma=0.08, bias_sigma=0.08, lost_after=3)


def tag_height(survey: Survey, settings: Settings, z: float | None) -> float | None:
    """`z`, or else the known height, or else 1 m; None for 2-D anchors."""
    if survey.dims == 2:
        return z
    return next(value for value in (z, settings.height, 1.0) if value is not None)


def walk(
    survey: Survey,
    path: str | Trajectory,
    duration: float,
    rate: float,
    speed: float,
    z: float | None,
    seed: int,
) -> Trajectory:
    """One of PATHS in the middle of the anchors, or a given path, at `rate` times a second."""
    if z is not None and survey.dims == 2:
        raise InputError("a height needs anchors with a z coordinate")
    first = 0.0
    if isinstance(path, Trajectory) and np.ptp(path.time) < 1e12:  # not one spot for all time
        first, duration = path.time[0], float(np.ptp(path.time))
    steps = checks.positive("duration", duration) * checks.positive("rate", rate)
    if not 1 <= steps <= MOST_VALUES / len(survey):
        raise InputError(f"duration times rate must be from 1 to {MOST_VALUES / len(survey):.0f}")
    time = first + np.arange(round(steps)) / rate
    low, high = survey.positions[:, :2].min(axis=0), survey.positions[:, :2].max(axis=0)
    centre, half = (low + high) / 2, np.maximum((high - low) / 3, 0.5)
    if isinstance(path, Trajectory):
        position = path.at(time)[:, : survey.dims]
    elif path == "circle":
        position = simulate.circle(time, centre, half.min(), speed)
    elif path == "wander":
        agility = np.sqrt(checks.positive("speed", speed) ** 3 / half.min())
        position = simulate.wander(time, centre, half / 2, agility, seed=seed)
    else:
        corners = [[-1, -1], [1, 1]] if path == "line" else [[-1, -1], [1, -1], [1, 1], [-1, 1]]
        position = simulate.waypoints(time, centre + half * corners, speed)
    if position.shape[1] < survey.dims:
        position = np.column_stack([position, np.full(len(time), checks.number("z", z))])
    known = np.isfinite(position).all(axis=1)
    return Trajectory(time[known], position[known])


def methods(
    survey: Survey, truth: Trajectory, settings: Settings, noise: simulate.Noise, round_robin: bool
) -> dict[str, Gains | Settings]:
    """The locator and, where it applies, the paper's rule with gains designed for this path."""
    found: dict[str, Gains | Settings] = {"locator": settings}
    plain = settings.kind in (None, "range") and settings.height is None
    if plain and not (round_robin or noise.multipath) and len(truth.time) > 2:
        try:
            sector = design.toa_sector(survey.positions, path=truth.position)
        except InputError:  # the path leaves every sector, so there are no gains for it
            return found
        acceleration = np.sqrt(np.mean(np.diff(truth.position, 2, axis=0) ** 2))
        found["paper's rule, unscreened"] = design.for_noise(
            *sector, noise.sigma, max(acceleration, 1e-6)
        )
    return found


@dataclass(frozen=True, eq=False)
class PaperExample:
    """The source, and each method's x(t), for t = 0 … 3000: (3001, 2)."""

    source: Floats
    methods: dict[str, Floats]

    def errors(self) -> dict[str, Floats]:
        """Each method's distance from the source (3001,)."""
        return {name: np.linalg.norm(x - self.source, axis=1) for name, x in self.methods.items()}


def paper_example() -> PaperExample:
    """A source that moves on a line past three sensors, with perfect ranges, in float64."""
    source = simulate.ramp(np.arange(STEPS + 1), [-9, 10], [0.01, -0.01])
    ranges = simulate.ranges(source[:-1], SENSORS)
    tracker, descent, momentum = (
        ToaTracker(method(M, L), SENSORS, START).run(ranges)
        for method in (design.optimal, design.gradient_descent, design.triple_momentum)
    )
    methods = {
        "tracker": tracker.prediction,
        "gradient_descent": descent.prediction,
        "triple_momentum": design.triple_momentum_output(M, L, momentum),
    }
    return PaperExample(source, {name: np.vstack([START, x]) for name, x in methods.items()})


def noisy_room() -> tuple[Log, Trajectory]:
    """Two minutes among six anchors at 20 Hz, with noise, bias, multipath, spikes and dropouts."""
    survey = Survey([(0, 0), (5, -0.2), (10, 0), (10, 7), (5, 7.2), (0, 7)], "ABCDEF")
    time = np.arange(2400) / 20
    angle = time / 8
    eight = np.column_stack([5 + 3.8 * np.sin(angle), 3.5 + 2.4 * np.sin(2 * angle)])
    truth = Trajectory(time, (eight + 0.3 * np.sin(time / 13)[:, None]).round(4))
    bias = (0.22, 0.08, 0.17, 0.02, 0.26, 0.12)
    noise = simulate.Noise(sigma=0.06, bias=bias, multipath=0.02, spike_rate=0.02, dropout=0.03)
    log = simulate.measure(survey, truth, noise)
    return Log(survey, log.time, log.anchor, log.value.round(3)), truth


def busy_hall() -> dict[str, Log]:
    """Four tags among six anchors, for ten minutes at 10 Hz.

    Anchor E is often blocked. Every half minute C falls silent for a while, and so does the cart.
    """
    survey = Survey([(0, 0), (8, -0.5), (16, 0), (16, 11), (8, 11.5), (0, 11)], "ABCDEF")
    time = np.arange(6000) / 10
    paths = {
        "robot": (8 + 6.3 * np.sin(time / 5), 5.5 + 3.6 * np.sin(time / 2.5)),
        "forklift": (8 + 6.8 * np.cos(time / 6 + 2), 5.5 + 4.5 * np.sin(time / 6 + 2)),
        "walker": (4.5 + 2.5 * np.cos(time / 3), 5 + 3 * np.sin(time / 4.3 + 3)),
        "cart": (11.5 + 2 * np.cos(time / 4), 4.5 - 2.5 * np.sin(time / 4)),
    }
    noise = simulate.Noise(sigma=0.06, multipath=0.03, spike_rate=0.01, dropout=0.03)
    rng, logs = np.random.default_rng(0), {}
    for seed, (tag, path) in enumerate(paths.items()):
        log = simulate.measure(survey, Trajectory(time, np.column_stack(path)), noise, seed=seed)
        blocked = (log.anchor == survey.index("E")) & (rng.random(len(log.time)) < 0.35)
        value = log.value + blocked * rng.uniform(1.5, 4, len(log.time))
        silent = (log.anchor == survey.index("C")) & (log.time % 30 > 20)
        if tag == "cart":
            silent |= abs(log.time % 30 - 14) < 2.5
        logs[tag] = Log(survey, log.time[~silent], log.anchor[~silent], value[~silent])
    return logs
