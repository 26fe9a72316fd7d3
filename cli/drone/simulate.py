"""`edgecast simulate`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Literal

import click
from click.core import ParameterSource

from ...edge.errors import EdgecastError
from ..options import EXISTING_FILE, Number
from .options import DATA_OPTIONS, signing_key_option

_SIGNING_EPOCH_S = 1_420_070_400  # 2015
_MISSION_FLAGS = ("route", "battery_wh", "charge", "wind_m_s", "wind_from", "course", "lean_limit_deg", "obey")


@click.command(params=list(DATA_OPTIONS))
@click.option(
    "--connect", metavar="URL", default="udpout:127.0.0.1:14540", show_default=True, help="The daemon's link."
)
@click.option("--station", metavar="URL", help="A ground station's link too, such as udpout:127.0.0.1:14550.")
@click.option(
    "--autopilot", type=click.Choice(["px4", "ardupilot"]), default="px4", show_default=True, help="Speak as."
)
@click.option("--speed", type=Number(0.1, 100), default=1.0, show_default=True, help="Times faster than real time.")
@click.option("--log", "log_path", type=EXISTING_FILE, help="Play this flight log, and not a mission.")
@click.option("--route", type=EXISTING_FILE, help="A .plan or .waypoints to fly.  [default: two laps of a square]")
@click.option("--battery-wh", type=Number(1, 10_000), default=74.0, show_default=True, help="The 4S pack's energy.")
@click.option("--charge", type=Number(1, 100), default=100.0, show_default=True, help="Percent at take-off.")
@click.option("--wind-m-s", type=Number(0, 30), default=0.0, show_default=True, help="Wind speed.")
@click.option("--wind-from", type=Number(0, 360), default=270.0, show_default=True, help="Degrees from north.")
@click.option("--course", type=Number(0, 360), help="Fly straight out this way, in degrees, and not a mission.")
@click.option("--lean-limit-deg", type=Number(10, 60), default=30.0, show_default=True, help="Sets the top airspeed.")
@click.option("--obey", is_flag=True, help="Return or land when the daemon advises it, as a pilot would.")
@signing_key_option
def simulate(
    mapping: Path | None,
    connect: str,
    station: str | None,
    autopilot: Literal["px4", "ardupilot"],
    speed: float,
    log_path: Path | None,
    route: Path | None,
    battery_wh: float,
    charge: float,
    wind_m_s: float,
    wind_from: float,
    course: float | None,
    lean_limit_deg: float,
    obey: bool,
    signing_key: Path | None,
) -> None:
    """A MAVLink vehicle on loopback that flies a simulated mission or plays a log, to try the daemon with.

    Example: edgecast simulate --course 90 --wind-m-s 7 --obey --speed 10
    """
    from ...edge.drone.navigation.mission import Mission
    from ...firmware_bridge.flights import read_flight
    from ...firmware_bridge.flights.tlog import TlogFlight
    from ...firmware_bridge.mavlink.signing import TICKS_PER_S, Signing, read_key
    from ...firmware_bridge.route_files import read_route
    from ...firmware_bridge.simulation import playback
    from ...firmware_bridge.simulation.autopilot import SimulatedVehicle
    from ...firmware_bridge.simulation.guided import SETUP, Conditions, GuidedFlight
    from ...firmware_bridge.simulation.multirotor import Airframe

    companion = playback.loopback_address(connect)
    station_address = playback.loopback_address(station) if station else None
    timestamp = max(int((time.time() - _SIGNING_EPOCH_S) * TICKS_PER_S), 0)
    vehicle = SimulatedVehicle(autopilot, signing=Signing(read_key(signing_key), timestamp) if signing_key else None)
    is_recording, guided = False, None
    if log_path:
        _refuse_given(_MISSION_FLAGS, "shapes a simulated flight, so it does not go with --log")
        flight = read_flight(log_path, mapping)
        next(flight.samples())  # refuse an empty log before anything is sent
        if is_recording := isinstance(flight, TlogFlight):
            _refuse_given(("autopilot", "signing_key"), "does not go with a tlog, which is sent as it was recorded")
        frames = playback.play_log(vehicle, flight)
    else:
        _refuse_given(("mapping",), "describes a log, so it needs --log")
        conditions = Conditions(
            wind_m_s=wind_m_s,
            wind_from_deg=wind_from,
            charge=charge / 100,
            airframe=Airframe(battery_wh=battery_wh),
            setup=replace(SETUP, lean_limit_deg=lean_limit_deg),
        )
        if course is not None:
            _refuse_given(("route",), "does not go with --course")
            guided = GuidedFlight.straight_out(course, conditions)
        elif isinstance(mission := read_route(route) if route else playback.built_in_mission(), Mission):
            guided = GuidedFlight.along(mission, conditions)
        else:
            raise EdgecastError(f"{route} is no mission: give a .plan or .waypoints file")
        frames = playback.as_frames(vehicle, playback.piloted(vehicle, guided, obeys=obey))
    click.echo(f"playing {log_path or 'a simulated flight'} on {connect}", err=True)
    playback.run_simulation(frames, None if is_recording else vehicle, companion, station_address, speed)
    if guided and guided.pack.charge > 0:
        click.echo(f"ended {guided.from_home_m:.0f} m from home with {guided.pack.charge:.0%} of its charge", err=True)


def _refuse_given(names: tuple[str, ...], why: str) -> None:
    for name in names:
        if click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name.replace('_', '-')} {why}")
