import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pytracker
from pytracker import (
    InputError,
    InputWarning,
    Log,
    Settings,
    Survey,
    firmware,
    read_log,
    read_survey,
    read_truth,
    simulate,
)
from pytracker.logs.text.lines import MAX_LINE, Text
from tests.scenes import ROOM, circling
from tests.support import ROOT
from tests.walks import FORMATS, LOG, NAMES, RANGES, SURVEY, TRUTH, assert_is_the_walk, written

ROWS = [
    [time, NAMES[anchor], value]
    for time, anchor, value in zip(LOG.time.tolist(), LOG.anchor, LOG.value.tolist(), strict=True)
]
MOMENT = datetime.datetime(2025, 12, 31, 23, 59, 57)


@st.composite
def saving(draw):
    """A function that writes a header and rows as some program might."""
    separator, mark = draw(
        st.sampled_from(
            [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (", ", "."), (" ", ".")]
        )
    )
    encoding = draw(
        st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
        )
    )
    ending, case = (
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from([str.lower, str.upper, str.title])),
    )
    titled, blanks, extra, quoted, trailing, turned, ended = (draw(st.booleans()) for _ in range(7))

    def line(cells):
        cells = [f'"{cell}"' if quoted else cell for cell in (cells[::-1] if turned else cells)]
        return separator.join(cells) + separator * trailing

    def save(header, rows):
        lines = ["Messung im Büro, 3 °C", ""] * titled + [
            line([*map(case, header), *["Quality"] * extra])
        ]
        for number, row in enumerate(rows):
            lines += [
                line(
                    [
                        *(c if isinstance(c, str) else repr(c).replace(".", mark) for c in row),
                        *["gut"] * extra,
                    ]
                )
            ]
            lines += ["", separator * 2] * (blanks and number % 3 == 0)
        return (ending.join(lines) + ending * ended).encode(encoding)

    return save


@given(
    save=saving(),
    header=st.sampled_from(
        [
            ("time", "anchor", "range"),
            ("t", "id", "distance"),
            ("timestamp_s", "anchor_id", "dist(m)"),
        ]
    ),
)
def test_a_long_log_survives_saving(saved, save, header):
    assert_is_the_walk(read_log(saved(save(header, ROWS)), SURVEY))


@given(save=saving(), title=st.sampled_from(["{}_cm", "0x{}[cm]", "range_{}_cm", "d{}(cm)"]))
def test_a_wide_log_survives_saving(saved, save, title):
    rows = np.column_stack([TRUTH.time * 1000, RANGES * 100]).round(1).tolist()
    assert_is_the_walk(read_log(saved(save(["time_ms", *map(title.format, NAMES)], rows)), SURVEY))


@given(
    save=saving(),
    header=st.sampled_from([("anchor", "x", "y", "z"), ("name", "x_m", "y_m", "height")]),
)
def test_a_survey_survives_saving(saved, save, header):
    survey = read_survey(
        saved(
            save(header, [[n, *p] for n, p in zip(NAMES, SURVEY.positions.tolist(), strict=True)])
        )
    )
    assert (survey.names, survey.positions.tolist()) == (SURVEY.names, SURVEY.positions.tolist())


@given(save=saving())
def test_truth_survives_saving(saved, save):
    truth = read_truth(
        saved(save(["time", "x", "y", "z"], np.column_stack([TRUTH.time, TRUTH.position]).tolist()))
    )
    assert (truth.time.tolist(), truth.position.tolist()) == (
        TRUTH.time.tolist(),
        TRUTH.position.tolist(),
    )


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def later(seconds):
    return MOMENT + datetime.timedelta(seconds=seconds)


