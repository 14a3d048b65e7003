"""What a column's title says or hints at: its role, its unit, or an anchor."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pytracker.values.geometry import METRES, PER_SECOND
from pytracker.values.survey import Survey

# Titles without case, spaces or punctuation. Of two columns for one role, the earlier word wins.
SYNONYMS = {
    "time": "stamp headerstamp time timestamp t datetime timeofday elapsed elapsedtime unixtime"
    " epoch ts utc zeit temps tiempo uptime",
    "anchor": "anchor anchorid anchorname anchora anchoraddress anchoraddr aid beacon beaconid"
    " station basestation sensor sensorid responder from ida id name label address addr mac"
    " macaddress node nodeid device deviceid anker",
    "range": "range distance dist distancefromtag measuredrange measureddistance rng entfernung"
    " abstand tof timeofflight flighttime traveltime owtt onewaytraveltime twtt twowaytraveltime"
    " rtt roundtrip roundtriptime r d measurement value",
    "reference": "reference ref referenceanchor refanchor referenceid refid anchorb idb",
    "difference": "difference rangedifference distancedifference diff tdoa tdoameas"
    " timedifference delta",
    "arrival": "arrival arrivaltime toa",
    "sent": "sent senttime emission emissiontime",
    "weight": "weight",
    "tag": "tag tagid tid tagname",
    "start": "start starttime begin",
    "end": "end endtime stop",
    "x": "x posx xpos positionx xposition posepositionx poseposepositionx anchorx truex xtrue px"
    " xcoord east easting",
    "y": "y posy ypos positiony yposition posepositiony poseposepositiony anchory truey ytrue py"
    " ycoord north northing",
    "z": "z posz zpos positionz zposition posepositionz poseposepositionz anchorz truez ztrue pz"
    " zcoord height up altitude alt elevation h elev ellipsoidalheight hae altmsl",
    "depth": "depth down waterdepth",
    "longitude": "longitude lon lng long",
    "latitude": "latitude lat",
}
_RANKS = {
    word: (role, rank)
    for role, words in SYNONYMS.items()
    for rank, word in enumerate(words.split())
}
_UNIT_WORDS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "ft": "foot feet",
    "in": "inch inches",
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "μs usec micros microsecond microseconds",
    "ns": "nsec nsecs nanosec nanos nanosecond nanoseconds",
    "deg": "° degree degrees",
}
UNITS = {unit: unit for unit in (*METRES, *PER_SECOND, "deg")} | {
    word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()
}
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _/.-]+)([^ _/.-]+)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]*$)")

_RANGE_WORD = re.compile(
    r"(?:range|distance|dist|rng|tof|owtt|twtt|rtt)s?(?:[ _.-]*to(?![a-z]))?", re.IGNORECASE
)
_ANCHOR_WORD = re.compile(r"^(?:anchors?|anc|an|[adr])[ _.-]*", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_ROUND_TRIP = re.compile(r"\b(?:twtt|rtt|round ?trip|two ?way)")
_TRAVEL = re.compile(r"\b(?:tof|owtt)\b|flight|travel")
_PROCESSED = re.compile(r"\b(?:filt|smooth|kalman|kf\b|ekf\b|avg|average|mean|median|ema\b)")
_NUMBERED = re.compile(r"(.*?)(\d{1,9})(\D*)")
_HINTS = {  # the first that has one of a title's words
    "other": "rssi rsl rss snr power fp fpp los nlos status state quality valid flag outlier error"
    " err std stddev sigma var variance covariance min max true truth gt ground seq sequence"
    " frame count counter index channel offset bias",
    "time": "time timestamp stamp t ts millis micros clock",
    "name": "id ids addr address mac name anchor tag device node src source from to dst dest eui"
    " responder initiator robot uid",
    "difference": "tdoa difference diff",
    "range": "range ranges distance distances dist dis rng tof owtt twtt rtt",
}


class Title(NamedTuple):
    """A column's title, taken apart."""

    stem: str  # without the unit
    unit: str | None  # a value of UNITS, or else what stood in brackets
    role: str | None
    rank: int = 0


