"""A template for any console."""

import numpy as np
import pytest

from pytracker import InputError, Survey, read_log, simulate, write_survey
from pytracker.logs.devices.pattern import template_device
from pytracker.logs.text.lines import MAX_LINE
from tests.walks import NUMBERED, RANGES, SURVEY, assert_is_the_walk

# What a console prints for each range, and the template that reads it.
CONSOLES = {
    "BS{i}: {m:.3f}m\nBS9: Not visible\n": "BS{anchor}: {range}m",
    "APP  :TWR[{i}].nLos   : 0\nAPP  :TWR[{i}].dist   : {cm}\n": "TWR[{anchor}].dist : {range}",
    "[I] [17000000{t:09.6f}]: 10 > 0{i},  d= {m} \n": "[{time}]: {tag} > {anchor}, d= {range}",
    "[ INFO] [17000000{t:09.6f}]: 10 ==> 0{i}, d={m}\n": "==> {anchor}, d={range}",
    "{ms} {i} {mm}\n": "{time} {anchor} {range:mm}",
    "12:00:{t:06.3f};x,y;{i};{cm} cm\n": "{time};{};{anchor};{range} cm",
    '{{"a":{i},"r":{m}}}\n': '{"a":{anchor},"r":{range}}',
    "{start}A{i}:{m}m{end}": "t={time} A{anchor}:{range}m",
    "A{i}={m}{end}": "A{anchor}={range}",
    "{m}{end}": "{range} {range} {range} {range}",
}


def printed(console):
    return "".join(
        console.format(
            i=i,
            start="" if i else f"t={n / 10} ",
            t=n / 10,
            ms=5000 + 100 * n,
            m=m,
            cm=round(100 * m),
            mm=round(1000 * m),
            end=" \n"[i == 3],
        )
        for n, row in enumerate(RANGES.tolist())
        for i, m in enumerate(row)
    )


@pytest.mark.parametrize("console", CONSOLES)
def test_a_template_reads_a_console(saved, console):
    assert_is_the_walk(
        read_log(saved(printed(console)), NUMBERED, pattern=CONSOLES[console], rate=10)
    )


def test_the_survey_may_have_the_whole_name(saved):
    survey, (console, pattern) = (
        Survey(SURVEY.positions, ["BS0", "BS1", "BS2", "BS3"]),
        next(iter(CONSOLES.items())),
    )
    assert_is_the_walk(read_log(saved(printed(console)), survey, pattern=pattern, rate=10))


def test_a_reference_makes_differences(saved):
    text = "".join(f"{i}-0: {row[i] - row[0]:.2f}\n" for row in RANGES for i in (1, 2, 3))
    log = read_log(saved(text), NUMBERED, pattern="{anchor}-{reference}: {range}", rate=10)
    assert (log.kind, log.time[-1], set(log.reference)) == ("tdoa", 7.9, {0})
    np.testing.assert_allclose(log.value, (RANGES[:, 1:] - RANGES[:, :1]).ravel(), atol=1e-9)


def test_differences_of_the_other_sign_are_refused(saved):
    anchors = Survey([[0, 0], [10, 0], [9, 8], [0, 6], [5, -1]])
    ranges = simulate.ranges(np.linspace([1, 1], [8, 3], 40), anchors.positions)
    text = "".join(f"{i}-0: {row[0] - row[i]:.3f}\n" for row in ranges for i in range(1, 5))
    with pytest.raises(InputError, match="only with the other sign"):
        read_log(saved(text), anchors, pattern="{anchor}-{reference}: {range}", rate=10)
    assert len(read_log(saved(text), anchors, pattern="{reference}-{anchor}: {range}", rate=10))


def test_a_decimal_comma_is_asked_for_and_spares_a_survey_with_points(saved):
    text = printed("{t:.1f} A{i}: {m}\n").replace(".", ",")
    write_survey(anchors := saved("", "anchors.csv"), NUMBERED)
    options = {"pattern": "{time} A{anchor}: {range}"}
    with pytest.raises(InputError, match='give decimal="comma"'):
        read_log(saved(text), anchors, **options)
    assert_is_the_walk(read_log(saved(text), anchors, decimal="comma", **options))


def test_it_is_text_and_not_a_regular_expression():
    device = template_device("(.*) {anchor}+ {range}m")
    assert device.parse("x (.*) B+ 2.5m").ranges == [("B", 2.5)]
    assert device.parse("(.*) A+ 1mm (.*) B+ 2m").ranges == [("B", 2)]


@pytest.mark.parametrize("filler", ["1", "1 ", "a,", " "])
def test_the_longest_line_needs_no_backtracking(saved, filler):
    """With it, a dozen skips would take longer than the universe has."""
    pattern = "{},{} " * 6 + "{anchor},{range}!"
    with pytest.raises(InputError, match="no line matches"):
        read_log(saved("!" + filler * (MAX_LINE // len(filler) - 1)), NUMBERED, pattern=pattern)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("{anchor}", "needs {range}"),
        ("{range}", "needs {anchor}"),
        ("{anchor}{range}", "between two fields"),
        ("{anchor} {dist}", "no field {dist}"),
        ("{anchor} {range:parsec}", "unit parsec"),
        ("{anchor} {range} {tag} {tag}", "once"),
        ("{anchor} {range}" + "x" * 400, "400 characters"),
    ],
)
def test_a_bad_template_is_refused(saved, pattern, cause):
    with pytest.raises(InputError, match=cause):
        read_log(saved("1 2\n"), NUMBERED, pattern=pattern)


def test_an_unknown_console_is_told_of_it(saved):
    with pytest.raises(InputError, match="pattern="):
        read_log(saved(printed(next(iter(CONSOLES)))), NUMBERED)
