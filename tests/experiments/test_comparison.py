"""Each method gets its best shot, and all are scored on the same rows."""

import numpy as np
import pytest

import pytracker
from pytracker import Settings, Trajectory, simulate, smooth
from pytracker.cli.main import main
from pytracker.experiments import comparison
from pytracker.logs.writing.writers import write_simulated
from pytracker.trackers import baselines
from pytracker.tuning.score import Scorer
from tests.scenes import ROOM, changed, circling


def plain_ekf(log, truth):
    """The least RMSE on a coarse grid, which a tuned EKF must match."""
    score = Scorer(log.time, truth)
    grid = [Settings(agility=agility, clip=3, gate=1e6) for agility in (0.05, 0.1, 0.2, 0.5)]
    return min(score(baselines.ekf(log, settings, truth.position[0])) for settings in grid)


def test_a_log_too_long_to_search_whole_does_not_handicap_the_baselines():
    truth = circling(1000, rate=100)
    log = simulate.measure(ROOM, truth)
    assert len(log) > comparison.SEARCHED
    errors = pytracker.compare(log, truth, calibrate=False).rmse
    assert errors["EKF"] < 1.02 * plain_ekf(log, truth)
    assert errors["paper's gains"] < 1.15 * errors["EKF"]
    assert errors["gradient descent"] < 2 * errors["EKF"]


def test_a_hole_in_the_truth_misleads_no_method():
    truth = circling()
    kept = (truth.time < 20) | (truth.time > 32)
    log, holed = simulate.measure(ROOM, truth), Trajectory(truth.time[kept], truth.position[kept])
    errors = pytracker.compare(log, holed, calibrate=False).rmse
    assert max(errors.values()) < 0.12
    assert errors["EKF"] < 1.02 * plain_ekf(log, holed)


def test_all_methods_are_tuned_and_scored_from_a_late_first_fix():
    truth = circling()
    log = simulate.measure(ROOM, truth)
    result = pytracker.compare(log.select((log.time >= 8) | (log.anchor == 0)), truth)
    assert result.start == pytest.approx(8, abs=0.5)
    assert result.unfixed == np.count_nonzero((result.time >= 5) & (result.time < result.start))
    assert max(result.rmse.values()) < 0.2
    assert result.rmse["paper's gains"] < 1.2 * result.rmse["locator"]


def test_the_smoother_comes_last_wins_and_is_marked(tmp_path, capsys):
    truth = circling()
    write_simulated(tmp_path, simulate.measure(ROOM, truth), truth)
    files = [f"--{name}={tmp_path / name}.csv" for name in ("anchors", "truth")]
    assert main(["compare", str(tmp_path / "ranges.csv"), *files]) == 0
    *_, ekf, smoother = capsys.readouterr().out.splitlines()
    assert ekf.split()[::2] == ["EKF", "1.00"]
    assert smoother.startswith("smoother")
    assert smoother.endswith("(uses the whole log)")
    assert float(smoother.split()[2]) < 0.8


def test_with_holdout_the_smoother_gets_the_calibration_of_the_first_half():
    truth = circling(120)
    log = simulate.measure(ROOM, truth)
    log = changed(log, value=log.value + np.where(log.time < 60, 0.2, 0.6) * (log.anchor == 0))
    early = pytracker.tune(log.select(log.time < 59.95), truth).settings
    found = pytracker.compare(log, truth, holdout=True).position["smoother"]
    np.testing.assert_allclose(found, smooth(log, early).position)
