"""The runtime for networks of stations."""

from .forecast import NetworkForecast
from .forecaster import NetworkForecaster
from .series import NetworkSeries

__all__ = ["NetworkForecast", "NetworkForecaster", "NetworkSeries"]
