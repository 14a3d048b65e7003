"""Where the anchors are."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytracker.values import checks, labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, listed
from pytracker.values.geodesy import Origin

MAX_ANCHORS = 255
NEAR_ORIGIN = 1000.0  # m: up to here, float32 steps by less than 0.1 mm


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
