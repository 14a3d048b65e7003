"""Terminals' prefixes, other punctuation, and the start of a stream."""

import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytracker import InputError, InputWarning, read_log
from tests import walks
from tests.streams import stream_log
from tests.walks import FORMATS, NUMBERED, RANGES, SURVEY, assert_is_the_walk, written

ALL = range(len(RANGES))
UNSTAMPED = [name for name, (*_, options) in FORMATS.items() if "rate" in options]
PREFIXES = {
    "TeraTerm": "[2031-05-06 07:08:{s:06.3f}] {line}",
    "old TeraTerm": "[Tue May 06 07:08:{s:06.3f} 2031] {line}",
    "PlatformIO": "07:08:{s:06.3f} > {line}",
    "logging": "2031-05-06 07:08:{whole:02d},{ms:03d} - uwb.port - INFO - {line}",
    "level first": "INFO:root:6/5/2031 7:08:{s:06.3f} PM: {line}",
    "epoch": "19000000{s:05.2f},{line}",
    "epoch ms": "19000000{whole:02d}{ms:03d}\t{line}",
    "ROS": "[INFO] [19000000{s:012.9f}] [uwb]: {line}",
    "grabserial": "[{s:.6f} 0.000100] {line}",
    "bytes": "2031-05-06T07:08:{s:06.3f}+02:00 {raw!r}",
}


def prefixed(name, prefix, steps=ALL):
    return "".join(
        prefix.format(
            s=step / 10, whole=step // 10, ms=step % 10 * 100, line=line, raw=f"{line}\r\n".encode()
        )
        + "\n"
        for step in steps
        for line in FORMATS[name][0](step, RANGES[step]).split("\n")
    )


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize("name", UNSTAMPED)
def test_any_prefix_times_any_device(saved, name, prefix):
    steps = [*range(5), *range(50, 55)]
    log = read_log(saved(prefixed(name, PREFIXES[prefix], steps)), FORMATS[name][2])
    assert_is_the_walk(log, steps)


def test_rounds_are_spread_within_whole_seconds(saved):
    steps = range(7, 44)
    log = read_log(saved(prefixed("lec", "[2031-05-06 07:08:{whole:02d}] {line}", steps)))
    assert_is_the_walk(log, list(steps))


def test_stamps_on_chatter_alone_are_no_clock(saved):
    lines = ["[00:00:03.471,795] <info> app: Started", *written("dwm3001 json")]
    assert_is_the_walk(read_log(saved("\n".join(lines)), NUMBERED, rate=10))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("dw1000", "\t Range: ", ", seq=4, Range="),
        ("dw1000", " m\t", ";"),
        ("les", " ", ", "),
        ("les", "\n", " temp=21\n"),
        ("lec", ",", "; "),
        ("lec", "\n", ",17,ok\n"),
        ("mauwb", "mask:", "kx:1.5, mask:0x"),
        ("mauwb", "\n", ",ky:-2.0\n"),
        ("makerfabs", '"', "'"),
        ("dwm3001 json", "]}", '],"NLOS":0} ok'),
    ],
)
def test_other_punctuation_and_fields_change_nothing(saved, name, old, new):
    text = prefixed(name, "{line}").replace(old, new)
    assert_is_the_walk(read_log(saved(text), FORMATS[name][2], rate=10))


def test_a_trek_clone_without_a_clock_goes_by_its_counter(saved):
    steps = [*range(20), *range(50, 80)]
    text = "\n".join(walks.trek(step, RANGES[step], ticks=0) for step in steps)
    assert_is_the_walk(read_log(saved(text), NUMBERED, rate=10), steps)


@pytest.mark.parametrize("step", [0, 30])
def test_a_line_that_lost_a_digit_makes_no_second_tag(saved, step):
    lines = [walks.mauwb(n, row, 1 if n == step else 12) for n, row in enumerate(RANGES)]
    with pytest.warns(InputWarning, match=r"tag seems garbled \('1'\)"):
        log = read_log(saved("\n".join(lines)), NUMBERED, rate=10)
    assert_is_the_walk(log, [n for n in range(len(RANGES)) if n != step])


def test_a_line_cut_before_its_names_is_not_read_by_slot(saved):
    line = "AT+RANGE=tid:1,mask:01,seq:5,range:(250,0)"
    text = f"{line},ancid:(3,-1)\n" * 3 + line
    assert read_log(saved(text), NUMBERED, rate=1).anchor.tolist() == [3, 3, 3]


@pytest.mark.parametrize(
    "start",
    [
        b"\0\xe0\0\xf8\n",
        b"\xff\xfe\x80\n",
        b"\x1f\x8b\0\n",
        b"searching\n" * 1500,
        b'{"links":[]}\n' * 5,
        walks.makerfabs(0, RANGES[0]).encode() + b"\n",
    ],
    ids=["zeros", "mark", "gzip", "chatter", "empty summaries", "summary"],
)
def test_the_start_of_a_stream_decides_nothing(saved, start):
    content = start + prefixed("dw1000", "{line}").encode()
    assert_is_the_walk(read_log(saved(content), SURVEY, rate=10))
    chunks = [content[:2], b"", *content[2:].splitlines(keepends=True)]
    rounds = list(stream_log("pipe", chunks, SURVEY, rate=10))
    np.testing.assert_array_equal(np.concatenate([log.value for log in rounds]), RANGES.ravel())


def test_lines_that_wait_for_recognition_keep_their_arrival(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])

    def chunks():
        yield from itertools.repeat(b"waiting\n", 210)
        for step in range(5):
            now[0] = 50 + step / 2
            yield walks.makerfabs(step, RANGES[step]).encode() + b"\n"

    times = [log.time[0] for log in stream_log("pipe", chunks(), SURVEY)]
    np.testing.assert_allclose(times, np.arange(5) / 2, atol=1e-5)


def test_a_banner_with_a_time_in_it_is_chatter(saved):
    banner = "=~=~=~= PuTTY log 2031.05.06 07:08:09 =~=~=~=\n"
    with pytest.warns(InputWarning, match="1 prompt or status"):
        read_log(saved(banner + prefixed("les", "{line}")), rate=10)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(FORMATS)),
    st.sampled_from(["{line}", *PREFIXES.values()]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), st.binary(max_size=4)), max_size=6),
)
def test_a_damaged_stream_is_read_or_refused_with_a_message(name, prefix, edits):
    content = bytearray(prefixed(name, prefix, range(4)).encode())
    for where, lost, noise in edits:
        at = int(where * len(content))
        content[at : at + lost] = noise
    with contextlib.suppress(InputError):
        list(stream_log("pipe", [bytes(content)], FORMATS[name][2], rate=10))


@pytest.mark.parametrize("name", [name for name in FORMATS if name not in ("ros", "wide")])
def test_a_line_that_runs_into_the_next_never_gives_a_wrong_range(saved, name):
    lines = [line for line in written(name)[1:13] if line != "+OK"]
    joined = [f"{lines[1][:at]}{lines[2]}" for at in range(len(lines[1]))]
    joined += [f"{lines[0][:at]}{lines[2]}" for at in range(len(lines[0]))]
    text = "\n".join(line for one in joined for line in (*lines[:4], one))
    log = read_log(saved(text), FORMATS[name][2], rate=10)
    heard = set(zip(log.anchor.tolist(), log.value.round(2).tolist(), strict=True))
    assert heard <= {pair for row in RANGES[:12].tolist() for pair in enumerate(row)}
