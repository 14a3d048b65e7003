import io
import math

import pytest

from pytracker import InputError, InputWarning, Survey
from pytracker.live.nmea import NmeaSink
from pytracker.values.geodesy import Origin
from tests.live.outputs import FLAT, SOLID, gpsd_reports, row

# Metres in a degree at latitude 45, from the published series for WGS 84
NORTH, EAST = 111_131.78, 78_846.84


def written(survey, rows, origin=None):
    file = io.StringIO(newline="")
    NmeaSink(file, origin).write(survey, rows)
    return file.getvalue()


def fields(text, kind):
    return [line.split(",") for line in text.splitlines() if line.startswith(f"$GP{kind}")]


@pytest.mark.parametrize(("latitude", "longitude"), [(45, 7), (-45, -170.5)])
def test_gpsd_reads_the_place_time_and_motion(latitude, longitude):
    rows = [row(t + 0.25, (3, 40, 2), velocity=(0, 2, 0)) for t in range(3)]
    text = written(SOLID, rows, Origin(longitude, latitude, 100, bearing=90))
    last = gpsd_reports(text)[-1]
    assert (last["mode"], last["time"]) == (3, "2024-02-29T12:00:02.250Z")
    assert (last["lat"] - latitude) * NORTH == pytest.approx(-3, abs=0.005)  # y is east, x south
    assert (last["lon"] - longitude) * EAST == pytest.approx(40, abs=0.005)
    assert (last["altMSL"], last["speed"], last["track"]) == pytest.approx((102, 2, 90), abs=0.002)
    assert all(len(line) <= 82 and line.endswith("\r\n") for line in text.splitlines(True))


def test_a_flat_survey_in_degrees_places_itself_and_claims_no_height():
    survey = Survey(FLAT.positions, geodetic=Origin(7, 45, 300))
    last = gpsd_reports(written(survey, [row(t, (0, 10)) for t in range(3)]))[-1]
    assert (last["lat"] - 45) * NORTH == pytest.approx(10, abs=0.005)
    assert last["mode"] == 2
    assert not [key for key in last if key.startswith("alt")]
    with pytest.raises(InputError, match="in degrees already"):
        written(survey, [row(0, (0, 0))], Origin(8, 45))


def test_there_is_no_fix_unless_the_tag_is_or_just_was_tracked():
    statuses = ["no_fix", "tracking", "coasting", "lost", "tracking", "ambiguous", "coasting"]
    rows = [row(t, (1, 1), status) for t, status in enumerate(statuses)]
    text = written(FLAT, [*rows, row(7, (math.nan, 1))], Origin(7, 45))
    assert "".join(gga[6] for gga in fields(text, "GGA")) == "01601000"
    assert "".join(rmc[2] for rmc in fields(text, "RMC")) == "VAAVAVVV"
    assert all(bool(gga[2]) == (gga[6] != "0") and len(gga) == 15 for gga in fields(text, "GGA"))
    assert {len(rmc) for rmc in fields(text, "RMC")} == {13}
    assert gpsd_reports(text)[-1]["mode"] == 1


def test_without_an_origin_there_is_no_fix_and_one_warning():
    with pytest.warns(InputWarning, match="--origin") as said:
        text = written(FLAT, [row(0, (1, 1)), row(1, (1, 1))])
    assert [gga[6] for gga in fields(text, "GGA")] == ["0", "0"]
    assert len(said) == 1


def test_an_unsure_height_leaves_a_level_fix():
    rows = [row(t, (0, 10, 1), "ambiguous", radius=3)._replace(level_radius=0.2) for t in range(3)]
    text = written(SOLID, rows, Origin(7, 45))
    last = gpsd_reports(text)[-1]
    assert (last["mode"], (last["lat"] - 45) * NORTH) == (2, pytest.approx(10, abs=0.005))
    assert fields(text, "GGA")[0][6:10] == ["1", "12", "0.2", ""]


def test_rounding_carries_into_the_degrees_and_the_date():
    late = row(43_199.9999, (0, 0), velocity=(-1e-5, 1))
    (rmc,) = fields(written(FLAT, [late], Origin(7.9999999999, 44.9999999999)), "RMC")
    assert rmc[1:7] == ["000000.000", "A", "4500.000000", "N", "00800.000000", "E"]
    assert rmc[8:10] == ["0.0", "010324"]


def test_a_second_tag_is_refused():
    with pytest.raises(InputError, match="'a' and 'b': choose one with --tag"):
        written(FLAT, [row(0, (1, 1), tag="a"), row(0, (2, 2), tag="b")], Origin(7, 45))
