"""The file that holds a vehicle's memory. What cannot be used is renamed, and never deleted or written over."""

import logging
import math
from itertools import count
from pathlib import Path
from typing import Any

import msgspec

from ....errors import EdgecastError
from ....files import decode_versioned, write_atomically
from ..cells import CELL_TYPES
from ..pack import KNOWN_SPREAD
from .recall import kinds_of_pack, remembered_curve, remembered_pack
from .records import MEMORY_VERSION, FlightRecord, VehicleMemory

log = logging.getLogger(__name__)

LARGEST_BYTES = 1 << 20  # a full memory takes about 55 kB
MEASURING_DRAIN = 0.25  # a flight that uses less says little about the capacity
_MARK = b'"vehicle"'


class MemoryFile:
    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)

    def load(self) -> VehicleMemory:
        """Empty if there is no such file yet, or if it cannot be used: a warning then says why."""
        try:
            return self._read()
        except _Unusable as error:
            log.warning("%s; going on without it", error)
            return VehicleMemory()

    def save(self, memory: VehicleMemory) -> None:
        """First sets aside a file that is damaged, or is another vehicle's. A memory of no flight is not written."""
        if not memory.flights:
            return
        try:
            stored = self._read()
            why = "" if stored.vehicle in ("", memory.vehicle) else "is another vehicle's memory"
        except _Unusable:
            stored, why = None, "cannot be used"
        if why:
            self._set_aside(why)
        if stored != memory:
            write_atomically(self.path, msgspec.json.encode(memory) + b"\n")

    def _read(self) -> VehicleMemory:
        if not self.path.exists():
            return VehicleMemory()
        content = _content(self.path)
        try:
            return _decode(content, self.path) if content else VehicleMemory()
        except EdgecastError as error:
            # Damage cannot always be told from someone's file by its content, so the name decides.
            if self.path.suffix != ".json" and _MARK not in content[:200]:
                raise EdgecastError(f"{self.path} is not a vehicle's memory: name a .json file") from error
            raise _Unusable(error) from error

    def _set_aside(self, why: str) -> None:
        target = self.path.resolve()
        names = (target.with_name(f"{target.stem}.aside-{number}{target.suffix}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        try:
            target.rename(aside)
        except OSError as error:
            raise EdgecastError(f"{self.path} {why}, and cannot be set aside: {error.strerror}") from error
        log.warning("%s %s: it is set aside as %s, and a new one begins", self.path, why, aside.name)


class _Unusable(Exception):
    """A memory that is damaged, or newer than this release."""


def looks_like_memory(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(200).replace(b"\0", b"")  # so that UTF-16 reads as ASCII
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{") and (_MARK in start or b'"drag"' in start)


def describe_memory(path: Path) -> dict[str, Any]:
    """Plain values for `inspect`."""
    memory = _decode(_content(path), path)
    curve = remembered_curve(memory.flights)
    return {
        "kind": "memory",
        "format_version": memory.format_version,
        "flights": len(memory.flights),
        "flown_s": round(sum(flight.flown_s for flight in memory.flights)),
        "hover_w": round(math.exp(curve.level(None)[0]), 1) if curve else None,
        "knows_drag": memory.drag is not None,
        "packs": {f"pack {n}": _describe_pack(kind) for n, kind in enumerate(kinds_of_pack(memory.flights), 1)},
    }


def _describe_pack(kind: list[FlightRecord]) -> dict[str, Any]:
    pack = remembered_pack(kind)
    nominal_v = pack.cells * CELL_TYPES[pack.chemistry].nominal_v
    measured_wh = [round(flight.capacity_ah * nominal_v, 1) for flight in kind if flight.drained >= MEASURING_DRAIN]
    third = math.ceil(len(measured_wh) / 3)
    change = (
        sum(measured_wh[-third:]) / sum(measured_wh[:third]) - 1 if len(measured_wh) > 1 and measured_wh[0] else None
    )
    return {
        "cells": pack.cells,
        "chemistry": pack.chemistry,
        "flights": pack.flights,
        "capacity_wh": round(pack.capacity_ah * nominal_v, 1) if pack.capacity_spread <= KNOWN_SPREAD else None,
        "resistance_ohm": round(pack.cells * pack.resistance_ohm, 4),
        "capacity_wh_by_flight": measured_wh,
        "capacity_change_pct": None if change is None else round(100 * change, 1),
    }


def _content(path: Path) -> bytes:
    if not path.is_file():
        raise EdgecastError(f"{path} is not a file, so it cannot hold a vehicle's memory")
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_BYTES)
    except OSError as error:
        raise EdgecastError(f"cannot read {path}: {error.strerror}") from error


def _decode(content: bytes, path: Path) -> VehicleMemory:
    """Windows editors save with a byte-order mark, some as UTF-16."""
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    return decode_versioned(text, VehicleMemory, MEMORY_VERSION, path)
