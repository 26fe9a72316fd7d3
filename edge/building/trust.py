"""What a meter's recent readings say about how far to trust its forecast."""

import numpy as np

from ..arrays import Flags
from ..status import Status
from .features import CONTEXT_HOURS

STALE_AFTER_HOURS = 3
MAX_MISSING_FRACTION = 0.2


def judge_readings(known: Flags) -> tuple[Status, str]:
    """`known` marks the hours up to the origin that have a reading."""
    hours_ago = len(known) - np.flatnonzero(known)
    if not len(hours_ago):
        return "warming_up", f"no reading in the last {len(known) // 24} days"
    if hours_ago[-1] - 1 > STALE_AFTER_HOURS:
        return "stale", f"no reading in the last {hours_ago[-1] - 1} hours"
    if hours_ago[0] < CONTEXT_HOURS:
        return "degraded", f"only {hours_ago[0]} h of history, and the model wants {CONTEXT_HOURS} h"
    missing = np.count_nonzero(~known[-CONTEXT_HOURS:])
    if missing > MAX_MISSING_FRACTION * CONTEXT_HOURS:
        return "degraded", f"{missing} of the last {CONTEXT_HOURS} hours have no reading"
    return "ok", ""
