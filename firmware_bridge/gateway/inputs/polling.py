"""Asking BACnet and Modbus devices for their points, each device on its own schedule."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable

from ..config.point_tables import Point
from ..config.source_tables import BacnetSource, PolledSource, ReadError, SilentDeviceError
from ..engine import Gateway
from ..protocols.bacnet.points import PointReader
from ..protocols.bacnet.stack import Stack
from ..protocols.modbus import ModbusLine

Round = list[tuple[Point, PolledSource]]  # the points of one device that are read at the same rate


def rounds(points: Iterable[Point]) -> list[Round]:
    grouped: dict[tuple[str, float], Round] = defaultdict(list)
    for point in points:
        if isinstance(point.source, PolledSource):
            grouped[point.source.device, point.source.poll_s].append((point, point.source))
    return list(grouped.values())


class Poller:
    def __init__(self, bacnet: Stack | None) -> None:
        self._bacnet = PointReader(bacnet) if bacnet else None
        self._lines: dict[str, ModbusLine] = {}

    async def read(self, points: Round) -> AsyncIterator[tuple[str, float | ReadError]]:
        """Each point's value or failure. A silent device costs one time-out, however many points it has."""
        result: float | ReadError | None = None
        for point, source in points:
            if not isinstance(result, SilentDeviceError):
                try:
                    result = await self._read(point, source)
                except ReadError as error:
                    result = error
                except Exception as error:  # a device that upsets its protocol's library must not stop the others
                    result = ReadError(f"its answer cannot be understood: {error!r}")
            yield point.name, result

    async def run(self, points: Round, gateway: Gateway) -> None:
        period_s = points[0][1].poll_s
        while True:
            async for name, result in self.read(points):
                try:
                    if isinstance(result, ReadError):
                        raise result
                    gateway.record(name, result)
                except ReadError as error:
                    gateway.report_failure(name, error)
            # Polls fall on the clock's whole periods, and so on the hour. A silent device is tried between
            # them, when it keeps no other device on its bus waiting.
            offset_s = period_s / 2 if isinstance(result, SilentDeviceError) else 0
            await asyncio.sleep(period_s - (time.time() - offset_s) % period_s)

    def close(self) -> None:
        for line in self._lines.values():
            line.close()

    async def _read(self, point: Point, source: PolledSource) -> float:
        if isinstance(source, BacnetSource):
            assert self._bacnet, "the configuration requires [bacnet] for these sources"
            return await self._bacnet.read(point, source)
        if source.line not in self._lines:
            self._lines[source.line] = ModbusLine(source)
        return await self._lines[source.line].read(source)
