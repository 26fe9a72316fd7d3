"""Hovers on packs of any kind. The cells' curves are coarse published ones, and not the estimator's."""

import numpy as np

from edgecast.edge.drone import DroneEstimator, DroneSettings, Sample
from support.curve_model import CurveModel

CHARGES = (0, 0.1, 0.2, 0.5, 1)
RESTING_V = {
    "lipo": (3.27, 3.69, 3.73, 3.84, 4.2),
    "lihv": (3.3, 3.68, 3.74, 3.87, 4.35),
    "li-ion": (2.8, 3.2, 3.4, 3.74, 4.17),
    "lifepo4": (3.0, 3.12, 3.2, 3.26, 3.4),
}
GROUND_S = 5


def hover_on(
    chemistry="lipo", cells=4, *, ah=5.0, charge=1.0, watts=250, sag_v=0.12, seconds=3000, seed=0, tells=lambda *_: {}
):
    """A sample a second, and the true charge at each. `watts` may be a function of time.

    `sag_v` is a cell's at 250 W. `tells(charge, cell_v)` gives what else the vehicle reports.
    """
    random, samples, charges = np.random.default_rng(seed), [], []
    for time_s in range(seconds):
        flying = time_s >= GROUND_S
        power_w = (watts(time_s) if callable(watts) else watts) * random.normal(1, 0.02) if flying else 3.0
        cell_v = float(np.interp(charge, CHARGES, RESTING_V[chemistry])) - sag_v * power_w / 250
        current_a = power_w / cell_v / cells
        place = {"latitude": 47.0, "longitude": 8.0, "altitude_m": min(max(2.0 * (time_s - GROUND_S), 0.0), 10.0)}
        samples.append(
            Sample(float(time_s), cells * cell_v, current_a, airborne=flying, **place, **tells(charge, cell_v))
        )
        charges.append(charge)
        if (charge := charge - current_a / ah / 3600) <= 0.02:
            break
    return samples, np.array(charges)


def flown(samples, parameters=None, memory=None, **settings):
    """The estimator afterwards, and its rows."""
    estimator = DroneEstimator(CurveModel(), DroneSettings(**settings), memory)
    if parameters:
        estimator.set_parameters(parameters)
    return estimator, [estimator.push(sample) for sample in samples]


def first_alarm(rows):
    """Its index, or the number of rows if there is none."""
    return next((index for index, row in enumerate(rows) if row.advice in ("return", "land")), len(rows))
