"""The CSV layouts that need no mapping. A new one is an entry in KNOWN."""

from collections.abc import Sequence
from dataclasses import fields

from ...edge.drone.sample import Sample
from .layouts import LENGTHS, SPEEDS, Layout, Spellings

OWN_COLUMNS = tuple(field.name for field in fields(Sample))
CELLS = tuple(f"cell_{number}_v" for number in range(1, 25))

_LENGTHS = LENGTHS | {"feet": LENGTHS["ft"], "meters": 1.0}
_SPEEDS = SPEEDS | {"kmh": SPEEDS["km/h"], "mi/h": SPEEDS["mph"], "kts": SPEEDS["kn"], "f/s": SPEEDS["ft/s"]}
_Columns = dict[str, Spellings]


def _plain(**headers: str) -> _Columns:
    return {quantity: {header: 1.0} for quantity, header in headers.items()}


def _in(units: Spellings, *templates: str, sign: float = 1.0) -> Spellings:
    return {template.format(unit): sign * factor for template in templates for unit, factor in units.items()}


def _cells(template: str, volts: float = 1.0, first: int = 1) -> _Columns:
    return {quantity: {template.format(number): volts} for number, quantity in enumerate(CELLS, first)}


def _dji_velocity(template: str) -> _Columns:
    return {
        "velocity_north_m_s": _in(_SPEEDS, template.format("X")),
        "velocity_east_m_s": _in(_SPEEDS, template.format("Y")),
        "velocity_up_m_s": _in(_SPEEDS, template.format("Z"), sign=-1),
    }


