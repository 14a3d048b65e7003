"""Lines that cannot be read: skip and count a few, refuse many."""

from pytracker.values.errors import InputError, warn

SHOWN = 5
HOPELESS = 1000  # bad lines, with hardly a good one, after which the rest is not worth reading


class BadLineError(Exception):
    """One line cannot be read. The message is the cause."""


class Damage:
    """The tally of one file."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.good = self.bad = self.other = 0
        self._lines: list[int] = []
        self._first = ""

    def skip(self, line: int, cause: object) -> None:
        """Count a line that should have been a record."""
        self.bad += 1
        self._first = self._first or f"line {line}: {cause}"
        if len(self._lines) < SHOWN:
            self._lines.append(line)
        if self.bad > HOPELESS + 10 * self.good:
            self.refuse_if_unreadable()

    def refuse_if_unreadable(self) -> None:
        """Raise if there are more bad lines than good ones."""
        if self.bad > self.good:
            share = f"{self.bad} of {self.bad + self.good} lines cannot be read"
            raise InputError(f"{self.name}, {self._first} ({share})")

    def report(self) -> None:
        """Warn of what was skipped."""
        if self.bad:
            lines = ", ".join(map(str, self._lines)) + (", …" if self.bad > SHOWN else "")
            count = f"{self.bad} unreadable line{'s' * (self.bad > 1)}"
            warn(f"{self.name}: skipped {count} ({lines}); {self._first}")
        if self.other:
            warn(f"{self.name}: skipped {self.other} prompt or status lines")
