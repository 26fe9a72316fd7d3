"""A simulated multirotor, from momentum theory and a battery with internal resistance. It is no source of accuracy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.navigation.route import LocalFrame, Route
from ...edge.drone.sample import Sample
from ...edge.energy import step_energy_wh

GRAVITY_M_S2 = 9.81
AIR_KG_M3 = 1.2
FIELD = LocalFrame(47.397742, 8.545594)
# A generic LiPo cell at rest: volts at each fraction of its energy.
_CHARGE = (0.0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_CELL_V = (3.3, 3.6, 3.69, 3.73, 3.8, 3.87, 4.02, 4.2)


@dataclass(frozen=True)
class Airframe:
    mass_kg: float = 1.6
    rotor_area_m2: float = 0.2  # all rotors
    drag_area_m2: float = 0.05
    efficiency: float = 0.48  # from the pack to the air
    avionics_w: float = 8.0
    cells: int = 4
    battery_wh: float = 74.0
    resistance_ohm: float = 0.03
    rotor_drag_per_s: float = 0.15

    def drag_per_s(self, airspeed_m_s: float) -> float:
        """Times the velocity through the air, the deceleration from the rotors and the body."""
        return self.rotor_drag_per_s + AIR_KG_M3 * self.drag_area_m2 * airspeed_m_s / (2 * self.mass_kg)

    def power_w(self, payload_kg: float, air_m_s: tuple[float, float, float], acceleration_m_s2: float = 0.0) -> float:
        """Thrust times the flow through the rotors, plus drag, at an east, north and up velocity through the air."""
        mass_kg, speed, climb = self.mass_kg + payload_kg, math.hypot(*air_m_s[:2]), air_m_s[2]
        drag_n = AIR_KG_M3 * self.drag_area_m2 * speed**2 / 2
        thrust_n = math.hypot(mass_kg * GRAVITY_M_S2, drag_n + mass_kg * acceleration_m_s2)
        hover_2 = thrust_n / (2 * AIR_KG_M3 * self.rotor_area_m2)
        induced = math.sqrt(math.hypot(speed**2 / 2, hover_2) - speed**2 / 2)
        profile = 0.6 * math.sqrt(hover_2)  # the blades' own drag, which forward flight does not relieve
        flow = max((induced + profile) / 1.6 + climb / 2, 0.4 * math.sqrt(hover_2))
        return (thrust_n * flow + drag_n * speed) / self.efficiency + self.avionics_w


@dataclass
class Pack:
    airframe: Airframe
    charge: float = 1.0

    def draw(self, power_w: float, step_s: float) -> tuple[float, float]:
        """The voltage and the current."""
        rest_v = self.airframe.cells * float(np.interp(self.charge, _CHARGE, _CELL_V))
        voltage_v = (rest_v + math.sqrt(max(rest_v**2 - 4 * self.airframe.resistance_ohm * power_w, 0.0))) / 2
        self.charge -= step_energy_wh(rest_v * power_w / voltage_v, step_s) / self.airframe.battery_wh
        return voltage_v, power_w / voltage_v


def next_gust_m_s(gust_m_s: Floats, step_s: float, random: np.random.Generator) -> Floats:
    """East and north; a gust dies away in five seconds."""
    return gust_m_s * (1 - step_s / 5) + random.normal(0, 0.4 * math.sqrt(step_s), 2)


def fly(
    route: Route,
    airframe: Airframe = Airframe(),
    *,
    payload_g: float = 0.0,
    wind_m_s: tuple[float, float] = (0.0, 0.0),
    charge: float = 1.0,
    rate_hz: float = 5.0,
    ground_s: float = 5.0,
    seed: int = 0,
) -> Iterator[Sample]:
    """Fly `route`, standing `ground_s` on the ground before and after. The wind is east and north, blowing toward."""
    random = np.random.default_rng(seed)
    step_s, gust_m_s, pack = 1 / rate_hz, np.zeros(2), Pack(airframe, charge)
    for index in range(int((route.end_s - route.start_s + 2 * ground_s) * rate_hz) + 1):
        time_s = route.start_s - ground_s + index * step_s
        # Differences over a second either side round the corners, as a real vehicle must.
        before, position_m, after = route.position_m(time_s + np.array([-1.0, 0.0, 1.0])).T
        east, north, up = ((after - before) / 2).tolist()
        gust_m_s = next_gust_m_s(gust_m_s, step_s, random)
        wind_east, wind_north = (wind_m_s + gust_m_s).tolist()
        airborne = route.start_s <= time_s <= route.end_s
        air_m_s = east - wind_east, north - wind_north, up
        acceleration = min(math.hypot(*(after - 2 * position_m + before)[:2]), 4.0)
        power_w = airframe.power_w(payload_g / 1000, air_m_s, acceleration) if airborne else airframe.avionics_w
        voltage_v, current_a = pack.draw(power_w * (1 + random.normal(0, 0.02)), step_s)
        latitude, longitude = route.frame.to_degrees(float(position_m[0]), float(position_m[1]))
        yield Sample(
            round(time_s, 6),
            voltage_v,
            current_a,
            latitude=latitude,
            longitude=longitude,
            altitude_m=float(position_m[2]),
            velocity_east_m_s=east,
            velocity_north_m_s=north,
            velocity_up_m_s=up,
            airspeed_m_s=math.hypot(*air_m_s[:2]),
            battery_pct=100 * max(pack.charge, 0.0),
            airborne=airborne,
        )


def random_route(seed: int, legs: int = 4, start_s: float = 5.0) -> Route:
    """A climb, `legs` legs at various speeds and heights that end above home, and a landing."""
    random = np.random.default_rng(seed)
    height_m = random.uniform(20, 60)
    stops = [(0.0, 0.0, height_m, 3.0)]
    for leg in range(legs):
        east_m, north_m = random.uniform(-180, 180, 2) if leg < legs - 1 else (0.0, 0.0)
        stops.append((east_m, north_m, height_m + random.uniform(-10, 10), random.uniform(4, 13)))
    stops.append((0.0, 0.0, 0.0, 1.5))
    waypoints, place = [(start_s, FIELD.latitude, FIELD.longitude, 0.0)], [0.0, 0.0, 0.0]
    for *stop, speed_m_s in stops:
        arrival_s = waypoints[-1][0] + max(math.dist(place, stop) / speed_m_s, 4.0)
        waypoints.append((arrival_s, *FIELD.to_degrees(stop[0], stop[1]), stop[2]))
        place = stop
    return Route(waypoints)
