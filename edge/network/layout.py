"""What a network model's card holds."""

from typing import Literal

import msgspec

Schedule = Literal["hourly", "daily"]


class Layout(msgspec.Struct, frozen=True, kw_only=True):
    """What the training data fixed."""

    stations: tuple[str, ...]
    idle_stations: tuple[str, ...]  # always zero in training, so set aside
    targets: tuple[str, ...]  # the variables that are forecast
    signals: tuple[str, ...]  # those that are only read
    edges: tuple[tuple[int, int], ...]  # positions in `stations`; each undirected edge once
    centre: tuple[tuple[float, ...], ...]  # [station][variable]: the mean before the test period
    scale: tuple[tuple[float, ...], ...]  # and the standard deviation
    context_hours: int
    horizon_hours: int
    schedule: Schedule  # a daily model forecasts only from local midnight
    seasonal: bool  # whether training saw a whole year
    timezone: str | None
    country: str | None
    test_start_s: int  # nothing from here on was trained on

    @property
    def variables(self) -> tuple[str, ...]:
        return self.targets + self.signals


class Band(msgspec.Struct, frozen=True):
    """The central 90% interval's half-width is a station's usual error times a factor for the hour ahead."""

    usual_error: tuple[tuple[float, ...], ...]  # [station][target], in physical units
    factor: tuple[tuple[float, ...], ...]  # [hour ahead][target]


class Calibration(msgspec.Struct, frozen=True):
    reporting: Band
    silent: Band
