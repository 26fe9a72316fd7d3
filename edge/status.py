"""How far an estimate can be trusted."""

from typing import Literal

Status = Literal["ok", "warming_up", "degraded", "stale"]
ONE_SIDED_95 = 1.645  # standard deviations to a safe bound, or to either end of a 90% interval
