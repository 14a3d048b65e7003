"""A search without derivatives, over the fields of a frozen dataclass such as `Settings`."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

T = TypeVar("T")
LEAST, GREATEST = 1e-4, 1e4  # of any length or speed, in metres and seconds


def rounded(value: float) -> float:
    """To three digits, all that a search can tell, and well within the settings' limits."""
    return float(f"{min(max(value, LEAST), GREATEST):.3g}")


class Search(Generic[T]):
    """Keeps the `best` candidate so far, and its loss, `least`. None is tried twice.

    A change is taken only if it lowers the loss by more than its `margin`. Losses are logarithms,
    of an error or of a likelihood, so that a margin means the same for any log. An infinite loss
    rules a candidate out.
    """

    def __init__(self, start: T, loss: Callable[[T], float]) -> None:
        self._loss, self._tried = loss, {start}
        self.best, self.least = start, loss(start)

    def choose(self, changes: Iterable[dict[str, Any]], margin: float) -> bool:
        """Take the best of these changes, and say whether there was one."""
        base: Any = self.best
        bar = self.least - margin
        for candidate in (dataclasses.replace(base, **change) for change in changes):
            if candidate not in self._tried:
                self._tried.add(candidate)
                if (loss := self._loss(candidate)) < bar:
                    self.best, self.least, bar = candidate, loss, loss
        return self.best is not base

    def scale(self, names: Sequence[str], factors: Iterable[float], margin: float) -> bool:
        """The same, for multiplying the named fields by each factor. None and zero stay."""
        now = {name: value for name in names if (value := getattr(self.best, name))}
        changes = ({name: rounded(now[name] * factor) for name in now} for factor in factors)
        return self.choose(changes, margin)

    def descend(self, names: Sequence[str], factor: float, margin: float) -> None:
        """Multiply or divide the named fields by `factor`, for as long as that helps."""
        for step in (factor, 1 / factor):
            while self.scale(names, [step], margin):
                pass
