"""The range ring: how far the vehicle can still go in each direction, and get home with the reserve."""

from dataclasses import dataclass

Outline = tuple[tuple[float, float], ...]  # latitude and longitude, clockwise from north; empty if there is no room


@dataclass(frozen=True)
class RangeRing:
    time_s: float
    likely: Outline  # by `remaining_wh` and the likely wind
    safe: Outline  # `turn_home_in_s` reaches zero here
