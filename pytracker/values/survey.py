"""The anchors: where they are, how far apart, and which measurements are whose."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytracker.values import checks, labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, listed, warn
from pytracker.values.geodesy import Origin

MAX_ANCHORS = 255
NEAR_ORIGIN = 1000.0  # m: up to here, float32 steps by less than 0.1 mm

Distance = tuple[str, str, float]  # two anchors' names, and metres


def name_key(name: str) -> str:
    """What spellings of one name share. Letter case does not count, nor do a 0x prefix, leading
    zeros, or what other programs add: a leading apostrophe, a trailing .0 or an exponent."""
    key = unicodedata.normalize("NFKC", name).strip().removeprefix("'").casefold()
    if re.fullmatch(r"\d(\.\d+)?e\+\d\d?", key) and float(key).is_integer():
        key = str(int(float(key)))
    number = re.fullmatch(r"(?:0x)?([0-9a-f]+)(?:\.0+)?", key)
    return (number[1].lstrip("0") or "0") if number else key


@dataclass(frozen=True, eq=False, init=False)
class Survey:
    """Anchor positions, shape (anchors, 2 or 3) in metres, and names ("0", "1", … by default).

    A dict gives positions by name.
    A DataFrame goes by its labels: x, y and z or depth, and names in its index or a column such as
    `anchor`. With longitude and latitude, it becomes metres east and north of the first anchor.
    `geodetic` places a survey on the Earth: it has `to_degrees(points)` and `to_metres(points)`.
    """

    positions: Floats
    names: tuple[str, ...]
    geodetic: Origin | None = None

    def __init__(
        self,
        positions: ArrayLike | Mapping[str, ArrayLike],
        names: Iterable[str] | None = None,
        *,
        geodetic: Origin | None = None,
    ) -> None:
        checks.instance("geodetic", geodetic, Origin, optional=True)
        given, own = labels.points("anchors", positions), labels.row_names(positions)
        points = checks.array("anchors", given.values, (None, None))
        count, dims = points.shape
        if dims not in (2, 3):
            raise InputError(f"anchors must have 2 or 3 coordinates, not {dims}")
        if not 1 <= count <= MAX_ANCHORS:
            raise InputError(f"a survey holds 1 to {MAX_ANCHORS} anchors, not {count}")
        if np.abs(points).max() > 1e9:
            raise InputError("anchors must lie within 1e9 m of the origin")
        titles = tuple((own or map(str, range(count))) if names is None else names)
        if not all(isinstance(title, str) for title in titles):
            raise TypeError("names must be text")
        if not all(title.strip() and title.splitlines() == [title] for title in titles):
            raise InputError("names must not be blank or hold a line break")
        if len(titles) != count:
            raise InputError(f"names has {len(titles)} entries for {count} anchors")
        title, uses = Counter(titles).most_common(1)[0]
        if uses > 1:
            raise InputError(f"names has anchor {title!r} more than once")
        if own and set(own) == set(titles):
            points = points[[own.index(title) for title in titles]]
        if given.degrees:
            geodetic = geodetic or Origin.of_site(points)
            points = geodetic.to_metres(points)
        vars(self).update(positions=checks.frozen(points), names=titles, geodetic=geodetic)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Survey in {self.dims}-D: {listed(self.names, 'anchor')}>"

    @property
    def dims(self) -> int:
        """2 or 3."""
        return int(self.positions.shape[1])

    @property
    def origin(self) -> Floats:
        """The origin of the C code's frame, shape (dims,): zero unless the anchors are far off."""
        centre = self.positions.mean(axis=0)
        return np.where(np.abs(centre) > NEAR_ORIGIN, np.round(centre), 0.0)

    @functools.cached_property
    def _alike(self) -> dict[str, list[int]]:
        alike: dict[str, list[int]] = {}
        for i, name in enumerate(self.names):
            alike.setdefault(name_key(name), []).append(i)
        return alike

    def find(self, name: str) -> int | None:
        """The anchor with this name or, failing that, the only one that is spelled alike."""
        if name in self.names:
            return self.names.index(name)
        alike = self._alike.get(name_key(name), [])
        return alike[0] if len(alike) == 1 else None

    def index(self, name: str) -> int:
        """As `find`, but a name that is not in the survey is an error."""
        found = self.find(name)
        if found is None:
            known = listed(self.names)
            raise InputError(f"anchor {name[:40]!r} is not in the survey, which has {known}")
        return found


def to_survey(anchors: Survey | ArrayLike | Mapping[str, ArrayLike]) -> Survey:
    """A survey as it is, or one made from positions."""
    return anchors if isinstance(anchors, Survey) else Survey(anchors)


def _anchor(label: object, names: Sequence[str]) -> int | None:
    if str(label) in names:
        return names.index(str(label))
    key = name_key(str(label))
    alike = [i for i, name in enumerate(names) if name_key(name) == key]
    return alike[0] if len(alike) == 1 else None


