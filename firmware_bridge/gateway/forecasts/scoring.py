"""The running day-ahead error of the model, beside that of repeating last week."""

from dataclasses import dataclass

import numpy as np

from ....edge.arrays import Floats

WEEK_HOURS = 168
SCORED_HOURS = 2 * WEEK_HOURS
MIN_HOURS_TO_JUDGE = 72
# Two weeks hold few independent days, so a good model sometimes trails by a little through chance.
TOLERATED_RATIO = 1.1


@dataclass(frozen=True)
class Score:
    hours: int
    model_rmse_kwh: float
    last_week_rmse_kwh: float

    @property
    def model_is_worse(self) -> bool:
        return self.hours >= MIN_HOURS_TO_JUDGE and self.model_rmse_kwh > TOLERATED_RATIO * self.last_week_rmse_kwh


def score_predictions(predicted_kwh: Floats, load_kwh: Floats) -> Score | None:
    """Both end at the same hour, and the load begins a week earlier. Only hours that both forecast are counted."""
    errors = np.stack([predicted_kwh, load_kwh[:-WEEK_HOURS]]) - load_kwh[WEEK_HOURS:]
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    if not errors.size:
        return None
    return Score(errors.shape[1], *np.sqrt(np.mean(errors**2, axis=1)).tolist())
