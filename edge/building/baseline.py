"""The plain forecast that answers when the model cannot."""

import numpy as np

from ..arrays import Floats32
from .band import Calibration
from .features import HORIZON_HOURS, fill_gaps

LAST_WEEK_CALIBRATION = Calibration(scale=1.05, adaptation=1.0)


def repeat_last_week(load_kwh: Floats32) -> Floats32:
    """[windows, 168] to the model's output. An hour that last week lacks takes the latest day that has it."""
    filled, week_ago = fill_gaps(load_kwh), load_kwh[:, :HORIZON_HOURS]
    forecast = np.where(week_ago == week_ago, week_ago, filled[:, -HORIZON_HOURS:])
    missing = np.isnan(load_kwh).mean(1, keepdims=True, dtype=np.float32)
    half_width = filled.std(1, keepdims=True) + (0.1 + 0.5 * missing**2) * np.abs(forecast) + 1e-9
    return np.stack([forecast, half_width], 1)
