"""How wide the 90% band on route energy must be."""

import math
from collections.abc import Sequence

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.calibration import Calibration
from ...edge.model import Model
from .forecasts import CURVE, MODEL, Forecasts, forecast_flights
from .recording import Recording

MAX_TRAINING_FLIGHTS = 120
TRUSTED_FLIGHTS = 10  # with fewer, the band may widen but not narrow


def fit_band_sds(model: Model, train: Sequence[Recording], validation: Sequence[Recording]) -> float:
    """A few validation flights may by chance be calm, and the network has seen the training flights.

    The bare power curve cannot memorise, so its misses on all flights give the spread; the validation flights give
    how much the network narrows it.
    """
    present_sds = model.card.read("calibration", Calibration).route_band_sds
    some_of_train = train[:: math.ceil(len(train) / MAX_TRAINING_FLIGHTS)]
    seen, unseen = ([f for f in forecast_flights(model, part) if f.has_route] for part in (some_of_train, validation))
    if not unseen:
        return present_sds
    narrowing = _misses(unseen, MODEL).mean() / _misses(unseen, CURVE).mean()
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
