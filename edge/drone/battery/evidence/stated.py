"""What an autopilot's parameters say of its battery. A default means that the parameter was never set."""

from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from ...parameters import Autopilot, Parameters

PARAMETER_NAMES: dict[Autopilot, tuple[str, ...]] = {
    "ardupilot": (
        *("BATT_CAPACITY", "BATT_LOW_VOLT", "BATT_CRT_VOLT", "BATT_LOW_MAH", "BATT_CRT_MAH"),
        *("BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT", "BATT_FS_VOLTSRC", "MOT_BAT_VOLT_MAX", "MOT_BAT_VOLT_MIN"),
    ),
    "px4": (
        *("BAT1_N_CELLS", "BAT1_CAPACITY", "BAT1_V_CHARGED", "BAT1_V_EMPTY"),
        *("BAT_CRIT_THR", "COM_LOW_BAT_ACT"),
    ),
}
_ARDUPILOT_FAILSAFES = (  # action, volts, mAh; the last is the spelling before 3.6
    ("BATT_FS_LOW_ACT", "BATT_LOW_VOLT", "BATT_LOW_MAH"),
    ("BATT_FS_CRT_ACT", "BATT_CRT_VOLT", "BATT_CRT_MAH"),
    ("FS_BATT_ENABLE", "FS_BATT_VOLTAGE", "FS_BATT_MAH"),
)
_ARDUPILOT_DEFAULT_V, _ARDUPILOT_DEFAULT_MAH = 10.5, 3300.0
_PX4_DEFAULT_FULL_V, _PX4_DEFAULT_EMPTY_V, _PX4_DEFAULT_CRITICAL = 4.05, 3.6, 0.07
_PACK_V, _CELL_V, _MAH = (2.0, 150.0), (2.0, 4.6), (50.0, 2e6)


class Claim(NamedTuple):
    value: float
    origin: str


class Stated(msgspec.Struct, frozen=True, kw_only=True):
    """Voltages are the pack's, unless named for a cell."""

    has_autopilot: bool = False  # so a percentage is its own guess, unless the pack is a smart one
    cells: Claim | None = None
    capacity_ah: Claim | None = None
    full_v: Claim | None = None
    full_cell_v: Claim | None = None
    low_v: Claim | None = None  # what the operator takes for low, whether or not anything is done about it
    empty_v: Claim | None = None
    empty_cell_v: Claim | None = None
    failsafe_v: Claim | None = None  # the first that acts, and does not only warn
    failsafe_rests: bool = False  # the autopilot adds the sag back before it compares
    failsafe_pct: Claim | None = None  # of the autopilot's percentage
    counted_ah: float | None = None  # what that percentage counts down from, right or wrong
    failsafe_cell_v: Claim | None = None  # at rest, where the percentage goes by voltage
    faults: tuple[str, ...] = ()


def read_stated(parameters: Parameters) -> Stated:
    if parameters.autopilot is None:
        return Stated()
    values = _Values(parameters.values)
    stated = _ardupilot(values) if parameters.autopilot == "ardupilot" else _px4(values)
    return msgspec.structs.replace(stated, has_autopilot=True, faults=tuple(values.faults))


class _Values:
    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values
        self.faults: list[str] = []

    def is_on(self, name: str) -> bool:
        return self._values.get(name, 0.0) > 0

    def claim(self, limits: tuple[float, float], *names: str) -> Claim | None:
        """The first of these spellings that is set. Zero and less mean unset on both autopilots."""
        for name in names:
            value = self._values.get(name, 0.0)
            if limits[0] <= value <= limits[1]:
                return Claim(round(value, 4), name)
            if not value <= 0:
                self.faults.append(f"{name} is {value:g}, which no battery has: it is ignored")
        return None


def _unless(default: float, claim: Claim | None) -> Claim | None:
    return None if claim is None or claim.value == default else claim


def _in_ah(mah: Claim | None) -> Claim | None:
    return Claim(mah.value / 1000, mah.origin) if mah else None


def _ardupilot(values: _Values) -> Stated:
    capacity = values.claim(_MAH, "BATT_CAPACITY")
    set_v, acting_v, acting_pct = [], [], []
    for action, volts_name, mah_name in _ARDUPILOT_FAILSAFES:
        volts, mah = values.claim(_PACK_V, volts_name), values.claim((1.0, _MAH[1]), mah_name)
        if volts and volts.value != _ARDUPILOT_DEFAULT_V:
            set_v.append(volts)
        if volts and values.is_on(action):
            acting_v.append(volts)
        if mah and capacity and mah.value < capacity.value and values.is_on(action):
            acting_pct.append(Claim(100 * mah.value / capacity.value, mah.origin))
    return Stated(
        capacity_ah=_in_ah(_unless(_ARDUPILOT_DEFAULT_MAH, capacity)),
        full_v=values.claim(_PACK_V, "MOT_BAT_VOLT_MAX"),
        low_v=max(set_v, default=None),
        empty_v=values.claim(_PACK_V, "MOT_BAT_VOLT_MIN"),
        failsafe_v=max(acting_v, default=None),
        failsafe_rests=values.is_on("BATT_FS_VOLTSRC"),
        failsafe_pct=max(acting_pct, default=None),
        counted_ah=capacity.value / 1000 if capacity else None,
    )


def _px4(values: _Values) -> Stated:
    """Its failsafe goes by charge. That is the lower of a count and a straight line between two cell voltages."""
    capacity = _in_ah(values.claim(_MAH, "BAT1_CAPACITY", "BAT_CAPACITY"))
    full = values.claim(_CELL_V, "BAT1_V_CHARGED", "BAT_V_CHARGED")
    empty = values.claim(_CELL_V, "BAT1_V_EMPTY", "BAT_V_EMPTY")
    stated = Stated(
        cells=values.claim((1, 32), "BAT1_N_CELLS", "BAT_N_CELLS"),
        capacity_ah=capacity,
        full_cell_v=full if full and full.value > 4.2 else None,  # lower ones are set to allow for sag
        empty_cell_v=empty if empty and empty.value < 3.4 else None,  # the default has been 3.4, 3.5 and 3.6
        counted_ah=capacity.value if capacity else None,
    )
    if not values.is_on("COM_LOW_BAT_ACT"):
        return stated
    share, origin = values.claim((0.01, 0.9), "BAT_CRIT_THR") or Claim(_PX4_DEFAULT_CRITICAL, "BAT_CRIT_THR")
    full_v, empty_v = full.value if full else _PX4_DEFAULT_FULL_V, empty.value if empty else _PX4_DEFAULT_EMPTY_V
    cell_v = Claim(empty_v + share * (full_v - empty_v), origin)
    return msgspec.structs.replace(stated, failsafe_pct=Claim(100 * share, origin), failsafe_cell_v=cell_v)
