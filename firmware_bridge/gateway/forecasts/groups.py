"""Meters that one network model forecasts together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from ....edge.arrays import Floats
from ....edge.building import WEATHER_VARIABLES, Forecast
from ....edge.building.calendar import HOUR_S
from ....edge.building.screen import SCREENED_HOURS, screen_hours
from ....edge.errors import EdgecastError
from ....edge.model import Model
from ....edge.network.forecaster import NetworkForecaster
from ....edge.network.series import NetworkSeries
from ...calendars import make_calendar
from ...meters.readings.hours import hour_phase_s
from ...meters.units import ENERGY_TO_KWH, POWER_TO_KW
from ..config.document import GroupConfig
from ..config.point_tables import Meter
from ..history.series import History
from .model_files import TRIAL_START_S
from .outlook import HOURS_AHEAD, doubted
from .scoring import WEEK_HOURS


class GroupForecaster:
    def __init__(self, model: Model, group: GroupConfig, meters: Sequence[Meter], zone: tzinfo) -> None:
        self._network = NetworkForecaster(model)
        self._layout = layout = self._network.layout
        self._calendar = make_calendar(layout.timezone, layout.country)
        self._zone = zone
        self._kwh_per_unit = {**ENERGY_TO_KWH, **POWER_TO_KW}[group.unit]
        self._places = {meter.name: self._place(meter) for meter in meters if meter.group == group.name}
        if len(set(self._places.values())) < len(self._places):
            raise EdgecastError(f"two meters of group {group.name!r} have the same `station` and `variable`")
        if hour_phase_s(zone, TRIAL_START_S) != hour_phase_s(self._calendar.timezone, TRIAL_START_S):
            raise EdgecastError(f"its hours do not begin when those of {zone} do: train it with --timezone {zone}")
        usual = np.tile(layout.centre, (layout.context_hours, 1, 1))
        origin_s = self._calendar.midnight_s(self._calendar.local_time(TRIAL_START_S).date())
        trial = NetworkSeries(layout.stations, layout.variables, origin_s - layout.context_hours * HOUR_S, usual)
        if not np.isfinite(self._network.forecast(trial, origin_s, self._calendar).high).all():
            raise EdgecastError("its trial forecast is not a number: train or export it again")

    def forecast(self, history: History, origin_s: int) -> dict[str, Forecast]:
        """For each meter that the model forecasts, as many of the hours from `origin_s` on as it reaches."""
        layout, hours = self._layout, self._layout.context_hours + 25  # a daily model starts from the last midnight
        start_s = origin_s - hours * HOUR_S
        values = np.full((hours, len(self._network.stations), len(layout.variables)), np.nan)
        weather = history.weather(start_s, hours, origin_s).values
        for column, variable in enumerate(layout.variables):
            if variable in WEATHER_VARIABLES:
                values[:, :, column] = weather[:, [WEATHER_VARIABLES.index(variable)]]
        screened, screened_hours = {}, max(hours, SCREENED_HOURS)
        for name, (station, column) in self._places.items():
            read_kwh = history.read("measured", name, origin_s - screened_hours * HOUR_S, screened_hours)
            screened[name] = screen_hours(read_kwh)
            values[:, station, column] = screened[name].kwh[-hours:] / self._kwh_per_unit
        series = NetworkSeries(self._network.stations, layout.variables, start_s, values)
        result = self._network.forecast(series, origin_s, self._calendar)
        passed = (origin_s - int(result.origin.timestamp())) // HOUR_S
        bands = np.stack([result.forecast, result.low, result.high])[:, passed:][:, :HOURS_AHEAD] * self._kwh_per_unit

        def of_meter(name: str, station: int, column: int) -> Forecast:
            kwh, low, high = bands[:, :, station, column]
            forecast = Forecast(origin_s, self._zone, kwh, low, high, result.statuses[station], result.reasons[station])
            return doubted(forecast, screened[name].reason(WEEK_HOURS))

        places = self._places.items()
        return {name: of_meter(name, *place) for name, place in places if place[1] < len(layout.targets)}

    def _place(self, meter: Meter) -> tuple[int, int]:
        def position(key: str, name: str, known: tuple[str, ...]) -> int:
            if name not in known:
                listed = ", ".join(known[:8]) + (", ..." if len(known) > 8 else "")
                raise EdgecastError(f"it has no {key} {name!r} ({listed}): set `{key}` of meter {meter.name!r}")
            return known.index(name)

        station = position("station", meter.station or meter.name, self._network.stations)
        return station, position("variable", meter.variable or self._layout.targets[0], self._layout.variables)


def continued(forecast: Forecast, alone: Callable[[], Forecast]) -> Forecast:
    """Where the network model stops short of 24 hours, the meter's own forecast goes on."""
    reached = len(forecast.forecast_kwh)
    if reached == HOURS_AHEAD:
        return forecast
    rest = alone()

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(forecast, name), getattr(rest, name)[reached:]])

    trusted = forecast if rest.status == "ok" else rest
    return replace(trusted, forecast_kwh=joined("forecast_kwh"), low_kwh=joined("low_kwh"), high_kwh=joined("high_kwh"))
