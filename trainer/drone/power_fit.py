"""Whether the network is used, and how wide the 90% band on route energy must be."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.power.fit import PowerFit
from ...edge.model import Model
from .forecasts import CURVE, MODEL, Forecasts, forecast_flights
from .recording import Recording

MAX_TRAINING_FLIGHTS = 120
TRUSTED_FLIGHTS = 10  # with fewer, the band may widen but not narrow


def fit_power(model: Model, train: Sequence[Recording], validation: Sequence[Recording]) -> PowerFit:
    """The network answers only where it beats the power curve alone on the validation flights."""
    present = model.card.read("calibration", PowerFit)
    flights = forecast_flights(model, validation)
    routed = [flight for flight in flights if flight.has_route]
    for_seconds = _network_wins(flights, Forecasts.power_error_pct)
    for_routes = _network_wins(routed, Forecasts.route_error_pct)
    band_sds = present.route_band_sds
    if routed:
        seen = forecast_flights(model, train[:: math.ceil(len(train) / MAX_TRAINING_FLIGHTS)])
        band_sds = _band_sds(band_sds, [f for f in seen if f.has_route], routed, MODEL if for_routes else CURVE)
    return PowerFit(route_band_sds=band_sds, network_for_routes=for_routes, network_for_seconds=for_seconds)


def describe_choice(fit: PowerFit) -> str:
    winners = {True: "the network", False: f"the {CURVE}"}
    routes, seconds = winners[fit.network_for_routes], winners[fit.network_for_seconds]
    if routes == seconds:
        return f"On the validation flights {routes} won, so it answers."
    return f"On the validation flights {routes} won for routes, and {seconds} for the next seconds."


def _network_wins(flights: Sequence[Forecasts], error_pct: Callable[[Forecasts, str], float]) -> bool:
    return sum(error_pct(flight, MODEL) - error_pct(flight, CURVE) for flight in flights) < 0


def _band_sds(present_sds: float, seen: Sequence[Forecasts], unseen: Sequence[Forecasts], method: str) -> float:
    """A few validation flights may by chance be calm, and the network has seen the training flights.

    The bare power curve cannot memorise, so its misses on all flights give the spread; the validation flights give
    how much the network narrows it.
    """
    narrowing = _misses(unseen, method).mean() / _misses(unseen, CURVE).mean()
    needed_sds = present_sds * float(narrowing * np.quantile(_misses([*seen, *unseen], CURVE), 0.9))
    needed_sds *= math.sqrt(1 + 1 / len(unseen))
    return needed_sds if len(unseen) >= TRUSTED_FLIGHTS else max(needed_sds, present_sds)


def _misses(flights: Sequence[Forecasts], method: str) -> Floats:
    """In half-widths of the present band, and equally many for each flight, so that long ones count no more."""
    each = (
        abs(np.log(flight.came_wh / flight.route_wh[method])) / np.log(flight.band_wh[:, 1] / flight.route_wh[MODEL])
        for flight in flights
    )
    return np.array([np.nanquantile(misses, np.linspace(0.01, 0.99, 50)) for misses in each])
