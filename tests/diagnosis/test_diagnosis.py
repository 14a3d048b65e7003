"""The check of the set-up names each mistake, and is silent about what sound radios do."""

import re

import numpy as np
import pytest

from benchmarks.scenes.derived import wild_ring
from benchmarks.scenes.families import FAMILIES, scene
from pytracker import Log, Settings, Survey, Trajectory
from pytracker.diagnosis.verdict import check_setup
from tests.scenes import BOX, CEILING, ROOM, changed, circling, standing
from tests.support import RECORDINGS, read_recording

HALL = np.array([[0, 0], [5, -1], [9, 0.5], [8, 6], [3, 7.5], [-1, 5]])
WALK = circling()


def ranged(anchors, path=WALK, z=1.0, sigma=0.03):
    anchors = np.array(anchors, float)
    position = np.insert(path.position, 2, z, axis=1)[:, : anchors.shape[1]]
    table = np.linalg.norm(position[:, None] - anchors, axis=2)
    table += np.random.default_rng(1).normal(0, sigma, table.shape)
    return Log.from_rounds(Survey(anchors), path.time, table)


def swapped(log, one, other):
    positions = log.survey.positions.copy()
    positions[[one, other]] = positions[[other, one]]
    return changed(log, survey=Survey(positions, log.survey.names))


def check(log, **settings):
    text = (check_setup(log, Settings(**settings)) or [None])[0]
    assert text is None or re.fullmatch(r"the ranges disagree with the survey by about .+", text)
    return text


def differences(log, choose):
    table = log.value.reshape(-1, len(log.survey))
    row = np.arange(len(log)) // len(log.survey)
    reference = choose(table[row], log.anchor.astype(int))
    paired = changed(log, value=log.value - table[row, reference], kind="tdoa", reference=reference)
    return paired.select(reference != log.anchor)


def arrivals(log, speed=299792458.0):
    return changed(log, value=log.value / speed + 1e-3 + 1e-5 * log.time, kind="arrival")