TIMES = {
    "milliseconds": lambda t: round(t * 1e3),
    "microseconds that wrap": lambda t: (round(t * 1e6) - 3_000_000) % 2**32,
    "milliseconds that wrap": lambda t: (round(t * 1e3) - 3000) % 2**32,
    "scaled microseconds that wrap": lambda t: (round(t * 1e6) - 3_000_000) % 2**32 / 1e6,
    "seconds since 1970": lambda t: f"{1.7e9 + t:.1f}",
    "milliseconds since 1970": lambda t: round(1.7e12 + t * 1e3),
    "nanoseconds since 1970": lambda t: 1_700_000_000 * 10**9 + round(t * 1e9),
    "ISO 8601": lambda t: later(t).isoformat() + "Z",
    "ISO 8601 with a zone": lambda t: later(t).isoformat(" ") + "+02:00",
    "time of day": lambda t: later(t).time().isoformat(),
    "an American date": lambda t: later(t).strftime("%m/%d/%Y %I:%M:%S.%f %p"),
    "minutes and seconds": lambda t: later(t).strftime("%M:%S.%f"),
}


@pytest.mark.parametrize("way", TIMES)
def test_time_in_any_spelling(saved, way):
    assert_is_the_walk(
        read_log(
            saved(table("time,anchor,range", ([TIMES[way](t), *rest] for t, *rest in ROWS))), SURVEY
        )
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("time,anchor,range\ns,,mm", ([t, a, round(r * 1000)] for t, a, r in ROWS)), {}),
        (table("time,anchor,range_mm", ([t, a, f'"{r * 1000:,.0f}"'] for t, a, r in ROWS)), {}),
        (table("", ROWS), {}),
        (table("", ([t, *row] for t, row in zip(TRUTH.time, RANGES, strict=True))), {}),
        (table("", RANGES), {"rate": 10}),
        (table("anchor,range", (row[1:] for row in ROWS)), {"rate": 10}),
        (table("a,b,c,d", ([9, *row] for row in ROWS)), {"columns": "-,time,anchor,range"}),
        (table("time,anchor,range", sorted(ROWS, key=lambda row: row[1])), {}),
        (table("time,anchor,range", ROWS[::-1]), {}),
        (table("time,anchor,range", ROWS[:40]) + table("time,anchor,range", ROWS[40:]), {}),
        (
            table("time,tag,anchor,range", ([t, g, a, r + g] for t, a, r in ROWS for g in (0, 1))),
            {"tag": "0"},
        ),
    ],
    ids=[
        "units row",
        "thousands",
        "bare long",
        "bare wide",
        "bare untimed",
        "untimed",
        "columns",
        "by anchor",
        "reversed",
        "joined",
        "tags",
    ],
)
def test_other_layouts(saved, text, options):
    assert_is_the_walk(read_log(saved(text), SURVEY, **options))


