"""The building runtime."""

from .calendar import Calendar
from .forecast import Forecast
from .forecaster import BuildingForecaster
from .series import WEATHER_VARIABLES, HourlySeries

__all__ = ["WEATHER_VARIABLES", "BuildingForecaster", "Calendar", "Forecast", "HourlySeries"]
