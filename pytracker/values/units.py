"""The units that a log and its survey can be in."""

from typing import NamedTuple

METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
YARD = 0.9144  # m. No option takes it, but it is recognised.
LIGHT = 299_792_458.0  # m/s


class Units(NamedTuple):
    """What a log's values and a survey's coordinates are. The names are those of the options."""

    range_unit: str = "m"  # a length, or the unit of a travel time
    two_way: bool = False  # the signal goes there and back
    signal_speed: float = LIGHT
    anchor_unit: str = "m"

    @property
    def is_time(self) -> bool:
        return self.range_unit in PER_SECOND

    @property
    def per_metre(self) -> float:
        """The value for a distance of 1 m. Dividing 3120 by 1000 gives just what 3.12 would have,
        where multiplying by 0.001 does not."""
        ways = 2 if self.two_way else 1
        if self.is_time:
            return ways * PER_SECOND[self.range_unit] / self.signal_speed
        return ways / METRES.get(self.range_unit, YARD)

    def scale(self, assumed: "Units") -> float:
        """The value for one metre of a survey that was read with the `assumed` units."""
        return self.per_metre * METRES.get(self.anchor_unit, 1) / METRES.get(assumed.anchor_unit, 1)
