"""A simulated vehicle wired to a daemon, with no sockets and no waiting."""

from itertools import islice

from pymavlink.dialects.v20 import ardupilotmega as mav

from edgecast.edge.drone.settings import DroneSettings
from edgecast.firmware_bridge.daemon.config import DaemonConfig
from edgecast.firmware_bridge.daemon.saved_state import HostTime
from edgecast.firmware_bridge.daemon.session import Daemon
from edgecast.firmware_bridge.simulation.autopilot import SimulatedVehicle
from edgecast.firmware_bridge.simulation.guided import Conditions, GuidedFlight
from edgecast.firmware_bridge.simulation.playback import built_in_mission, piloted
from support.curve_model import CurveModel

STEP_S = 0.2
CONFIG = DaemonConfig(vehicle=DroneSettings(battery_wh=74))


def packed(message, system=1, component=1, **options):
    return bytes(message.pack(mav.MAVLink(None, system, component), **options))


def heartbeat(autopilot=mav.MAV_AUTOPILOT_PX4, kind=mav.MAV_TYPE_QUADROTOR, armed=True, mode=0, state=4):
    return mav.MAVLink_heartbeat_message(kind, autopilot, 128 * armed, mode, state, 3)


def battery(voltages, centiamps, battery_id=0, percent=50, extra=(0, 0, 0, 0), function=0):
    slots = [*voltages, *[65535] * (10 - len(voltages))]
    return mav.MAVLink_battery_status_message(
        battery_id, function, 0, 32767, slots, centiamps, -1, -1, percent, 0, 0, list(extra)
    )


def position(boot_ms, latitude=47.0, longitude=8.0, height_mm=0, velocity=(0, 0, 0)):
    place = round(latitude * 1e7), round(longitude * 1e7)
    return mav.MAVLink_global_position_int_message(boot_ms, *place, 500_000, height_mm, *velocity, 65535)


class Rig:
    """By default it flies the built-in mission in a light wind, and does not obey the advice."""

    def __init__(
        self, autopilot="px4", *, charge=1.0, signing=None, system=1, flight=None, obeys=False, **daemon_options
    ):
        conditions = Conditions(wind_m_s=3, wind_from_deg=290, charge=charge)
        self.flight = flight or GuidedFlight.along(built_in_mission(), conditions)
        self.vehicle = SimulatedVehicle(autopilot, signing=signing, system=system)
        self.time_s, self.true_wh = 0.0, 0.0
        self.rows, self.sent, self.downlink = [], [], []
        self._samples, self._replies = piloted(self.vehicle, self.flight, obeys=obeys, rate_hz=1 / STEP_S), b""
        self._listener = mav.MAVLink(None)  # pymavlink's own parser checks what the daemon sends
        self.start_daemon(**daemon_options)

    def start_daemon(self, config=CONFIG, boot_id="first", **options):
        self._started_s = self.time_s
        self.daemon = Daemon(CurveModel(), config, started=HostTime(boot_id, 50 + self.time_s), **options)

    def run(self, seconds, downlink=lambda data: data, uplink=lambda data: data):
        """The rows of the next seconds, or until the flight ends. The two functions stand for the wires."""
        first = len(self.rows)
        for sample in islice(self._samples, round(seconds / STEP_S)):
            self.time_s, self.true_wh = sample.time_s, self.true_wh + sample.power_w * STEP_S / 3600
            data, self._replies = downlink(self._replies + self.vehicle.send(sample)), b""
            self.downlink.append((self.time_s, data))
            if self.daemon:
                self.rows += self.daemon.receive(data, self.time_s - self._started_s)
                sent = self.daemon.transmit(self.time_s - self._started_s)
                self.sent += [(self.time_s, message) for message in self._listener.parse_buffer(sent) or []]
                self._replies = self.vehicle.receive(uplink(sent))
        return self.rows[first:]

    def sent_of(self, kind, since_s=0.0):
        return [message for time_s, message in self.sent if message.get_type() == kind and time_s >= since_s]


def cut(data):
    return b""
