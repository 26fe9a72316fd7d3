"""Attitude quaternions."""

import math

Angles = tuple[float, float, float]  # roll, pitch and yaw in degrees, as a Sample has them


def angles_from_ned(w: float, x: float, y: float, z: float) -> Angles | None:
    """The autopilots' convention: forward, right, down to north, east, down. None for what is no rotation."""
    if not 0.9 < math.hypot(w, x, y, z) < 1.1:
        return None
    roll = math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
    pitch = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return math.degrees(roll), math.degrees(pitch), math.degrees(yaw) % 360


def angles_from_enu(w: float, x: float, y: float, z: float) -> Angles | None:
    """ROS's convention: forward, left, up to east, north, up."""
    angles = angles_from_ned(w, x, y, z)
    return angles and (angles[0], -angles[1], (90 - angles[2]) % 360)


def rotated(w: float, x: float, y: float, z: float, a: float, b: float, c: float) -> tuple[float, float, float]:
    """The vector a, b, c, turned from the body's frame to the world's."""
    tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx
