"""The locator's state machine, through the C calls that firmware makes."""

import enum
import itertools

import numpy as np
import pytest

from pytracker import Result, Settings, Status, Survey
from pytracker.trackers.native import native
from pytracker.values.setup import c_setup
from tests.scenes import BOX, CEILING, ROOM

SECOND = 10**6  # ticks
STEP = SECOND // 10
WRAP = 2**32
HERE, THERE = (2, 1), (6, 4)
Phase = enum.IntEnum("Phase", "STARTING SEEKING SILENT FOLLOWING CONTRADICTED DOUBTING", start=0)


class Board:
    """A C locator with a counter of its own. `phases` lists those that its calls ended in."""

    def __init__(self, anchors=ROOM, noise=0.03, **settings):
        self.ffi, self.lib = native(np.float32).ffi, native(np.float32).lib
        self.anchors, self.noise = np.array(anchors, float), noise
        self.kind = settings.get("kind", "range")
        setup = c_setup(Survey(anchors), Settings(**settings))
        self._anchors = native(np.float32).pointer(setup.anchors.astype(np.float32), "pt_anchor")
        arrays = {"anchors": self._anchors, "bounds": setup.bounds.tolist()}
        self.settings = self.ffi.new("pt_settings *", arrays | setup.integers | setup.reals)
        self.locator = self.ffi.new("pt_locator *")
        self.links = self.ffi.new("pt_link[]", len(anchors))
        self.tag = self.ffi.new("pt_estimate *")
        self.random = np.random.default_rng(0)
        self.now, self.phases = 0, [Phase.STARTING]
        assert self.init() == Result.OK

    def init(self):
        return self.lib.pt_locator_init(self.locator, self.settings, self.links)

    @property
    def position(self):
        return np.array(list(self.tag.position))[: self.anchors.shape[1]]

    def error(self, place):
        return np.linalg.norm(self.position - place)

    def _call(self, name, *arguments):
        result = getattr(self.lib, f"pt_locator_{name}")(self.locator, *arguments)
        if self.locator.phase != self.phases[-1]:
            self.phases.append(Phase(self.locator.phase))
        return result

    def poll(self, ticks=0):
        self.now += ticks
        return Status(self._call("poll", self.now % WRAP, self.tag))

    def estimate(self, ticks=0):
        self.now += ticks
        return Status(self._call("estimate", self.now % WRAP, self.tag))

    def hear(self, place, heard=None, error=0.0):
        """A step later: measure the tag from these anchors, or all. Refresh, and estimate."""
        self.now += STEP
        stamp = self.now % WRAP
        values = np.linalg.norm(self.anchors - place, axis=1) + error
        values += self.random.normal(0, self.noise, len(values))
        if self.kind == "range" and heard is None:
            self.result = self._call("round", stamp, values.tolist())
        else:
            tdoa = self.kind == "tdoa"
            values = (values - tdoa * values[0]) / self.locator.calibration.unit
            given = [(values[i], 1, i, 0) for i in heard or range(tdoa, len(values))]
            self.result = self._call(
                "update", stamp, self.ffi.new("pt_measurement[]", given), len(given)
            )
        self._call("refresh")
        return Status(self._call("estimate", stamp, self.tag))

    def stand(self, place, seconds=5, **how):
        return [self.hear(place, **how) for _ in range(round(10 * seconds))]

    def walk(self):
        """Five seconds at 0.5 m/s, which end HERE."""
        return [self.hear((HERE[0], HERE[1] + step / 20)) for step in range(49, -1, -1)]


def tracking(anchors=ROOM, **settings):
    board = Board(anchors, **settings)
    assert board.walk()[-1] == Status.TRACKING
    board.phases = [Phase.FOLLOWING]
    return board


def ring(count, dims):
    turns = 2 * np.pi * np.arange(count) / count
    heights = 0.2 + 3 * (np.arange(count) % 2)
    return np.column_stack([4 + 5 * np.cos(turns), 3 + 4 * np.sin(turns), heights])[:, :dims]


# Silence


@pytest.mark.parametrize("interval", [SECOND, 2**30 - 1, 2**30])
def test_a_polled_silent_tag_stays_lost_and_still_while_the_counter_wraps(interval):
    board = tracking()
    assert board.poll(6 * SECOND) == Status.LOST
    held = list(board.tag.position)
    last = board.now - 6 * SECOND
    aliases = [last + turn * WRAP + k * STEP for turn in (1, 2, 3) for k in range(-60, 60)]
    for now in sorted({*range(board.now, aliases[-1], interval), *aliases}):
        assert board.poll(now - board.now) == Status.LOST
        assert list(board.tag.position) == held
        assert (list(board.tag.velocity), board.tag.radius) == ([0, 0, 0], np.inf)


