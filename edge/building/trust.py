"""What a meter's recent readings say about how far to trust its forecast."""

import numpy as np

from ..arrays import Flags
from ..status import Status
from .features import MAX_MAGNITUDE, WEEK_HOURS
from .screen import Screening

JUDGED_HOURS = 2 * WEEK_HOURS
STALE_AFTER_HOURS = 3
MAX_MISSING_FRACTION = 0.2


def judge_readings(screening: Screening) -> tuple[Status, str]:
    """Of the hours up to the origin. What the screen set aside in the last week comes first in the reason."""
    status, reason = _judge_gaps(np.abs(screening.read_kwh[-JUDGED_HOURS:]) < MAX_MAGNITUDE)
    if set_aside := screening.reason(WEEK_HOURS):
        return ("degraded", set_aside) if status == "ok" else (status, f"{set_aside}; {reason}")
    return status, reason


def _judge_gaps(known: Flags) -> tuple[Status, str]:
    if np.count_nonzero(known) == len(known):  # quicker than `all` on so few
        return "ok", ""
    hours_ago = len(known) - np.flatnonzero(known)
    if not len(hours_ago):
        return "warming_up", f"no reading in the last {len(known) // 24} days"
    if hours_ago[-1] - 1 > STALE_AFTER_HOURS:
        return "stale", f"no reading in the last {hours_ago[-1] - 1} hours"
    if hours_ago[0] < WEEK_HOURS:
        return "degraded", f"only {hours_ago[0]} h of history, and the model wants {WEEK_HOURS} h"
    missing = np.count_nonzero(~known[-WEEK_HOURS:])
    if missing > MAX_MISSING_FRACTION * WEEK_HOURS:
        return "degraded", f"{missing} of the last {WEEK_HOURS} hours have no reading"
    return "ok", ""