@pytest.mark.parametrize("kind", ["range", "tdoa", "arrival"])
def test_what_we_write_reads_back_and_names_stay_text(tmp_path, kind):
    survey = Survey(ROOM, ["=cmd()", 'a,"b"', "é; 1", "-1"])
    log = simulate.measure(survey, circling(3), kind=kind)
    log = Log(**vars(log) | {"weight": np.linspace(0.5, 2, len(log))})
    pytracker.write_log(tmp_path / "log.csv", log)
    pytracker.write_survey(tmp_path / "anchors.csv", survey)
    back = read_log(tmp_path / "log.csv", tmp_path / "anchors.csv")
    for column in ("time", "anchor", "value", "reference", "weight", "kind"):
        np.testing.assert_array_equal(getattr(back, column), getattr(log, column))
    assert "\n'=cmd()," in (tmp_path / "anchors.csv").read_text()
    assert [back.survey.index(name) for name in survey.names] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,anchor,range\n", "has no measurements"),
        ("when,who,what\n1,2,3\n", "line 1: expected a header.*columns="),
        ("time,anchor,range,Range\n0,1A2B,1,2\n", "line 1: both 'range' and 'Range'"),
        ("time,anchor,range (yd)\n0,1A2B,1\n", "line 1: the unit of"),
        ("time,anchor,difference\n0,1A2B,1\n", "reference"),
        ("time,anchor,range\n0,1,1A2B,3,12\n", "line 2: has 5 cells"),
        ("time,anchor,range\n0,1A2B,far\n", "line 2: 'far' is not a number"),
        ("time,anchor,range\n0,9999,1\n", "line 2: anchor '9999' is not in the survey"),
        ('time,anchor,range\n0,1A2B,"3,120"\n', "decimal="),
        (
            table("time,anchor,range", ([round(t * 5e4), a, r] for t, a, r in ROWS)),
            "ms or us.*time_unit=",
        ),
        (
            table("time,anchor,range", ([t + 1.7e9, a, r] for t, a, r in ROWS + ROWS)),
            "line 322: time starts again",
        ),
        (table("time,anchor,range_m", ([t, a, r * 1000] for t, a, r in ROWS)), 'range_unit="mm"'),
        (table("time,anchor,range_m", ([t, a, r * 100] for t, a, r in ROWS)), 'range_unit="cm"'),
        (table("time,anchor,range", ([0, a, r] for _, a, r in ROWS)), "never changes.*rate="),
        (table("time,anchor,range", ([0, a, r] for _, a, r in ROWS[:40])), "never changes.*rate="),
        (table("time,tag,anchor,range", ([n, n, "1A2B", 1] for n in range(5000))), "4096 tags"),
        (table("time,anchor,range", ([n, n, 1] for n in range(5000))), "at most 255 anchors"),
        ("time,anchor,range\n" + "9" * (MAX_LINE + 1), "line 2: is longer than"),
        ("PK\x03\x04", "spreadsheet"),
    ],
    ids=lambda value: value[:30],
)
def test_a_log_that_cannot_be_read_says_why(saved, text, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        read_log(saved(text), SURVEY)


def test_ranges_that_may_be_feet_are_pointed_out(saved):
    log = saved(table("time,anchor,range", ([t, a, r / 0.3048] for t, a, r in ROWS)))
    with pytest.warns(InputWarning, match='range_unit="ft"'):
        read_log(log, SURVEY)
    assert_is_the_walk(read_log(log, SURVEY, range_unit="ft"))


def test_an_endless_line_is_refused_without_reading_on():
    with pytest.raises(InputError, match="longer"):
        list(Text("pipe", iter(lambda: b"9" * 4096, None)).blocks())


def test_a_cut_last_row_is_dropped(saved):
    text = table("time,anchor,range", ([t, a, f"{r:.2f}"] for t, a, r in ROWS)) + "8.0,1A2B,3.1"
    with pytest.warns(InputWarning, match="line 322: is cut short"):
        assert_is_the_walk(read_log(saved(text), SURVEY))


def test_anchors_in_other_units_are_named_and_mended(saved):
    log = saved(table("time,anchor,range", ROWS))
    in_mm = saved(
        table(
            "anchor,x,y,z", ([n, *p * 1000] for n, p in zip(NAMES, SURVEY.positions, strict=True))
        ),
        "mm.csv",
    )
    metres_per_degree = [71_695.75, 111_229.06, 1]  # at 50° north
    degrees = SURVEY.positions / metres_per_degree + [8.4, 50, 0]
    in_degrees = saved(
        table("anchor,x,y,z", ([n, *p] for n, p in zip(NAMES, degrees, strict=True))), "deg.csv"
    )
    for anchors, unit in ((in_mm, "mm"), (in_degrees, "deg")):
        with pytest.raises(InputError, match=f'anchor_unit="{unit}"'):
            read_log(log, anchors)
        np.testing.assert_allclose(
            read_log(log, anchors, anchor_unit=unit).survey.positions, SURVEY.positions, atol=1e-4
        )


@pytest.mark.parametrize("page", ["cp1251", "cp932"])
def test_a_code_page_matters_only_where_files_differ(saved, page):
    anchors, log = "anchor,x,y\nЮг,0,0\nСевер,0,5\n", "time,anchor,range\n0,Север,2\n0,Юг,3\n"
    assert read_log(saved(log, encoding=page), saved(anchors, "a.csv", page)).anchor.tolist() == [
        1,
        0,
    ]
    with pytest.raises(InputError, match="encoding="):
        read_log(saved(log, encoding=page), saved(anchors, "a.csv"))
    assert read_log(
        saved(log, encoding=page), saved(anchors, "a.csv", "utf-8-sig"), encoding=page
    ).anchor.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("anchor,x,y\nA,0,0\nB,1,\n", "line 3: needs a name and 2 finite"),
        ("anchor,x,y\nA,0,0\nA,1,1\n", "line 3: anchor 'A' already"),
        ("0,0,0\n8,0,0\n8,6,0\n", "expected a header"),
        (
            table("anchor,x,y", ([n, n, 0] for n in range(300))),
            "line 257: there can be at most 255",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_survey_with_any_bad_row_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_survey(saved(text))


def test_truth_may_be_spots(saved):
    spots = read_truth(saved("start,end,x,y\n0,10,1,2\n20,30,3,4\n"))
    np.testing.assert_array_equal(
        spots.at([0, 9.9, 15, 25, 31]), [[1, 2], [1, 2], [np.nan] * 2, [3, 4], [np.nan] * 2]
    )
    assert read_truth(saved("x,y\n1,2\n")).at([-5, 1.7e9]).tolist() == [[1, 2]] * 2


def test_the_log_settles_the_unit_of_the_truths_time(saved):
    text = table("time,x,y", ([round(t * 1000), 1, 2] for t in TRUTH.time))
    np.testing.assert_allclose(read_truth(saved(text), LOG).time, TRUTH.time)


SAMPLES = [
    *("\n".join(written(name)[:14]) for name in FORMATS),
    table("time;anchor;range", []) + "0,1;1A2B;3,12\n12:30:01.5;3C4D;4\n",
    "time,anchor,reference,difference,weight,tag\n0,1A2B,3C4D,1,1,a\n1,3C4D,1A2B,-1,2,a\n",
    "time,anchor,arrival,sent\n2025-01-01T00:00:00,1A2B,1,0\n",
    "1,1A2B,3\n2,3C4D,4\n3,1A2B,5\n4,3C4D,6\n",
    "anchor,lat,lon,alt\nA,50,8,1\nB,50.1,8,1\n",
    "start,end,x,y,z\n0,1,2,3,4\n2,3,2,3,4\n",
    *(path.read_text() for path in sorted((ROOT / "tests" / "stored").iterdir())),
]
SPLINTERS = st.one_of(
    st.binary(max_size=4),
    st.sampled_from(
        [
            b",",
            b";",
            b'"',
            b"\n",
            b"-",
            b":",
            b"nan",
            b"1e999",
            b"9" * 30,
            b"9" * 5000,
            b"\xc2\xb2",
            b"time",
            b"[[",
            b"0x7fc00000",
        ]
    ),
)


@settings(max_examples=400)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(st.tuples(st.integers(0, 900), st.integers(0, 12), SPLINTERS), max_size=4),
)
def test_damaged_files_raise_nothing_but_our_own_error(saved, sample, edits):
    data = sample.encode()
    for at, length, splinter in edits:
        at %= len(data) + 1
        data = data[:at] + splinter + data[at + length :]
    path = saved(data)
    for read in (
        lambda: pytracker.track(read_log(path, SURVEY, rate=10), Settings()),
        lambda: read_log(path, rate=10),
        lambda: read_survey(path),
        lambda: read_truth(path, LOG),
        lambda: pytracker.read_settings(path),
        lambda: firmware.verify(firmware.read_vectors(path), saved(sample, "output.txt")),
    ):
        try:
            read()
        except InputError as error:
            assert str(error).isprintable()  # noqa: PT017 (success is allowed too)


def test_line_noise_in_a_name_is_not_taken_for_a_code_page(tmp_path):
    text = table("time,anchor,range", ROWS).encode() + b"8.0,1A\xfe\xb5,3.1234\n"
    (tmp_path / "log.csv").write_bytes(text)
    with pytest.warns(InputWarning, match="line 322"):
        assert_is_the_walk(read_log(tmp_path / "log.csv", SURVEY))