_RESEARCH = _plain(time_s="time", voltage_v="battery_voltage", current_a="battery_current", airspeed_m_s="wind_speed")
_CMU = Layout(
    "CMU CSV",
    _RESEARCH
    | _plain(longitude="position_x", latitude="position_y", altitude_m="position_z")
    | _plain(velocity_east_m_s="velocity_x", velocity_north_m_s="velocity_y", velocity_up_m_s="velocity_z")
    | _plain(**{f"quaternion_{axis}": f"orientation_{axis}" for axis in "wxyz"}),
    signature=("position_x", "position_y", "orientation_w"),
    altitude_from_first_row=True,
    body_frame=True,
)
_AMOVFLY = Layout(
    "AMOVFLY CSV",
    _RESEARCH
    | _plain(latitude="real_lat", longitude="real_long", altitude_m="gps_z")
    | _plain(velocity_east_m_s="v_x", velocity_north_m_s="v_y", velocity_up_m_s="v_z")
    | _plain(**{f"quaternion_{axis}": f"o_{axis}" for axis in "wxyz"})
    | {"battery_pct": {"battery_remain": 100.0}},
    signature=("real_lat", "real_long"),
    altitude_from_first_row=True,
)
_AIRDATA = Layout(
    "DJI AirData CSV",
    _plain(voltage_v="voltage(v)", current_a="current(A)", battery_pct="battery_percent", flight_mode="flycState")
    | _plain(latitude="latitude", longitude="longitude")
    | _plain(roll_deg="roll(degrees)", pitch_deg="pitch(degrees)", yaw_deg="compass_heading(degrees)")
    | {"time_s": {"time(millisecond)": 1e-3}, "altitude_m": _in(_LENGTHS, "height_above_takeoff({})")}
    | _dji_velocity("{}Speed({{}})")
    | _cells("voltageCell{}"),
    signature=("time(millisecond)",),
    smart_pack=True,
)
_PHANTOMHELP = Layout(
    "DJI PhantomHelp CSV",
    _plain(time_s="OSD.flyTime [s]", voltage_v="BATTERY.voltage [V]", current_a="BATTERY.current [A]")
    | _plain(battery_pct="BATTERY.chargeLevel", flight_mode="OSD.flycState")
    | _plain(capacity_mah="BATTERY.fullCapacity [mAh]", charge_mah="BATTERY.currentCapacity [mAh]")
    | _plain(latitude="OSD.latitude", longitude="OSD.longitude")
    | _plain(home_latitude="HOME.latitude", home_longitude="HOME.longitude")
    | _plain(roll_deg="OSD.roll", pitch_deg="OSD.pitch")
    | {"yaw_deg": {"OSD.yaw": 1.0, "OSD.yaw [360]": 1.0}, "altitude_m": _in(_LENGTHS, "OSD.height [{}]")}
    | _dji_velocity("OSD.{}Speed [{{}}]")
    | _cells("BATTERY.cellVoltage{} [V]"),
    smart_pack=True,
)
_DRONEDEPLOY = Layout(
    "DroneDeploy log",
    _plain(time_s="Elapsed Time (sec)", airborne="Aircraft Flying", flight_mode="Aircraft Flight Mode")
    | {"voltage_v": {"Aircraft Battery Voltage (mV)": 1e-3}, "current_a": {"Aircraft Battery Current (mA)": 1e-3}}
    | _plain(battery_pct="Aircraft Battery Power (%)", charge_mah="Aircraft Battery Charge (mAh)")
    | _plain(latitude="Aircraft Latitude (Degrees)", longitude="Aircraft Longitude (Degrees)")
    | _plain(home_latitude="Home Latitude (Degrees)", home_longitude="Home Longitude (Degrees)")
    | _plain(roll_deg="Aircraft Roll (Degrees)", pitch_deg="Aircraft Pitch (Degrees)")
    | {"yaw_deg": {"Aircraft Heading (Degrees)": 1.0}, "altitude_m": _in(_LENGTHS, "Aircraft Barometric Altitude ({})")}
    | _dji_velocity("Aircraft Vel - {} ({{}})")
    | _cells("Aircraft Battery Cell {} Voltage", volts=1e-3),
    titles={"capacity_mah": "Full Charge Volume (mAh)"},
    smart_pack=True,
)
# Its attitude is left out: flight controllers differ in the sign of the pitch, and the log does not say which sent it.
_EDGETX = Layout(
    "EdgeTX or OpenTX telemetry",
    _plain(time_s="Time", used_mah="Capa(mAh)", position="GPS", flight_mode="FM")
    | {
        "voltage_v": dict.fromkeys(("VFAS(V)", "Cels(V)", "RxBt(V)"), 1.0),  # beside another, RxBt is the receiver's
        "current_a": {"Curr(A)": 1.0, "Curr(mA)": 1e-3},
        "battery_pct": {"Bat%(%)": 1.0, "Bat_(%)": 1.0},
        "altitude_m": _in(_LENGTHS, "Alt({})", "GAlt({})"),
        "velocity_up_m_s": _in(_SPEEDS, "VSpd({})"),
        "ground_speed_m_s": _in(_SPEEDS, "GSpd({})"),
        "course_deg": {"Hdg(°)": 1.0, "Hdg(@)": 1.0},
    },
    signature=("Date", "Time"),
    time="clock",
    altitude_from_first_row=True,
)
_BLACKBOX = Layout(
    "blackbox_decode CSV",
    _plain(latitude="GPS_coord[0]", longitude="GPS_coord[1]", course_deg="GPS_ground_course")
    | {
        "time_s": _in({"us": 1e-6, "ms": 1e-3, "s": 1.0}, "time ({})"),
        "voltage_v": _in({"V": 1.0, "mV": 1e-3}, "vbatLatest ({})", "vbat ({})"),
        "current_a": _in({"A": 1.0, "mA": 1e-3}, "amperageLatest ({})", "amperage ({})"),
        "altitude_m": _in(_LENGTHS, "BaroAlt ({})"),
        "ground_speed_m_s": _in(_SPEEDS, "GPS_speed ({})"),
        "roll_deg": {"attitude[0]": 0.1},
        "pitch_deg": {"attitude[1]": -0.1},
        "yaw_deg": {"attitude[2]": 0.1},
    },
    signature=("loopIteration",),
    altitude_from_first_row=True,
    motor_columns=("motor[0]", "motor[1]", "motor[2]"),
)
_ULOG2CSV = Layout(
    "ulog2csv battery_status",
    _plain(voltage_v="voltage_v", current_a="current_a", used_mah="discharged_mah", BAT1_N_CELLS="cell_count")
    | {"time_s": {"timestamp": 1e-6}, "battery_pct": {"remaining": 100.0}}
    | _cells("voltage_cell_v[{}]", first=0),
    signature=("timestamp", "discharged_mah"),
    parameters=("BAT1_N_CELLS",),
    autopilot="px4",
)
_OWN = Layout("edgecast CSV", _plain(**{column: column for column in OWN_COLUMNS}))
KNOWN = (_OWN, _CMU, _AMOVFLY, _AIRDATA, _PHANTOMHELP, _DRONEDEPLOY, _EDGETX, _BLACKBOX, _ULOG2CSV)


def closest_layout(header: Sequence[str]) -> Layout | None:
    fitting = [known for known in KNOWN if known.fits(header) and known.is_signed_in(header)]
    return max(fitting, key=lambda known: len(known.find(header)), default=None)
