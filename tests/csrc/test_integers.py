"""pt_int.c against its twin: under sanitizers, on boards, and at the edges of its range."""

import itertools
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples.firmware import emulate
from pytracker import IntGains, reference
from pytracker.reference.integer import INVERSE_ROOTS, distances
from pytracker.trackers.native import native
from pytracker.values.gains import MAX_ANCHORS, SITE, IntResult
from tests.support import CSRC, need_tools

SOURCES = [Path(__file__).with_name("int_player.c"), CSRC / "pt_int.c"]
BUILDS = {
    "gcc": "-O2 -fsanitize=address,undefined",
    "clang": "-Os -fsanitize=undefined,implicit-conversion",
}
GENTLE = IntGains(position=(16384, 22), velocity=(16384, 25))
LOW, HIGH = -(2**31), 2**31 - 1


class Script(NamedTuple):
    """As int_player.c reads it. Without anchors it is for the rule alone."""

    gains: IntGains
    start: list
    anchors: list
    inputs: list

    def words(self):
        sizes = len(self.start), len(self.anchors), len(self.inputs)
        gains = *self.gains.position, *self.gains.velocity, self.gains.drag
        return [*sizes, *gains, *self.start, *itertools.chain(*self.anchors, *self.inputs)]

    def twin(self):
        """A row for the start and one for each step: the result, and then the state."""
        if self.anchors:
            tracker = reference.IntToa(self.gains, self.anchors, self.start)
            rule = tracker.rule
        else:
            tracker = rule = reference.IntRule(self.gains, self.start)

        def row(result):
            nearest = np.floor(rule.estimate / 1024 + 0.5).astype(int)
            return [result, *np.c_[rule.prediction, rule.velocity, rule.estimate, nearest].flat]

        return np.array([row(IntResult.OK), *(row(tracker.step(one)) for one in self.inputs)])


def signed(lines):
    return np.array([int(line, 16) for line in lines], np.uint32).view(np.int32).tolist()


@pytest.fixture(scope="module", params=BUILDS)
def play(request, tmp_path_factory):
    """play(words) is what the C prints, from one sanitized process."""
    need_tools(request.param)
    program = tmp_path_factory.mktemp("integers") / "player"
    flags = [*BUILDS[request.param].split(), "-fno-sanitize-recover=all", f"-I{CSRC}"]
    subprocess.run([request.param, *flags, *SOURCES, "-o", program], check=True)
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def run(words):
            process.stdin.write(np.array(words, np.int32).tobytes())
            process.stdin.flush()
            return signed(itertools.takewhile(bytes.strip, process.stdout))

        yield run
    assert process.returncode == 0


def edges(low, high):
    """Whole numbers that crowd at the limits, and at each power of two between."""
    near = st.builds(
        lambda sign, power, by: min(max(sign * 2**power + by, low), high),
        st.sampled_from([1, -1]),
        st.integers(0, high.bit_length()),
        st.integers(-2, 2),
    )
    return near | st.sampled_from([low, high]) | st.integers(low, high)


def rows(element, length):
    return st.lists(element, min_size=length, max_size=length)


COORDINATES = edges(-SITE, SITE - 1)
GAINS = st.builds(
    IntGains,
    position=st.tuples(edges(-32768, 32767), st.integers(7, 38)),
    velocity=st.tuples(edges(1, 32767), st.integers(7, 38)),
    drag=st.just(0) | edges(0, 32768),
)


@st.composite
def rule_scripts(draw):
    dims = draw(st.integers(1, 4))
    gradients = st.lists(rows(edges(LOW, HIGH), dims), min_size=1, max_size=6)
    return Script(draw(GAINS), draw(rows(COORDINATES, dims)), [], draw(gradients))


@st.composite
def toa_scripts(draw):
    dims, count = draw(st.integers(2, 3)), draw(st.integers(1, 4))
    start = draw(rows(COORDINATES, dims))
    offsets = np.array(draw(rows(rows(edges(-2 * SITE, 2 * SITE), dims), count)))
    anchors = np.clip(start + offsets, -SITE, SITE - 1)
    errors = draw(st.lists(rows(edges(-SITE - 300, SITE + 300), count), min_size=1, max_size=4))
    ranges = (np.linalg.norm(anchors - start, axis=1).astype(int) + errors).tolist()
    ranges.append(draw(rows(edges(LOW, HIGH), count)))
    return Script(draw(st.just(GENTLE) | GAINS), start, anchors.tolist(), ranges)