SILENCES = [SECOND, 6 * SECOND, 600 * SECOND, 2**30, 2**31, 3 * 2**30]
SILENCES += [WRAP - STEP, WRAP, WRAP + 2 * SECOND, 2 * WRAP]


def assert_found_again(board, turns):
    for heard in itertools.islice(itertools.cycle(turns), 100):
        status = board.hear(THERE, heard)
        assert status != Status.TRACKING or board.error(THERE) < 1
    assert status == Status.TRACKING
    assert board.error(THERE) < 0.15


@pytest.mark.parametrize("silence", SILENCES)
def test_a_round_after_a_silence_without_polls_is_never_tracked_at_the_old_place(silence):
    board = tracking()
    board.now += silence
    assert_found_again(board, [None])


@pytest.mark.parametrize("turns", [[None], [[0], [1], [2], [3]]], ids=["rounds", "singly"])
@pytest.mark.parametrize("silence", [*SILENCES[1:], WRAP - 2 * SECOND])
def test_a_tag_that_returns_after_a_polled_silence_is_never_tracked_at_its_old_place(
    silence, turns
):
    board = tracking()
    end = board.now + silence
    while board.now < end:
        board.poll(min(2**30, end - board.now))
    assert_found_again(board, turns)


@pytest.mark.parametrize("kind", ["range", "tdoa", "arrival"])
@pytest.mark.parametrize("silence", [3 * STEP, 3 * SECOND, 60 * SECOND, 3 * 2**29])
def test_polling_changes_no_later_bit(silence, kind):
    def later(polls):
        board = tracking(ring(6, 2), kind=kind, speed=343)
        end = board.now + silence
        for _ in range(polls):
            board.poll(silence // polls)
        board.now = end
        for _ in range(50):
            status = board.hear(THERE)
            yield board.result, status, bytes(board.ffi.buffer(board.tag))
            if polls:
                board.poll()

    assert list(later(polls=30)) == list(later(polls=0))


@pytest.mark.parametrize("jump", [-10 * SECOND, -7 * SECOND, 2**31, 0x5A5A5A5A, -0x5A5A5A5A])
@pytest.mark.parametrize("lasting", [True, False], ids=["reset", "garbled"])
def test_a_lost_position_is_held_across_a_jump_of_the_counter(lasting, jump):
    board = tracking()
    assert board.poll(6 * SECOND) == Status.LOST
    held = list(board.tag.position)
    for ticks in (jump, STEP if lasting else -jump, *[STEP] * 100):
        assert board.poll(ticks) == Status.LOST
        assert list(board.tag.position) == held
        assert board.hear(HERE, error=np.nan) == Status.LOST  # no anchor answers
        assert list(board.tag.position) == held


@pytest.mark.parametrize("seen_by", ["polls", "empty rounds"])
def test_a_reset_of_the_counter_in_a_silence_does_not_revive_the_track(seen_by):
    board = tracking()
    last = board.position
    board.now -= 20 * SECOND
    for _ in range(300):  # past the track's own stamp
        status = board.poll(STEP) if seen_by == "polls" else board.hear(HERE, error=np.nan)
        assert status == Status.LOST
        assert board.error(last) == 0
    assert_found_again(board, [None])


@pytest.mark.parametrize("jump", [-60 * SECOND, 2**31])
def test_a_lost_position_is_held_across_a_jump_of_the_counter_without_polls(jump):
    board = tracking()
    assert board.estimate(6 * SECOND) == Status.LOST
    held = board.position
    assert board.estimate(jump) == Status.LOST
    assert board.error(held) == 0


@pytest.mark.parametrize("jump", [-3600 * SECOND, -60 * SECOND, 60 * SECOND, 2**31])
def test_one_garbled_stamp_does_not_move_the_track(jump):
    board = tracking()
    board.now += jump
    board.hear(HERE)
    assert board.error(HERE) < 0.3
    board.now -= jump
    for _ in range(50):
        status = board.hear(HERE)
        assert board.error(HERE) < 0.3
    assert status == Status.TRACKING


# Transitions


def test_too_few_anchors_give_no_fix_and_enough_start_a_track():
    board = Board()
    assert set(board.stand(HERE, heard=[0])) == {Status.NO_FIX}
    assert board.stand(HERE, 2)[-1] == Status.TRACKING
    assert (board.phases[0], board.phases[-1]) == (Phase.STARTING, Phase.FOLLOWING)


def test_a_first_fix_with_a_mirror_image_is_doubted_until_another_anchor_settles_it():
    board = Board()
    assert board.stand(HERE, heard=[0, 1])[-1] == Status.AMBIGUOUS
    assert board.error(HERE) < board.tag.radius
    assert board.stand(HERE)[-1] == Status.TRACKING
    assert board.error(HERE) < 0.1
    assert board.phases == [Phase.STARTING, Phase.DOUBTING, Phase.FOLLOWING]


def test_one_lying_anchor_of_four_does_not_contradict_the_track():
    board = tracking()
    assert board.hear(HERE, error=[3, 0, 0, 0]) == Status.TRACKING
    assert [link.rejected for link in board.links] == [1, 0, 0, 0]


def test_half_of_the_anchors_contradict_the_track_until_they_agree_again():
    board = tracking()
    assert board.hear(HERE, error=[3, 0, 2, 0]) == Status.COASTING
    assert board.hear(HERE) == Status.TRACKING
    assert board.phases == [Phase.FOLLOWING, Phase.CONTRADICTED, Phase.FOLLOWING]


def test_a_tag_that_is_carried_off_is_contradicted_then_doubted_then_followed():
    board = tracking()
    assert_found_again(board, [None])
    assert board.phases == [Phase.FOLLOWING, Phase.CONTRADICTED, Phase.DOUBTING, Phase.FOLLOWING]


def test_a_track_is_doubted_when_the_anchors_left_cannot_determine_it():
    board = tracking()
    assert board.stand(HERE, 10, heard=[0])[-1] == Status.AMBIGUOUS
    assert board.phases == [Phase.FOLLOWING, Phase.DOUBTING]


def test_a_short_gap_coasts_without_leaving_the_phase():
    board = tracking()
    assert [board.poll(4 * STEP), board.poll(2 * STEP)] == [Status.TRACKING, Status.COASTING]
    assert board.hear(HERE) == Status.TRACKING
    assert board.phases == [Phase.FOLLOWING]


@pytest.mark.parametrize(
    ("phase", "how"),
    [
        (Phase.FOLLOWING, {"seconds": 1}),
        (Phase.CONTRADICTED, {"seconds": 0.1, "error": [3, 0, 2, 0]}),
        (Phase.DOUBTING, {"seconds": 10, "heard": [0]}),
    ],
)
def test_any_track_falls_silent_after_lost_after_and_resumes_in_doubt(phase, how):
    board = tracking()
    board.stand(HERE, **how)
    assert [board.poll(49 * STEP), board.poll(2 * STEP)] == [Status.COASTING, Status.LOST]
    assert board.stand(HERE)[-1] == Status.TRACKING
    assert board.phases[-4:] == [phase, Phase.SILENT, Phase.DOUBTING, Phase.FOLLOWING]


@pytest.mark.parametrize(
    "settings",
    [{"kind": "arrival", "speed": 343}, {"alpha": 0.2, "gamma": 0.15, "period": 0.1}],
    ids=["arrival times", "scalar gains"],
)
def test_a_track_that_cannot_bridge_a_silence_seeks_a_new_fix(settings):
    board = tracking(ring(6, 2), **settings)
    board.poll(6 * SECOND)
    held = board.position
    assert board.hear(THERE, [0]) == Status.LOST
    assert board.error(held) == 0
    assert board.phases == [Phase.FOLLOWING, Phase.SILENT, Phase.SEEKING]
    assert_found_again(board, [None])


def test_differences_that_lead_far_from_the_anchors_end_the_track():
    board = tracking(ring(6, 2), kind="tdoa", noise=0)
    statuses = [board.hear((HERE[0] + step / 5, HERE[1])) for step in range(400)]
    assert Phase.SEEKING in board.phases
    assert statuses[-1] == Status.LOST


def test_the_third_late_call_in_a_row_is_taken_as_a_reset_of_the_counter():
    board = tracking()
    board.now -= 60 * SECOND
    seen = [(board.hear(HERE), board.result)[1] for _ in range(3)]
    assert seen == [Result.LATE, Result.LATE, Result.OK]
    assert board.stand(HERE)[-1] == Status.TRACKING
    assert board.phases == [Phase.FOLLOWING, Phase.DOUBTING, Phase.FOLLOWING]


# Fixes


@pytest.mark.parametrize(
    ("kind", "dims", "least"), [("range", 2, 4), ("range", 3, 4), ("tdoa", 2, 4), ("tdoa", 3, 5)]
)
def test_a_clean_first_round_gives_a_fix_at_the_first_refresh(kind, dims, least):
    for count in range(least, 17):
        for place in np.random.default_rng(count).uniform([1, 1, 0.5], [7, 5, 2.5], (10, 3)):
            board = Board(ring(count, dims), kind=kind, noise=0.01)
            assert board.hear(place[:dims]) in (Status.TRACKING, Status.AMBIGUOUS), (count, place)
            assert board.error(place[:dims]) < 0.2, (count, place)


@pytest.mark.parametrize("dims", [2, 3])
def test_differences_with_none_to_spare_give_a_doubted_fix_at_the_first_refresh(dims):
    board = Board(ring(dims + 1, dims), kind="tdoa", noise=0)
    assert board.hear((4, 3, 1.5)[:dims]) == Status.AMBIGUOUS


def is_misled(anchors, place, kind):
    """Whether a still tag ends up `tracking` far outside its radius."""
    board = Board(anchors, kind=kind, noise=0, speed=343)
    status = board.stand(place, 1)[-1]
    return status == Status.TRACKING and board.error(place) > max(1, 5 * board.tag.radius)


@pytest.mark.parametrize("kind", ["tdoa", "arrival"])
def test_a_false_minimum_among_the_anchors_is_not_tracked(kind):
    assert not is_misled([[9.6, 1.2], [10.7, 6.2], [6.9, 3.9], [7.5, 2.9]], (1.5, 5.6), kind)


@pytest.mark.parametrize("kind", ["tdoa", "arrival"])
@pytest.mark.parametrize("dims", [2, 3])
def test_random_layouts_with_one_anchor_to_spare_seldom_mislead(dims, kind):
    sites = np.random.default_rng(0).uniform(0, [12, 8, 3][:dims], (500, dims + 3, dims))
    assert sum(is_misled(anchors, place, kind) for place, *anchors in sites) <= 5


@pytest.mark.parametrize(
    ("bounds", "height", "status"),
    [
        (None, 1, Status.AMBIGUOUS),
        ([[0, 8], [0, 6], [0, 3]], 1, Status.TRACKING),
        ([[0, 8], [0, 6], [2, 6]], 4, Status.TRACKING),
        ([[0, 8], [0, 6], [0, 4.5]], 1, Status.AMBIGUOUS),
    ],
    ids=["no bounds", "room below", "room above", "room on both sides"],
)
def test_bounds_settle_the_side_of_level_anchors_if_they_rule_the_other_out(bounds, height, status):
    board = Board(CEILING, bounds=bounds)
    assert set(board.stand((3, 2, height))[10:]) == {status}
    assert board.error((3, 2, height)) < 0.2


def test_low_anchors_take_the_side_above_the_floor_and_the_radius_covers_the_other():
    board = Board([[x, y, 0.2] for x, y in ROOM])
    assert set(board.stand((3, 2, 1.5))) == {Status.AMBIGUOUS}
    assert board.error((3, 2, 1.5)) < 0.2
    assert board.error((3, 2, -1.1)) < board.tag.radius


@pytest.mark.parametrize("ends", [(1, 0), (np.nan, 1), (0, np.nan), (0, np.inf), (-2e6, 0)])
@pytest.mark.parametrize("axis", range(3))
def test_c_refuses_bad_bounds_and_leaves_the_locator_alone(axis, ends):
    board = Board(BOX)
    board.hear((3, 2, 1))
    before = bytes(board.ffi.buffer(board.locator))
    board.settings.bounds[axis] = ends
    assert board.init() == Result.BAD_SETTINGS
    assert bytes(board.ffi.buffer(board.locator)) == before


@pytest.mark.parametrize("gap", [6, 60, 600])
def test_a_fix_from_two_clustered_anchors_after_a_gap_is_not_trusted(gap):
    board = tracking([*ROOM, [20, 3], [20.3, 3.2]])
    board.now += gap * SECOND
    assert Status.TRACKING not in board.stand(THERE, 20, heard=[4, 5])
    assert board.error(THERE) < board.tag.radius
    assert board.stand(THERE, 3)[-1] == Status.TRACKING
    assert board.error(THERE) < 0.15


@pytest.mark.parametrize("seconds", range(20, 28))
def test_new_anchors_end_a_long_doubt_without_waiting_out_the_pause(seconds):
    board = Board()
    assert board.stand(HERE, seconds, heard=[0, 1])[-1] == Status.AMBIGUOUS
    assert board.stand(HERE, 1.5)[-1] == Status.TRACKING
    assert board.error(HERE) < 0.1


def test_searches_that_do_not_help_back_off_to_one_in_four_refresh_intervals():
    board, searches = Board(CEILING), []
    for _ in range(600):
        before = board.locator.search.wait
        assert board.hear((3, 2, 1)) == Status.AMBIGUOUS
        if board.locator.search.wait > before:
            searches.append(board.now / SECOND)
    pauses = np.diff(searches)
    assert pauses[0] < 1.5
    assert np.all(np.diff(pauses) > -0.2)
    assert np.all((pauses[-4:] >= 4) & (pauses[-4:] < 5))
