"""The daemon's state: bytes and the time in, rows and bytes out. It touches no socket, file or clock."""

import logging
from dataclasses import replace

from ...edge.drone.battery.memory import VehicleMemory
from ...edge.drone.estimate import Estimate
from ...edge.drone.estimator import DroneEstimator
from ...edge.drone.navigation.mission import Mission
from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ...edge.model import Model
from ..mavlink.decoder import VehicleDecoder
from ..mavlink.frames import Frame, FrameScanner, FrameWriter, mav
from ..mavlink.parameter_requests import ParameterRequests
from ..mavlink.requests import MissionRequests, StreamRequests
from ..mavlink.signing import Signing
from ..telemetry.events import Feed
from .config import DaemonConfig
from .publisher import Publisher
from .saved_state import HostTime, SavedState
from .settings_log import SettingsLog

log = logging.getLogger(__name__)

LATENESS_S = 0.5  # how long a row waits for its sample
SEARCH_S = 10.0


class Daemon:
    """`now_s` is seconds since `started`, on a clock that never steps. A `route` replaces the vehicle's mission."""

    def __init__(
        self,
        model: Model,
        config: DaemonConfig = DaemonConfig(),
        *,
        route: Mission | None = None,
        key: bytes | None = None,
        saved: SavedState | None = None,
        started: HostTime = HostTime("", 0.0),
        memory: VehicleMemory | None = None,
    ) -> None:
        self._config, self._route, self._started = config, route, started
        self.estimator = DroneEstimator(model, config.vehicle, memory)
        self.estimator.set_route(route)
        self._feed = Feed(self.estimator, follow_mission=route is None)
        self._saved = saved if saved and _can_resume(model, config, saved) else None
        self._offset_s = 0.0  # from the vehicle's clock to the rows', which a resumed count carries on
        self._last_sample: tuple[float | None, float] | None = None  # the vehicle's uptime, and ours
        self._latest: Estimate | None = None
        self._warned: set[str] = set()
        self._signing = Signing(key) if key else None
        self._scanner = FrameScanner()
        self._vehicle = VehicleDecoder(self._warn, config.system_id, config.battery_ids)
        self._writer = FrameWriter(config.system_id or 1, config.component_id, self._signing)
        self._publisher = Publisher()
        self._streams: StreamRequests | None = None
        self._parameters = ParameterRequests(self._vehicle)
        self._settings_log = SettingsLog(self.estimator)
        self._missions = MissionRequests(self._vehicle, self._warn)

    def receive(self, data: bytes, now_s: float) -> list[Estimate]:
        """The rows that are due. Call it several times a second, with no data if none has come."""
        rows = []
        for frame in filter(self._is_trusted, self._scanner.feed(data)):
            self._check_sender(frame)
            for event in self._vehicle.push(frame, now_s):
                rows += self._feed.push(self._on_our_clock(event, now_s) if isinstance(event, Sample) else event)
        rows += self._feed.tick(max(self._vehicle.clock.free_running(now_s) - LATENESS_S, 0.0) + self._offset_s)
        for row in rows:
            self._note_changes(row)
        if self._parameters.has_finished:
            self._settings_log.update(now_s)
        if now_s > SEARCH_S and self._vehicle.address is None:
            self._warn("no autopilot is heard: check the wiring, the baud rate or port, and any system id")
        return rows

    def transmit(self, now_s: float) -> bytes:
        """The frames that are due."""
        if self._vehicle.address is None:
            return self._publisher.due(self._writer, None, now_s)
        if self._streams is None:
            log.info("following system %d", self._vehicle.address[0])
            self._writer = FrameWriter(self._vehicle.address[0], self._config.component_id, self._signing)
            self._streams = StreamRequests(self._vehicle, now_s)
        self._publisher.requests += self._streams.due(now_s)
        # Downloads are outside the budget, at which a survey would take minutes. They are addressed to the autopilot,
        # which does not pass them on to the radio.
        downloads = self._parameters.due(now_s) + ([] if self._route else self._missions.due(now_s))
        return b"".join(map(self._writer.pack, downloads)) + self._publisher.due(self._writer, self._latest, now_s)

    @property
    def is_downloading(self) -> bool:
        return self._missions.is_under_way

    def snapshot(self) -> SavedState | None:
        """None until the first sample, so that the state of an earlier run stays on disk until then."""
        state = self.estimator.snapshot()
        if state is None or self._last_sample is None or self._vehicle.address is None:
            return None
        return SavedState(
            system_id=self._vehicle.address[0],
            vehicle_uptime_s=self._last_sample[0],
            host=self._started.later(self._last_sample[1]),
            settings=self._config.vehicle,
            estimator=state,
        )

    def _is_trusted(self, frame: Frame) -> bool:
        if self._signing is None or (frame.is_signed and self._signing.accepts(frame.data)):
            return True
        # Radios cannot sign, and a link with two paths repeats frames: neither is worth a word.
        if self._vehicle.address is None and frame.message_id == mav.MAVLINK_MSG_ID_HEARTBEAT:
            fault = "signed with another key" if frame.is_signed else "not signed"
            self._warn(f"ignoring messages that are {fault}: check the signing key at both ends")
        return False

    def _check_sender(self, frame: Frame) -> None:
        address = self._vehicle.address
        if frame.component == self._config.component_id and address and frame.system == address[0]:
            self._warn(f"another program, such as MAVROS, is component {frame.component} too: set --component-id")

    def _on_our_clock(self, sample: Sample, now_s: float) -> Sample:
        self._last_sample = self._vehicle.clock.boot_s, now_s
        saved, self._saved = self._saved, None
        if saved and self._vehicle.address:
            gap_s = saved.gap_s(self._vehicle.address[0], self._vehicle.clock.boot_s, self._started.later(now_s))
            if gap_s is not None:
                self._resume(saved, gap_s, sample)
        return replace(sample, time_s=round(sample.time_s + self._offset_s, 6)) if self._offset_s else sample

    def _resume(self, saved: SavedState, gap_s: float, first: Sample) -> None:
        log.info("resuming the saved count across a gap of %.0f s", gap_s)
        self._offset_s = saved.estimator.time_s + max(gap_s, 1e-3) - first.time_s
        self.estimator.restore(saved.estimator)
        self._feed = Feed(self.estimator, follow_mission=self._route is None)
        if self._vehicle.home:
            self._feed.push(self._vehicle.home)

    def _note_changes(self, row: Estimate) -> None:
        before, self._latest = self._latest, row
        if before and row.status == "stale" != before.status:
            log.warning("the battery telemetry has stopped")
        if before and row.advice != before.advice and row.advice not in (None, "continue"):
            log.warning("advice at %.0f s: %s", row.time_s, row.advice)

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s", message)


def _can_resume(model: Model, config: DaemonConfig, saved: SavedState) -> bool:
    """A trial run, since a state that fails only in use would stop the daemon again at every restart."""
    pack_settings = ("battery_wh", "cells", "chemistry")
    if any(getattr(saved.settings, name) != getattr(config.vehicle, name) for name in pack_settings):
        log.info("the battery settings have changed, so the saved count is not used")
        return False
    trial, last = DroneEstimator(model, config.vehicle), saved.estimator.battery.last
    try:
        trial.restore(saved.estimator)
        for second in range(1, 4):
            trial.push(Sample(saved.estimator.time_s + second, last.voltage_v, last.current_a, airborne=True))
    except (EdgecastError, ArithmeticError, LookupError, TypeError, ValueError) as error:
        log.warning("the saved state is damaged (%s); starting a new count", error)
        return False
    return True
