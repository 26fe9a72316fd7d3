"""What an autopilot's parameters say of its battery."""

from ..parameters import Autopilot

PARAMETER_NAMES: dict[Autopilot, tuple[str, ...]] = {
    "ardupilot": (
        *("BATT_CAPACITY", "BATT_LOW_VOLT", "BATT_CRT_VOLT", "BATT_LOW_MAH", "BATT_CRT_MAH", "BATT_MONITOR"),
        *("BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT", "BATT_FS_VOLTSRC", "MOT_BAT_VOLT_MAX", "MOT_BAT_VOLT_MIN"),
    ),
    "px4": (
        *("BAT1_N_CELLS", "BAT1_CAPACITY", "BAT1_V_CHARGED", "BAT1_V_EMPTY"),
        *("BAT_CRIT_THR", "BAT_EMERGEN_THR", "COM_LOW_BAT_ACT"),
    ),
}
