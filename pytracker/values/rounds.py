"""Match labelled measurements to their anchors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pytracker.values import checks, labels
from pytracker.values.errors import InputError, listed, warn
from pytracker.values.survey import Survey, name_key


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