@settings(max_examples=100)
@given(rule_scripts() | toa_scripts())
def test_the_c_matches_its_twin_and_a_refusal_changes_nothing(play, script):
    expected = script.twin()
    assert play(script.words()) == expected.ravel().tolist()
    refused = expected[1:, 0] != IntResult.OK
    assert (expected[1:, 1:] == expected[:-1, 1:])[refused].all()


def extremes():
    """Scripts that reach each limit from within and from without, with the results they give."""
    ok, out = IntResult.OK, IntResult.OUT_OF_RANGE
    unit = IntGains(position=(0, 38), velocity=(1, 7))  # a gradient of 8 moves the state by 1
    yield Script(unit, [SITE - 1], [], [[-8 * 1024], [-8 * 1023]]), [out, ok]
    yield Script(unit, [-SITE], [], [[8], [0]]), [out, ok]
    yield Script(unit, [0], [], [[2**17], [-(2**17)], [-(2**17) - 1], [2**17 - 1]]), [out, ok] * 2
    strong = IntGains(position=(-32768, 21), velocity=(32767, 21), drag=32768)
    yield Script(strong, [-SITE, 0], [], [[HIGH, LOW], [LOW, HIGH], [2**29, 9]]), [out, out, ok]
    # The largest sum: every anchor in one place, with every range as wrong as it may be.
    for start, reach, wrong in (
        ([SITE - 1, -SITE], 2 * SITE, -1),
        ([-SITE + 23200, -SITE], 23200, 1),
    ):
        ranges = [[reach + wrong * (SITE + by)] * MAX_ANCHORS for by in (300, -300)]
        yield Script(GENTLE, start, [[-SITE] * 2] * MAX_ANCHORS, ranges), [out, ok]
    corners = [[-SITE] * 3, [SITE - 1] * 3, [SITE - 2, SITE - 1, SITE - 1], [SITE - 900] * 3]
    ranges = [[1_816_000, 5, 3, 1500], [HIGH, 0, 0, 0], [LOW, 0, -1, 9000]]
    yield Script(GENTLE, [SITE - 50] * 3, corners, ranges), [ok, out, ok]
    yield Script(GENTLE, [0, 0], [[0, 0], [0, 1], [-20, 3]], [[5, 7, 11]] * 2), [ok, ok]


def test_each_limit_is_where_the_header_says(play):
    for script, results in extremes():
        expected = script.twin()
        assert expected[1:, 0].tolist() == results, script
        assert play(script.words()) == expected.ravel().tolist()


@pytest.mark.parametrize("name", emulate.TARGETS)
def test_each_target_matches_the_twin_at_the_limits(name, tmp_path):
    target = emulate.TARGETS[name]
    need_tools(*target.tools)
    scripts = [script for script, _ in extremes()]
    words = ",".join(str(word) for script in scripts for word in script.words())
    flags = ["-Os", f"-I{CSRC}", f"-DSCRIPT={words}"]
    emulate.build(target, SOURCES, tmp_path / "image", flags)
    _, output = emulate.run(target, tmp_path / "image")
    assert signed(output.split()) == [word for script in scripts for word in script.twin().flat]


@pytest.mark.parametrize(
    ("at", "word", "result"),
    [
        (4, 6, IntResult.BAD_GAINS),
        (4, 39, IntResult.BAD_GAINS),
        (5, 0, IntResult.BAD_GAINS),
        (6, 6, IntResult.BAD_GAINS),
        (6, 39, IntResult.BAD_GAINS),
        (7, 32769, IntResult.BAD_GAINS),
        (9, SITE, IntResult.OUT_OF_RANGE),
        (8, -SITE - 1, IntResult.OUT_OF_RANGE),
        (13, SITE, IntResult.OUT_OF_RANGE),
        (10, LOW, IntResult.OUT_OF_RANGE),
    ],
)
def test_a_refused_start_leaves_the_tracker_alone(play, at, word, result):
    before = play(Script(GENTLE, [7, 8, 9], [[1, 2, 3]], []).words())
    words = Script(GENTLE, [0, 0], [[1, 2], [3, 4]], []).words()
    words[at] = word
    assert play(words) == [result, *before[1:]]


