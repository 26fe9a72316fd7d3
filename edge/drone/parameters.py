"""What an autopilot says of its own set-up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Autopilot = Literal["ardupilot", "px4"]


@dataclass(frozen=True)
class Parameters:
    """All that is known so far, in the autopilot's own names and units. The values are not checked."""

    autopilot: Autopilot | None = None
    values: Mapping[str, float] = field(default_factory=dict)
