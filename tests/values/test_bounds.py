import math

import numpy as np
import pytest

from pytracker import InputError, Locator, Settings, Survey
from pytracker.values.setup import c_setup
from tests.scenes import BOX, ROOM


@pytest.mark.parametrize(
    "given",
    [
        [[0, 7], [None, 8]],
        ((0.0, 7.0), (-math.inf, 8.0)),
        np.array([[0, 7], [-np.inf, 8]], np.float32),
        [np.array([0, 7]), (None, np.int8(8))],
    ],
)
def test_any_spelling_becomes_the_same_hashable_tuples(given):
    settings = Settings(bounds=given)
    assert repr(settings.bounds) == "((0.0, 7.0), (-inf, 8.0))"
    assert settings in {Settings(bounds=[(0, 7), (None, 8)])}


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([0, 7, 0, 8], r"must be \[\[xmin, xmax\]"),
        ([[0, 0, 0], [7, 8, 3]], r"must be \[\[xmin, xmax\]"),
        ([[0, 7], [0]], r"must be \[\[xmin, xmax\]"),
        ("0,7,0,8", r"must be \[\[xmin, xmax\]"),
        ([[0, 0], [7, 8]], "of x must go from least to greatest, not from 0 to 0"),
        ([[0, 7], [math.inf, None]], "of y must go from least to greatest"),
        ([[0, 7], [0, math.nan]], "of y must be finite"),
        ([[0, "7"], [0, 8]], "of x must be a number"),
        ([[0, 7], [0, 8], [0, None]], "of z need anchors with a z coordinate"),
        ([[5e6, None], [0, 8]], "of x lie over 1e.06 m from the anchors"),
        ([[0, 7], [900, 900.00001]], "of y are too close together for float32"),
    ],
)
def test_a_mistake_is_named(bounds, message):
    with pytest.raises((InputError, TypeError), match=f"bounds {message}"):
        Locator(ROOM, Settings(bounds=bounds))


def test_a_known_height_lies_within_the_bounds():
    bounds = [(0, 7), (0, 8), (0, 3)]
    assert Settings(height=0, bounds=bounds).height == 0
    with pytest.raises(
        InputError, match=r"height \(-0.5\) must lie within the bounds of z, 0 to 3"
    ):
        Settings(height=-0.5, bounds=bounds)


def test_c_gets_them_in_its_frame_with_zeros_for_an_open_axis():
    survey = Survey([[5e5, 55e5, 0], [5e5 + 8, 55e5 + 6, 3]])
    settings = Settings(bias_sigma=0.2, bounds=[(None, None), (5499999, 9e6), (None, 2.5)])
    setup = c_setup(survey, settings)
    assert setup.bounds.tolist() == [[0, 0], [-4, 1e6], [-1e6, 2.5]]
    assert setup.reals["bias_sigma"] == 0.2
    assert c_setup(Survey(BOX), Settings()).bounds.tolist() == [[0, 0]] * 3
