from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pytracker import Gains, InputError, ToaTracker, design, run_batch, simulate
from pytracker.trackers.batch import KERNELS
from pytracker.trackers.parallel import ordered
from tests.scenes import ROOM
from tests.support import DTYPES, assert_same_bits


@pytest.fixture(params=KERNELS, autouse=True)
def _kernel(request, monkeypatch):
    monkeypatch.setenv("PYTRACKER_KERNEL", request.param)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("dims", "count", "beta"), [(2, 4, 1), (2, 5, 0.8), (3, 8, 1), (1, 1, 0), (8, 11, 1)]
)
def test_every_lane_has_the_scalar_bits(dims, count, beta, shared, dtype):
    rng, lanes, steps = np.random.default_rng(dims), 150, 40
    anchors, starts = rng.normal(0, 5, (count, dims)), rng.normal(0, 5, (lanes, dims))
    starts[3], starts[70] = anchors[0], np.sqrt(np.finfo(dtype).max)
    gains = [
        Gains(alpha=a, beta=beta, gamma=0.9 * a) for a in rng.uniform(0.01, 0.5, lanes) / count
    ]
    ranges = rng.uniform(1, 9, (steps, count, 1 if shared else lanes))
    wild = rng.random(ranges.shape) < 0.02
    ranges[wild] = rng.choice([0, -1, np.nan, 1e-42, *[np.inf] * (not shared)], wild.sum())
    batch = run_batch(gains, anchors, starts, ranges[:, :, 0] if shared else ranges, dtype=dtype)
    for lane in range(lanes):
        tracker, refused = ToaTracker(gains[lane], anchors, starts[lane], dtype=dtype), 0
        for row in ranges[:, :, 0 if shared else lane]:
            try:
                tracker.step(row)
            except InputError:
                refused += 1
        assert batch.refused[lane] == refused
        for part in ("estimate", "prediction", "velocity"):
            assert_same_bits(getattr(batch, part)[lane], getattr(tracker, part))


def test_a_sweep_scores_each_gain_however_it_is_split():
    path = simulate.circle(np.arange(3000), (4, 3), 2, 0.05)
    ranges = simulate.ranges(path, ROOM, sigma=0.05)
    gains = [design.for_rate(2, 6, rate) for rate in np.linspace(0.75, 0.99, 37)]
    batch = run_batch(gains, ROOM, path[0], ranges, truth=path)
    for one, score in zip(gains, batch.rmse, strict=True):
        error = ToaTracker(one, ROOM, path[0]).run(ranges).estimate - path
        assert score == pytest.approx(np.sqrt(np.mean(np.sum(error**2, axis=1))))
    alone = run_batch(gains, ROOM, path[0], ranges, truth=path, executor=ThreadPoolExecutor(1))
    assert_same_bits(alone.rmse, batch.rmse)


def test_lanes_that_do_not_agree_are_refused():
    with pytest.raises(InputError, match="lanes"):
        run_batch([design.optimal(1, 2)] * 3, ROOM, [0, 0], np.ones((5, 4, 2)))


def test_an_interruption_abandons_the_tasks_still_to_come():
    started = []

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(ordered(started.append, range(10**9), progress=interrupt))
    assert len(started) < 10_000
