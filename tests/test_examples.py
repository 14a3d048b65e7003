"""The Python examples. tests/csrc and tests/firmware run those in C."""

import runpy

import pytest

from tests.support import ROOT


def errors_printed_by(example, capsys):
    runpy.run_path(str(ROOT / "examples" / example))
    rows = map(str.split, capsys.readouterr().out.splitlines())
    return {method: float(error) for method, error in rows}


def test_the_papers_example(capsys):
    errors = errors_printed_by("paper.py", capsys)
    assert errors["optimal"] < 1e-8
    assert errors["gradient_descent"] == pytest.approx(0.17, abs=0.005)


def test_only_the_tracker_follows_a_drifting_model_exactly(capsys):
    errors = errors_printed_by("drifting_model.py", capsys)
    assert errors["optimal"] < 1e-12
    assert errors["heavy_ball"] > 1e-5


def test_a_matched_frequency_leaves_no_error_and_a_wrong_one_does(capsys):
    errors = runpy.run_path(str(ROOT / "examples" / "any_motion.py"))["errors"]
    assert errors["order 1, frequency 0.1", 0][-1] < 1e-12
    assert 0.005 < errors["order 1, frequency 0.12", 0][-1] < errors["order 2", 0][-100:].max()