FORMS = {
    "rounds": lambda log: log,
    "single ranges": lambda log: log.select(np.arange(len(log)) // 6 % 6 == log.anchor),
    "slow rounds": lambda log: changed(log, time=100 * log.time).select(log.time % 2 == 0),
    "fixed reference": lambda log: differences(log, lambda _, anchor: 0 * anchor),
    "chained": lambda log: differences(log, lambda _, anchor: (anchor - 1) % 6),
    "nearest reference": lambda log: differences(log, lambda table, _: table.argmin(axis=1)),
    "arrivals": arrivals,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_swap_is_named_in_every_form_of_log(form):
    log = FORMS[form](ranged(HALL))
    assert check(log) is None
    assert "anchors 1 and 4 seem to be swapped;" in check(swapped(log, 1, 4))


@pytest.mark.parametrize("settings", [{}, {"height": 1.0}])
def test_a_swap_is_named_in_three_dimensions(settings):
    log = ranged(BOX)
    assert check(log, **settings) is None
    assert "anchors 0 and 3 seem" in check(swapped(log, 0, 3), **settings)


def test_two_swaps_fit_a_rectangle_equally():
    text = check(swapped(ranged(ROOM), 1, 2))
    assert all(part in text for part in ("1 and 2", "0 and 3", "fits equally"))


def test_a_swap_is_named_for_a_still_tag():
    log = ranged(HALL, standing([2, 2]))
    assert check(log) is None
    assert "0 and 3 seem" in check(swapped(log, 0, 3))


def test_a_swap_is_named_among_255_anchors():
    log = ranged(np.random.default_rng(2).uniform(-20, 20, (255, 2)))
    assert check(log) is None
    assert "17 and 200 seem" in check(swapped(log, 17, 200))


@pytest.mark.parametrize("form", ["rounds", "chained"])
@pytest.mark.parametrize("wrong", [[8, 8], [-8, 6]])
def test_a_misplaced_anchor_is_found_again(form, wrong):
    survey = HALL.copy()
    survey[3] = wrong
    text = check(changed(FORMS[form](ranged(HALL)), survey=Survey(survey)))
    found = re.search(r"anchor 3 seems to be (\S+) m off, near \((\S+), (\S+)\);", text).groups()
    assert np.array(found, float) == pytest.approx([np.hypot(*(HALL[3] - wrong)), 8, 6], abs=0.25)


def test_a_missing_height_is_measured():
    text = check(changed(ranged(CEILING, circling(centre=(3, 2.5)), z=0), survey=Survey(ROOM)))
    assert float(re.search(r"be (\S+) m above or below", text)[1]) == pytest.approx(2.5, abs=0.15)
    assert "z column" in text
    assert "height=" in text


def test_a_wrong_height_is_corrected():
    assert "height seems to be 1.0 m" in check(ranged(BOX), height=3.5)


@pytest.mark.parametrize(
    ("size", "factor", "remedy"),
    [
        (1, 1 / 0.3048, 'range_unit="ft"'),
        (1, 0.3048, 'anchor_unit="ft"'),
        (1, 100, 'range_unit="cm"'),
        (1, 2, "round trips"),
        (1, 1.71, "read 1.7"),
        (1, 0.605, "read 0.6"),
        (20, 1 / 0.9144, "ranges seem to be in yards"),
    ],
)
def test_a_wrong_unit_is_named(size, factor, remedy):
    path = Trajectory(size * WALK.time, size * WALK.position)
    log = ranged(size * HALL, path)
    assert remedy in check(changed(log, value=factor * log.value))


def test_sound_taken_for_light_is_named():
    log = arrivals(ranged(HALL), 343)
    assert check(log, speed=343) is None
    speed = re.search(r"travel at (\S+) m/s; give speed=", check(log))[1]
    assert float(speed) == pytest.approx(343, rel=0.02)


def test_two_tags_are_noticed():
    one, other = ranged(ROOM), ranged(ROOM, standing([1, 5], 60))
    turn = np.repeat(np.random.default_rng(3).random(600) < 0.5, 4)
    assert "tag=" in check(changed(one, value=np.where(turn, one.value, other.value)))


def test_no_cause_is_made_up_for_a_still_tag_with_one_spare_range():
    table = np.random.default_rng(4).normal([2, 3, 4], 0.02, (50, 3))
    log = Log.from_rounds(Survey([[0, 0], [30, 0], [10, 25]]), np.arange(50) / 10, table)
    assert "cause is unknown" in check(log)


def test_given_offsets_count():
    log = ranged(HALL)
    long = changed(log, value=log.value + 4)
    assert "4.0 m too long" in check(long)
    assert check(long, offsets=dict.fromkeys(log.survey.names, 4.0)) is None


@pytest.mark.parametrize(("scale", "offset"), [(1.07, 0.3), (1, 0.6), (0.95, -0.2)])
def test_a_radios_bias_is_not_taken_for_a_mistake(scale, offset):
    log = ranged(ROOM)
    own = np.array([0.15, -0.1, 0.05, -0.15])[log.anchor]
    assert check(changed(log, value=scale * log.value + offset + own)) is None


@pytest.mark.parametrize("family", FAMILIES)
def test_sound_scenes_draw_no_warning(family):
    assert check(scene(family, 0)[0]) is None


def test_logs_that_cannot_tell_draw_no_warning():
    log = swapped(ranged(HALL), 1, 4)
    assert check(log) is not None
    for rows in (slice(0), slice(1), slice(12), log.anchor < 2):
        assert check(log.select(rows)) is None
    assert check(changed(log, value=np.full(len(log), np.nan))) is None
    assert check(changed(log, weight=np.zeros(len(log)))) is None
    assert check(changed(log, time=0 * log.time)) is None


def test_anchors_in_one_place_or_line_are_no_trouble():
    assert check(ranged([[1, 1, 0]] * 5)) is None
    assert check(ranged([[x, 0] for x in range(5)], sigma=0)) is None


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_agrees_only_with_its_own_survey(name):
    log, _ = read_recording(name)
    assert check(log) is None
    first, last = log.survey.names[0], log.survey.names[3]
    assert f"{first} and {last}" in check(swapped(log, 0, 3))


def test_wild_differences_draw_no_warning():
    log = wild_ring(read_recording("cuhksz-fast")[0])
    assert check(log) is None
    assert "2 and 5 seem" in check(swapped(log, 2, 5))
