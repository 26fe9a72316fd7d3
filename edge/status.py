"""How far an estimate can be trusted."""

from typing import Literal

Status = Literal["ok", "warming_up", "degraded", "stale"]