def unit_of(cell: str) -> str | None:
    """The unit that a cell names, as in a row of units."""
    return UNITS.get(unicodedata.normalize("NFKC", cell).strip("()[] ").casefold())


def title(cell: str) -> Title:
    """Take a title such as `range_mm`, `Time [s]` or `field.distanceFromTag` apart."""
    text = unicodedata.normalize("NFKC", cell[:200]).strip().lstrip("%# ").removeprefix("field.")
    stem, unit = text, None
    if match := _BRACKETED.fullmatch(text):
        stem, unit = match[1], unit_of(match[2]) or match[2]
    elif (match := _SUFFIXED.fullmatch(_CAMEL.sub(" ", text))) and unit_of(match[2]):
        stem, unit = match[1], unit_of(match[2])
    elif unit_of(text) in PER_SECOND:
        return Title(text, unit_of(text), "time", len(_RANKS))
    role, rank = _RANKS.get(re.sub(r"[\W_]", "", stem.casefold()), (None, 0))
    return Title(stem, unit, role, rank)


def _words(cell: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(cell[:200])]


def hint(cell: str) -> str | None:
    """A key of _HINTS, where "other" is what surely is none of the rest."""
    words = _words(cell)
    if words[-2:] == ["frame", "id"]:  # which names the sensor, in ROS
        return "name"
    if words and words[-1] in _HINTS["range"].split() and {"to", "from", "anchor"} & set(words):
        words = [word for word in words if word not in _HINTS["name"].split()]
    return next((role for role, known in _HINTS.items() if set(known.split()) & set(words)), None)


def travel_ways(cell: str) -> int:
    """2 if a title says that it is a travel time there and back, 1 for any other, and else 0."""
    words = " ".join(_words(cell))
    if re.search("dist|rang", words):  # such as a distance from two-way ranging
        return 0
    return 2 if _ROUND_TRIP.search(words) else int(bool(_TRAVEL.search(words)))


def is_processed(cell: str) -> bool:
    """Whether a title says that its values have been filtered."""
    return bool(_PROCESSED.search(" ".join(_words(cell))))


def lookup(survey: Survey | None, *names: str) -> str | None:
    """The survey's spelling of the first of these names that it has."""
    for name in filter(None, names):
        if survey and (found := survey.find(name)) is not None:
            return survey.names[found]
    return None


def anchor_in(cell: str, known: Title, survey: Survey | None) -> str | None:
    """The anchor that a wide table's title names, as in `1A2B (cm)` or `range_to_3`."""
    bare = _RANGE_WORD.sub("", known.stem).strip(" _.-:[]")
    indexed = known.unit if known.role == "range" and known.unit else ""  # range[3]
    member = bare.rpartition(".")[2] if re.match(r"[^\W\d]\w*\.", bare) and not hint(bare) else ""
    names = cell.strip(), known.stem, bare, _ANCHOR_WORD.sub("", bare), indexed, member
    return lookup(survey, *names)


def numbered_anchor(number: int, survey: Survey | None) -> str | None:
    """The anchor whose name is this number, or the only one with it in its name, as `A3` has."""
    alike = [
        name
        for name in (survey.names if survey else ())
        if (match := re.fullmatch(r"\D+(\d{1,9})", name)) and int(match[1]) == number
    ]
    return lookup(survey, str(number), *alike * (len(alike) == 1))


def families(header: Sequence[str]) -> dict[str, dict[int, int]]:
    """Titles that differ only in a number, or not at all: the column of each number."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for column, cell in enumerate(header):
        if match := _NUMBERED.fullmatch(cell[:200]):
            found[f"{match[1]}#{match[3]}"].setdefault(int(match[2]), column)
        elif cell.strip("- "):
            found[cell][len(found[cell])] = column
    return {stem: columns for stem, columns in found.items() if len(columns) > 1}
