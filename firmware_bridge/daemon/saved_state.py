"""What the daemon saves, so that a restart in flight does not lose the count."""

import contextlib
import logging
import time
from pathlib import Path

import msgspec

from ...edge.drone.battery.monitor import MAX_BRIDGED_GAP_S
from ...edge.drone.estimator import EstimatorState
from ...edge.drone.settings import DroneSettings
from ...edge.errors import EdgecastError
from ...edge.files import decode_versioned
from ..mavlink.clock import DISAGREEMENT_S

log = logging.getLogger(__name__)

STATE_VERSION = 1
_LARGEST_STATE_BYTES = 1 << 20


class HostTime(msgspec.Struct, frozen=True):
    """A moment on the companion computer. The date is not used: many have no clock, and set it in mid-flight."""

    boot_id: str
    uptime_s: float

    @classmethod
    def now(cls) -> "HostTime":
        boot_id = ""
        with contextlib.suppress(OSError):
            boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return cls(boot_id, time.monotonic())

    def later(self, seconds: float) -> "HostTime":
        return HostTime(self.boot_id, self.uptime_s + seconds)


class SavedState(msgspec.Struct, frozen=True, kw_only=True):
    """All of it is as of the last sample."""

    format_version: int = STATE_VERSION
    system_id: int
    vehicle_uptime_s: float | None
    host: HostTime
    settings: DroneSettings
    estimator: EstimatorState

    def gap_s(self, system_id: int, vehicle_uptime_s: float | None, host: HostTime) -> float | None:
        """How long ago this was saved, or None if it is not from the vehicle's present time on its pack."""
        same_boot = host.boot_id and host.boot_id == self.host.boot_id
        gap_s = host.uptime_s - self.host.uptime_s if same_boot else None
        if vehicle_uptime_s is not None and self.vehicle_uptime_s is not None:
            vehicle_gap_s = vehicle_uptime_s - self.vehicle_uptime_s
            # An autopilot that has run for less time than has passed was switched off, most likely for a new pack.
            gap_s = None if gap_s is not None and vehicle_gap_s < gap_s - DISAGREEMENT_S else vehicle_gap_s
        is_recent = gap_s is not None and 0 <= gap_s <= MAX_BRIDGED_GAP_S
        return gap_s if is_recent and system_id == self.system_id else None


def load_state(path: Path) -> SavedState | None:
    """A state that cannot be used is reported and passed over: in flight, a new count is better than none."""
    content = b""
    try:
        if path.is_file():
            with path.open("rb") as file:
                content = file.read(_LARGEST_STATE_BYTES)
        return decode_versioned(content, SavedState, STATE_VERSION, path) if content else None
    except (OSError, EdgecastError) as error:
        # Damage cannot be told from someone's file by its content, so the name decides.
        if content and path.suffix != ".json":
            raise EdgecastError(f"{path} is not a saved state, and would be overwritten: name a .json file") from error
        log.warning("%s; starting a new count", error)
        return None