def numbered(count: int) -> tuple[str, ...]:
    """The names of anchors that were given none."""
    return tuple(map(str, range(count)))


def anchor_table(anchors: Any) -> tuple[Any, Sequence[str] | None]:
    """The positions and any names of a `Survey`, a DataFrame or an array."""
    if isinstance(anchors, Survey):
        return anchors.positions, anchors.names
    return labels.metres("anchors", anchors), labels.row_names(anchors)


def by_anchor(name: str, values: Any, names: Sequence[str]) -> Any:
    """A Series or a DataFrame as an array in the order of `names`, with NaN for an anchor that it
    lacks. Anything without labels is as it was."""
    given = labels.labels_of(values)
    if given is None:
        return values
    anchors = [_anchor(label, names) for label in given]
    if None in anchors and labels.counts(given):
        return values
    places = {anchor: place for place, anchor in enumerate(anchors) if anchor is not None}
    if len(places) < len(anchors) - anchors.count(None):
        twice = next(one for one in places if anchors.count(one) > 1)
        raise InputError(f"{name} has anchor {names[twice]!r} more than once")
    strange = [
        place
        for place, anchor in enumerate(anchors)
        if anchor is None and str(given[place]).casefold() not in labels.TIMES
    ]
    strangers = listed([given[place] for place in strange])
    if not places and len(strange) == len(names) and tuple(names) == numbered(len(names)):
        warn(f"the anchors have no names, so {strangers} of {name} are taken in that order")
        places = dict(enumerate(strange))
    elif strange and len(places) < len(names):
        raise InputError(f"{name} has the labels {strangers}, but the anchors are {listed(names)}")
    elif strange:
        warn(f"{name} has the labels {strangers}, which are not anchors and were left out")
    missing = np.full(values.shape[:-1], np.nan)
    columns = [
        checks.unmasked(name, labels.part(values, places[i])) if i in places else missing
        for i in range(len(names))
    ]
    return np.stack(columns, axis=-1)


def anchor_indices(name: str, value: Any, survey: Survey) -> Any:
    """Indices into the survey, from names or from indices."""
    given = checks.unmasked(name, value)
    if given.ndim != 1:
        return given
    if given.dtype.kind in "OUT" and all(isinstance(one, str) for one in given):
        spelled, which = np.unique(given, return_inverse=True)
        return np.array([survey.index(str(one)) for one in spelled], int)[which]
    if given.dtype.kind not in "fiu" or not labels.is_pandas(value, "Series"):
        return given
    # A table's column of numbers may well hold the anchors' names.
    numbers, which = np.unique(given, return_inverse=True)
    named = [_anchor(number, survey.names) for number in numbers]
    if None in named or named == numbers.tolist():
        return given
    if numbers.max() < len(survey):
        raise InputError(
            f"the numbers in {name} could be names or indices, which differ in this survey: "
            "give .astype(str) for names, or .to_numpy() for indices"
        )
    return np.array(named)[which]


@dataclass(frozen=True)
class Distances:
    """`ends` (n, 2) are indices into `names`, and `metres` (n,) lie between them."""

    names: tuple[str, ...]
    ends: NDArray[np.intp]
    metres: Floats

    def __len__(self) -> int:
        return len(self.metres)

    def __getitem__(self, rows: NDArray[np.bool_]) -> Distances:
        return Distances(self.names, self.ends[rows], self.metres[rows])


def to_distances(rows: Iterable[Distance], survey: Survey | None) -> Distances:
    """Check the rows, and find their anchors in the survey, or else number them as they come.

    Readings of one pair share its errors, such as a wall, so they count once, as their median.
    Two readings are both kept if they are over a tenth apart, since one of them is wrong.
    """
    known: dict[str, tuple[int, str]] = {}
    pairs: dict[tuple[int, ...], list[float]] = {}

    def index(name: str) -> int:
        if survey is not None:
            return survey.index(name)
        return known.setdefault(name_key(name), (len(known), name))[0]

    for row in rows:
        if len(row) != 3 or not all(isinstance(name, str) for name in row[:2]):
            raise TypeError("distances must be rows of (name, name, metres)")
        pair = tuple(sorted(map(index, row[:2])))
        if pair[0] == pair[1]:
            raise InputError(f"a distance joins anchor {row[0]!r} to itself")
        pairs.setdefault(pair, []).append(checks.number("a distance", row[2], 1e-6, 1e9))
    if not pairs:
        raise InputError("there are no distances")
    kept = [
        (pair, metres)
        for pair, read in pairs.items()
        for metres in (
            read if len(read) == 2 and max(read) > 1.1 * min(read) else [np.median(read)]
        )
    ]
    survey = survey or Survey(np.zeros((len(known), 2)), [name for _, name in known.values()])
    ends, lengths = zip(*kept, strict=True)
    return Distances(survey.names, np.array(ends), np.array(lengths))
