import numpy as np
import pytest

import pytracker
from pytracker import InputError, InputWarning, Settings, read_log
from tests import walks
from tests.walks import FORMATS, LOG, NUMBERED, RANGES, SURVEY, assert_is_the_walk, written

DEVICES = [name for name in FORMATS if name not in ("ros", "wide")]


def read(saved, name, lines, end="\r\n", **options):
    _, _, anchors, usual = FORMATS[name]
    return read_log(saved("\r\n".join(lines) + end), anchors, **usual | options)


@pytest.mark.parametrize("name", FORMATS)
def test_one_walk_in_every_format_gives_the_same_track(saved, name):
    log = read(saved, name, written(name))
    assert_is_the_walk(log)
    ours, plain = (pytracker.track(one, Settings(height=1)).position for one in (log, LOG))
    np.testing.assert_allclose(ours, plain, atol=1e-5)


@pytest.mark.parametrize("name", DEVICES)
def test_prompts_and_status_lines_change_nothing(saved, name):
    lines = [
        text
        for n, line in enumerate(written(name))
        for text in (line, f"\x1b[0mbattery {n} mV", "", "dwm> ")
    ]
    assert_is_the_walk(read(saved, name, lines))


@pytest.mark.parametrize("name", DEVICES)
def test_a_cut_line_never_gives_a_wrong_range(saved, name):
    lines = written(name)[1:40]
    known = set(zip(LOG.anchor.tolist(), LOG.value.round(2).tolist(), strict=True))
    for at in range(1, len(lines[1])):
        log = read(saved, name, [lines[1][at:], *lines, lines[1][:at]], end="")
        assert len(log.survey) == 4
        assert set(zip(log.anchor.tolist(), log.value.round(2).tolist(), strict=True)) <= known


@pytest.mark.parametrize("name", ["les", "lec", "makerfabs", "mauwb", "wide"])
def test_a_garbled_line_is_skipped_and_named_and_keeps_its_place_in_time(saved, name):
    lines = written(name)
    for step in (10, 20):
        line = lines[1 + step]
        lines[1 + step] = line[: len(line) // 3] + "\x00\xff#~" + line[len(line) // 3 + 9 :]
    with pytest.warns(InputWarning, match=r"skipped 2 unreadable lines \(12, 22\)"):
        log = read(saved, name, lines)
    assert_is_the_walk(log, [step for step in range(len(RANGES)) if step not in (10, 20)])


@pytest.mark.parametrize("name", FORMATS)
def test_a_mostly_unreadable_file_is_refused(saved, name):
    rng, (header, *lines) = np.random.default_rng(0), written(name)
    noise = ["".join(map(chr, rng.integers(48, 123, 30))) for _ in range(3 * len(lines))]
    with pytest.raises(InputError, match=r"log\.csv, line \d+.* cannot be read"):
        read(saved, name, [header, *lines[:10], *noise, *lines[10:]])


@pytest.mark.parametrize("name", ["mauwb", "dwm3001"])
def test_a_counter_shows_rounds_that_were_lost(saved, name):
    steps = [*range(20), *range(50, 80)]
    assert_is_the_walk(
        read(saved, name, [FORMATS[name][0](step, RANGES[step]) for step in steps]), steps
    )


def test_several_tags_need_a_choice(saved):
    lines = [walks.mauwb(step, row + tag, tag) for step, row in enumerate(RANGES) for tag in (0, 7)]
    with pytest.raises(InputError, match=r"several tags \('0', '7'\).*tag="):
        read(saved, "mauwb", lines)
    with pytest.raises(InputError, match="no tag '3', only '0', '7'"):
        read(saved, "mauwb", lines, tag="3")
    assert_is_the_walk(read(saved, "mauwb", lines, tag="0"))


def test_newer_mauwb_firmware_names_its_anchors(saved):
    line = (
        "AT+RANGE=tid:1,mask:82,seq:65,range:(0,250,0,0,0,0,0,107),ancid:(-1,3,-1,-1,-1,-1,-1,0)\n"
    )
    log = read_log(saved(line), NUMBERED, rate=1)
    assert (log.anchor.tolist(), log.value.tolist()) == ([3, 0], [2.5, 1.07])


def test_a_file_for_each_anchor_makes_one_log(saved):
    header, *lines = written("ros")
    assert_is_the_walk(
        read_log([saved("\n".join([header, *lines[i::4]]), f"{i}.csv") for i in range(4)])
    )
    named = [
        saved(
            "t,distance\n" + "".join(f"{s / 10},{r}\n" for s, r in enumerate(RANGES[:, i])),
            f"A{i}.csv",
        )
        for i in range(4)
    ]
    assert_is_the_walk(read_log(named, NUMBERED))


def test_a_garbled_position_is_outvoted(saved):
    lines = written("les")
    lines[1] = lines[1].replace("8.00,6.00", "3.00,6.00")
    assert_is_the_walk(read(saved, "les", lines))


def test_what_is_missing_is_asked_for(saved):
    with pytest.raises(InputError, match="rate="):
        read_log(saved("\n".join(written("les"))))
    with pytest.raises(InputError, match="anchors="):
        read_log(saved("\n".join(written("dw1000"))), rate=10)
    with pytest.raises(InputError, match=r"line 2: anchor '1a2b'.* is not in the survey"):
        read_log(saved("\n".join(written("dw1000"))), NUMBERED, rate=10)
    with pytest.raises(InputError, match=r"log\.csv"):
        read_log(saved("\n".join(written("dw1000"))), SURVEY, rate=10, format="mauwb")
