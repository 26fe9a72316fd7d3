"""A ground station's telemetry log: MAVLink frames, each after the time at which it came."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from ..mavlink.decoder import VehicleDecoder
from ..mavlink.frames import Frame, FrameScanner
from ..telemetry.events import Event
from .flight import CUT_OFF, Flight


class TlogFlight(Flight):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "MAVLink tlog")

    def frames(self) -> Iterator[tuple[float, Frame]]:
        """Each frame with its seconds from the first, which never run backwards though the station's clock may."""
        scanner, time_us, last_us = FrameScanner(), 0, None
        for frame in chain(chain.from_iterable(map(scanner.feed, self._chunks())), scanner.finish()):
            stamp_us = int.from_bytes(frame.preceded_by, "big")
            time_us += 0 if last_us is None else max(stamp_us - last_us, 0)
            last_us = stamp_us
            yield time_us / 1e6, frame
        if scanner.is_mid_frame:
            self._warn(CUT_OFF)

    def _read(self) -> Iterator[Event]:
        decoder = VehicleDecoder(self._warn)
        for arrival_s, frame in self.frames():
            yield from decoder.push(frame, arrival_s)

    def _why_empty(self) -> str:
        return "has no autopilot that reports battery voltage and current: check the stream rates and the power module"
