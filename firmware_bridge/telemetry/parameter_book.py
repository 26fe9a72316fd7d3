"""An autopilot's parameters, gathered one at a time and passed on in batches."""

import math
from collections.abc import Sequence

from ...edge.drone.parameters import Autopilot, Parameters

MOST_PARAMETERS = 10_000  # ArduPilot has about 1,500
RALLY_POINTS = "RALLY_TOTAL"  # ArduPilot's name, under which PX4's count is noted too
_DRAG = ("EK3_DRAG_BCOEF_X", "EK3_DRAG_MCOEF")
WIND_PARAMETERS = (*_DRAG, "ARSPD_USE")
_BATCH_S = 1.0
_FIRST_BATTERY = ("BATT_", "BAT1_")


class ParameterBook:
    def __init__(self, autopilot: Autopilot | None = None) -> None:
        self.autopilot = autopilot
        self.values: dict[str, float] = {}
        self._told: tuple[Autopilot | None, Sequence[int]] | None = None
        self._has_changed = False
        self._due_s = -math.inf

    def note(self, name: str, value: float) -> None:
        if math.isfinite(value) and (name in self.values or len(self.values) < MOST_PARAMETERS):
            value = float(f"{value:.7g}") if value % 1 else float(value)  # 0.07 as it was typed, not 0.07000000029
            self._has_changed = self._has_changed or self.values.get(name) != value
            self.values[name] = value

    @property
    def rules_out_wind(self) -> bool:
        """With no drag set and no airspeed sensor, whatever ArduCopter calls wind is no measurement."""
        return all(self.values.get(name) == 0 for name in _DRAG) and not self.values.get("ARSPD_USE")

    def news(self, time_s: float, battery_ids: Sequence[int] = (0,)) -> list[Parameters]:
        """All of them, if any has changed, and at most once a second. The batteries in use stand in for the first."""
        if time_s < self._due_s or not (self._has_changed or self._told != (self.autopilot, battery_ids)):
            return []
        self._told, self._has_changed, self._due_s = (self.autopilot, battery_ids), False, time_s + _BATCH_S
        others = {name: value for name, value in self.values.items() if not name.startswith(_FIRST_BATTERY)}
        return (
            [Parameters(self.autopilot, others | self._as_one_battery(battery_ids))] if self.autopilot or others else []
        )

    def _as_one_battery(self, battery_ids: Sequence[int]) -> dict[str, float]:
        """Under the first battery's names. The amounts of packs in parallel add up, if each of them is set."""
        packs = [self._of_battery(battery_id) for battery_id in battery_ids]
        values = dict(packs[0])
        for name in (name for name in packs[0] if name.endswith(("_CAPACITY", "_MAH"))):
            amounts = [pack.get(name, 0.0) for pack in packs]
            values[name] = sum(amounts) if min(amounts) > 0 else min(amounts)
        return values

    def _of_battery(self, battery_id: int) -> dict[str, float]:
        prefixes = [(of_battery(first, battery_id), first) for first in _FIRST_BATTERY]
        return {
            first + name.removeprefix(own): value
            for own, first in prefixes
            for name, value in self.values.items()
            if name.startswith(own)
        }


def of_battery(name: str, battery_id: int) -> str:
    """BATT_CAPACITY for the second battery is BATT2_CAPACITY, and BAT1_CAPACITY is BAT2_CAPACITY."""
    if battery_id == 0 or not name.startswith(_FIRST_BATTERY):
        return name
    return f"{name[:4].rstrip('1')}{battery_id + 1}{name[4:]}"
