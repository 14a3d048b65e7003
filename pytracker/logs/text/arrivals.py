"""When each line came: by the clock, or as a recording says.

A recording is HEADER, and then each line after its arrival, in seconds since 1970, and a tab.
"""

import bisect
import re
import time
from collections.abc import Callable

HEADER = "# pytracker recording 1"
_STAMPED = re.compile(r"(\d{1,12}\.\d{6})(?:\t|$)")


class Arrivals:
    """The times of the latest block of lines, and of the blocks that are held."""

    def __init__(self, keep: Callable[[str], object] | None = None) -> None:
        self.recorded = False
        self.direct = False  # from a device, so even a burst of lines is no file poured in
        self._keep = keep
        self._epoch = time.time() - time.monotonic()  # so that setting the clock moves no line
        self._held: list[tuple[int, float]] = []  # the last line that came at each time
        self._latest = [(0, 0.0)]

    def take(self, number: int, lines: list[str], ending: str = "\n") -> list[str]:
        """Time a block that starts at line `number`, and return it without a recording's stamps."""
        self.recorded |= number == 1 and lines[0].lstrip("\ufeff") == HEADER
        if self.recorded:
            kept, lines = lines, self._unstamped(number, lines)
        else:
            stamp = f"{self._epoch + time.monotonic():.6f}"
            self._latest = [(number + len(lines) - 1, float(stamp))]
            kept = [HEADER] * (number == 1) + [f"{stamp}\t{line}" for line in lines if self._keep]
        if self._keep:
            self._keep("\n".join(kept) + ending)
        return lines

    def _unstamped(self, first: int, lines: list[str]) -> list[str]:
        came, self._latest, bare = self._latest[-1][1], [], []
        for number, line in enumerate(lines, first):
            match = _STAMPED.match(line)
            came = float(match[1]) if match else came
            self._latest.append((number, came))
            bare.append(line[match.end() :] if match else "")
        return bare

    def hold(self) -> None:
        """Remember the latest block's times, as its lines will be read later."""
        self._held += self._latest

    def of(self, number: int) -> float:
        """When a line came, in seconds since 1970."""
        times = self._held if self._held and number <= self._held[-1][0] else self._latest
        return times[min(bisect.bisect_left(times, (number, 0.0)), len(times) - 1)][1]
