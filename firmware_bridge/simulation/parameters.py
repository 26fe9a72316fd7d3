"""A simulated vehicle's set-up, as the parameters that each autopilot would hold for it."""

from ...edge.drone.parameters import Autopilot, Parameters
from .guided import Conditions

_NOMINAL_CELL_V = 3.7


def parameters_for(autopilot: Autopilot, conditions: Conditions) -> Parameters:
    """Those that PX4 keeps as integers are ints. It has no cone, no rally point and no battery failsafe."""
    setup, airframe = conditions.setup, conditions.airframe
    capacity_mah = round(1000 * airframe.battery_wh / (airframe.cells * _NOMINAL_CELL_V), 0)
    px4 = {
        "MPC_XY_CRUISE": setup.return_speed_m_s,
        "MPC_Z_V_AUTO_UP": setup.climb_speed_m_s,
        "MPC_Z_V_AUTO_DN": setup.descent_speed_m_s,
        "MPC_ACC_HOR": setup.acceleration_m_s2,
        "MPC_ACC_DOWN_MAX": setup.vertical_acceleration_m_s2,
        "MPC_JERK_AUTO": setup.jerk_m_s3,
        "MPC_TILTMAX_AIR": setup.lean_limit_deg,
        "MPC_LAND_ALT2": setup.slow_landing_m,
        "MPC_LAND_SPEED": setup.land_speed_m_s,
        "NAV_ACC_RAD": setup.waypoint_radius_m,
        "RTL_RETURN_ALT": setup.return_altitude_m,
        "RTL_LAND_DELAY": setup.return_wait_s,
        "RTL_CONE_ANG": 0,
        "RTL_TYPE": 0,
        "BAT1_N_CELLS": airframe.cells,
        "BAT1_CAPACITY": capacity_mah,
        "COM_LOW_BAT_ACT": 0,
    }
    in_hundredths = {
        "WPNAV_SPEED": setup.cruise_speed_m_s,
        "WPNAV_SPEED_UP": setup.climb_speed_m_s,
        "WPNAV_SPEED_DN": setup.descent_speed_m_s,
        "WPNAV_ACCEL": setup.acceleration_m_s2,
        "WPNAV_ACCEL_Z": setup.vertical_acceleration_m_s2,
        "WPNAV_RADIUS": setup.waypoint_radius_m,
        "ANGLE_MAX": setup.lean_limit_deg,
        "RTL_SPEED": setup.return_speed_m_s,
        "RTL_ALT": setup.return_altitude_m,
        "LAND_ALT_LOW": setup.slow_landing_m,
        "LAND_SPEED": setup.land_speed_m_s,
    }
    ardupilot = {name: round(100 * value, 0) for name, value in in_hundredths.items()} | {
        "WPNAV_JERK": setup.jerk_m_s3,
        "RTL_LOIT_TIME": 1000 * setup.return_wait_s,
        "BATT_CAPACITY": capacity_mah,
        **dict.fromkeys(("RTL_CONE_SLOPE", "RALLY_TOTAL", "BATT_FS_LOW_ACT", "EK3_DRAG_BCOEF_X", "EK3_DRAG_MCOEF"), 0),
    }
    return Parameters(autopilot, px4 if autopilot == "px4" else ardupilot)
