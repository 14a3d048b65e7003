"""RMSE as a share of a tuned robust EKF's, on recordings and on simulations of other kinds."""

import functools

import numpy as np
import pytest
from scipy.stats import gmean

import pytracker
from benchmarks import scenes
from benchmarks.accuracy import yardstick
from pytracker.workflows.score import Scorer
from tests.support import RECORDINGS, read_recording

# An independent implementation's RMSE for that EKF, whole and on the second half.
YARDSTICKS = dict(
    zip(RECORDINGS, [(0.137, 0.150), (0.222, 0.223), (0.229, 0.224), (1.047, 0.656)], strict=True)
)


@functools.cache
def cases(group):
    if group == "recorded":
        return [(*read_recording(name), *YARDSTICKS[name]) for name in RECORDINGS]
    if group == "derived":
        log, truth = read_recording("cuhksz-fast")
        made = [(make(log), truth) for make in scenes.DERIVED.values()]
    else:
        made = [make(seed) for make in scenes.SIMULATED.values() for seed in (1, 2)]
    return [(*case, *yardstick(*case)) for case in made]


def ratios(log, truth, whole, half):
    automatic = pytracker.rmse(pytracker.track(log), truth)
    middle = log.time[[0, -1]].mean()
    held_out = pytracker.track(log, pytracker.tune(log.select(log.time < middle), truth).settings)
    return (
        automatic / whole,
        pytracker.rmse(
            pytracker.track(log, pytracker.tune(log, truth, calibrate=False).settings), truth
        )
        / whole,
        Scorer(log.time, truth, middle)(held_out.position) / half,
        pytracker.rmse(pytracker.track(log, pytracker.tune(log).settings), truth) / automatic,
    )


@pytest.mark.parametrize("group", ["recorded", "derived", "simulated"])
def test_the_locator_keeps_up_with_the_ekf(group):
    automatic, tuned, held_out, without_truth = np.transpose(
        [ratios(*case) for case in cases(group)]
    )
    assert gmean(automatic) <= 1.15
    assert automatic.max() <= 1.6
    assert gmean(tuned) <= 1.0
    assert tuned.max() <= 1.25
    assert held_out.max() <= 1.5
    assert without_truth.max() <= 1.1
    if group == "recorded":
        assert gmean(held_out) <= 0.7
        assert without_truth[RECORDINGS.index("cuhksz-fast")] <= 0.5


@pytest.mark.parametrize("name", RECORDINGS)
def test_our_ekf_is_the_yardstick(name):
    assert yardstick(*read_recording(name))[0] == pytest.approx(YARDSTICKS[name][0], rel=0.005)


def test_the_fastest_gains_lose_to_plain_gauss_newton():
    log, truth = read_recording("cuhksz-fast")
    time, row = np.unique(log.time, return_inverse=True)
    ranges = np.zeros((len(time), 8))
    ranges[row, log.anchor] = log.value
    anchors, start = log.survey.positions, truth.position[0]
    gains = pytracker.design.optimal(*pytracker.design.toa_sector(anchors, path=truth.position))
    fastest = pytracker.ToaTracker(gains, anchors, start).run(ranges).prediction
    plain = pytracker.Settings(clip=1e6, gate=1e6)
    score = Scorer(time, truth)
    assert score(
        pytracker.trackers.baselines.gauss_newton(log, plain, start, 1e-9)
    ) == pytest.approx(0.148, abs=0.002)
    assert score(np.vstack([start, fastest[:-1]])) == pytest.approx(0.165, abs=0.005)