def test_null_pointers_and_bad_sizes_are_refused():
    ffi, lib = native(np.float32).ffi, native(np.float32).lib
    toa, words = ffi.new("pt_int_toa *"), ffi.new("int32_t[200]")
    rule, gains = ffi.addressof(toa, "rule"), ffi.new("pt_int_gains *", ((1, 9), (1, 9), 0))
    assert lib.pt_int_toa_step(toa, words) == lib.pt_int_rule_step(rule, words) == 2  # not started
    for dims, count in ((1, 4), (4, 4), (2, 0), (2, MAX_ANCHORS + 1)):
        assert lib.pt_int_toa_init(toa, gains, dims, words, count, words) == IntResult.BAD_SIZE
    assert lib.pt_int_rule_init(rule, gains, 0, words, words) == IntResult.BAD_SIZE
    for call, *arguments in (
        (lib.pt_int_rule_init, rule, gains, 2, words + 100, words),
        (lib.pt_int_rule_step, rule, words),
        (lib.pt_int_toa_init, toa, gains, 2, words, 3, words),
        (lib.pt_int_toa_step, toa, words),
    ):
        assert call(*arguments) == IntResult.OK
        for at in (at for at, one in enumerate(arguments) if not isinstance(one, int)):
            assert call(*arguments[:at], ffi.NULL, *arguments[at + 1 :]) == IntResult.BAD_SIZE


def test_distances_are_good_to_a_fraction_of_a_millimetre_over_the_whole_site():
    random = np.random.default_rng(0)
    offsets = (
        2 ** random.uniform(0, 23, (400_000, 1)) * random.uniform(-1, 1, (400_000, 3))
    ).astype(int)
    offsets[::2] |= 63  # what the coarse square misses most
    offsets = offsets[offsets.any(axis=1)].clip(-4 * SITE, 4 * SITE)
    exact = np.linalg.norm(offsets, axis=1) / 2
    root, rest, inverse = distances(offsets)
    assert (abs(root + rest / 16 - exact) < 0.3 + 0.5 / exact).all()
    assert abs(inverse * exact / 2**29 - 1).max() < 0.004


def test_the_first_guess_of_every_root_is_near_enough_for_32_bits():
    """Whatever its 23 leading bits, and with the most that the coarse square can miss."""
    square = np.arange(2**30, 2**32, 2**9)
    entry, part = (square >> 25) - 32, square >> 9 & 0xFFFF
    scale = INVERSE_ROOTS[entry] - (-np.diff(INVERSE_ROOTS)[entry] * part >> 16)
    length = 64 * np.sqrt(square)  # mm / 2, with no shift
    table_error = abs(((square >> 16) * scale >> 9) - length) + 1
    for shift, reach in ((0, 4 * SITE * 3**0.5), (1, np.inf)):  # more shift only gains room
        error = table_error / 2**shift + 63 * 3**0.5 + 2
        assert (error * (2 * length + 2**shift * error))[length <= reach].max() < 2**31
        assert error.max() < 2**9


def test_a_program_that_does_not_call_it_links_none_of_it(tmp_path):
    target = emulate.TARGETS["cortex-m0"]
    need_tools(target.tools[0])
    program = "int main(void) { return pt_toa_step(0, 0, 0, 0) + pt_locator_init(0, 0, 0); }"
    (tmp_path / "main.c").write_text(f'#include "pytracker.h"\n{program}')
    sources = [tmp_path / "main.c", *sorted(CSRC.glob("*.c"))]
    emulate.build(target, sources, tmp_path / "image", [f"-I{CSRC}"])
    symbols = subprocess.check_output([f"{target.prefix}nm", tmp_path / "image"], text=True)
    assert "pt_locator_init" in symbols
    assert "pt_int_" not in symbols
