"""RMSE as a share of a tuned robust EKF's, on recordings and on simulations of other kinds."""

import functools
import warnings

import numpy as np
import pytest
from scipy.stats import gmean

import pytracker
from benchmarks import accuracy
from benchmarks.honesty import sure_and_wrong, within_radius
from benchmarks.recordings import YARDSTICKS
from benchmarks.scenes import families
from benchmarks.scenes.derived import DERIVED
from pytracker import Settings
from pytracker.tuning.score import Scorer
from tests.support import ALL_RECORDINGS, RECORDINGS, ROOT, read_recording

# On these two the EKF's whole score hangs on its first covariance, which the yardstick's
# definition leaves open: the side that it takes of level anchors, and how fast it leaves the truth.
SENSITIVE_START = ("tiers-platform", "wifi-rtt-mall")
TUNED_FAMILIES = ("drone-ranges", "field", "long-gaps")
yardstick = functools.cache(accuracy.yardstick)


@functools.cache
def tracked(name):
    """From a file, smoothed, and as a stream; and the truth."""
    log, truth = read_recording(name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tracks = pytracker.track(log), pytracker.smooth(log), pytracker.track(log, Settings())
    assert not [warning for warning in caught if "survey" in str(warning.message)]
    return *tracks, truth


def published(heading, name):
    """A row of the first table under a heading of docs/benchmarks.md, as numbers."""
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8").split(heading)[1]
    row = next(line for line in page.splitlines() if line.startswith(f"| {name} |"))
    return [float(cell.strip(" %") or "nan") for cell in row.split("|")[2:-1]]


@pytest.mark.parametrize("name", [*ALL_RECORDINGS, *(f"cuhksz-fast as {one}" for one in DERIVED)])
def test_each_published_figure_from_a_file_holds_to_within_a_tenth(name, monkeypatch):
    monkeypatch.setattr(accuracy, "yardstick", yardstick)
    recorded, _, derived = name.partition(" as ")
    log, truth = read_recording(recorded)
    found = accuracy.figures(DERIVED[derived](log) if derived else log, truth)
    assert found[1:] == pytest.approx(published("### On the desk", name), rel=0.1)


@pytest.mark.parametrize("name", ALL_RECORDINGS)
def test_a_file_does_as_well_as_a_stream_and_is_hardly_ever_sure_of_a_wrong_place(name):
    track, best, stream, truth = tracked(name)
    ratio = pytracker.rmse(stream, truth) / YARDSTICKS[name][0]
    assert ratio == pytest.approx(published("### On the board", name)[1], rel=0.1)
    assert pytracker.rmse(track, truth) <= 1.1 * min(ratio, 1) * YARDSTICKS[name][0]
    assert max(sure_and_wrong(track, truth), sure_and_wrong(best, truth)) <= 0.001
    if name != "tiers-platform":  # whose log cannot tell the side
        assert np.mean(track.status == pytracker.Status.TRACKING) > 0.5


@pytest.mark.parametrize(("which", "most"), [(0, 0.55), (1, 0.47)], ids=["track", "smooth"])
def test_with_no_truth_the_recordings_beat_the_yardstick_and_the_radius_holds(which, most):
    pairs = {name: (tracked(name)[which], tracked(name)[-1]) for name in ALL_RECORDINGS}
    assert gmean([pytracker.rmse(*pairs[name]) / YARDSTICKS[name][0] for name in pairs]) <= most
    shares = [within_radius(*pair) for pair in pairs.values()]
    assert np.mean(shares) >= 0.9
    assert min(shares) >= 0.7


def test_a_recording_thinned_to_10_hz_is_not_given_a_false_scale():
    log, truth = read_recording("cuhksz-fast")
    rounds = np.unique(log.time, return_inverse=True)[1]
    for first in range(10):
        assert pytracker.rmse(pytracker.track(log.select(rounds % 10 == first)), truth) <= 0.1


def test_a_calibration_does_not_lift_the_track_through_the_ceiling():
    log, truth = families.scene("under-ceiling", 48)
    assert pytracker.rmse(pytracker.track(log), truth) < 0.15  # its mirror image is metres off


def simulated_cases():
    made = [families.scene(family, 0) for family in TUNED_FAMILIES]
    marks = [yardstick(*case) for case in made]
    return [(*case, mark.rmse, mark.second_half) for case, mark in zip(made, marks, strict=True)]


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
        automatic / pytracker.rmse(pytracker.track(log, calibrate=False), truth),
    )


def test_the_locator_keeps_up_with_the_ekf_in_simulations():
    automatic, tuned, held_out, calibrated = np.transpose(
        [ratios(*case) for case in simulated_cases()]
    )
    assert gmean(automatic) <= 0.85
    assert automatic.max() <= 1.25
    assert gmean(tuned) <= 1.0
    assert tuned.max() <= 1.25
    assert held_out.max() <= 1.5
    assert calibrated.max() <= 1.1


@pytest.mark.parametrize("name", RECORDINGS)
def test_our_ekf_is_the_yardstick(name):
    mark, (whole, half) = yardstick(*read_recording(name)), YARDSTICKS[name]
    assert mark.second_half == pytest.approx(half, rel=0.015)
    tolerance = 0.07 if name in SENSITIVE_START else 0.005
    assert mark.rmse == pytest.approx(whole, rel=tolerance)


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
