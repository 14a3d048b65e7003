"""What a user can say about a log that the file itself does not."""

import codecs
from dataclasses import dataclass

from pytracker.values import checks
from pytracker.values.errors import InputError, option
from pytracker.values.geometry import METRES, PER_SECOND

MARKS = {None: None, "point": ".", "comma": ","}
PACKED = {"hhmmss": "s", "hhmmssmmm": "ms"}  # times of day without colons, and their last digit


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `read_log`. Each is also a flag of the commands."""

    format: str | None = None
    rate: float | None = None
    tag: str | None = None
    range_unit: str | None = None
    time_unit: str | None = None
    anchor_unit: str | None = None
    columns: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    topic: str | None = None
    pattern: str | None = None
    signal_speed: float | None = None
    two_way: bool | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            checks.number("rate", self.rate, 1e-6, 1e6)
        if self.signal_speed is not None:
            vars(self)["signal_speed"] = checks.number("signal_speed", self.signal_speed, 1e-6, 1e9)
        if self.pattern is not None and (self.format or self.columns):
            others = f"{option('format')} and {option('columns')}"
            raise InputError(f"{option('pattern')} says how the lines are read: leave out {others}")
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be one of {', '.join(choices)}")
        if self.encoding is not None:
            try:
                b"0".decode(codecs.lookup(self.encoding).name, "replace")
            except (LookupError, UnicodeError):
                raise InputError(f"encoding {self.encoding!r} is not a known one") from None


CHOICES = {
    "range_unit": (*METRES, *PER_SECOND),
    "time_unit": (*PER_SECOND, *PACKED),
    "anchor_unit": (*METRES, "deg"),
    "decimal": ("point", "comma"),
}
