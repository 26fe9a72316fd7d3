"""The stored form of a vehicle's memory. Its limits are what tells a damaged file from a sound one."""

from typing import Annotated

import msgspec
from msgspec import Meta

from ...power.terms import TERMS
from ...settings import Chemistry

MEMORY_VERSION = 1
MOST_FLIGHTS, CURVE_POINTS = 100, 32

_Share = Annotated[float, Meta(ge=0, le=2)]
_Ah = Annotated[float, Meta(ge=1e-3, le=1e5)]
_Coefficient = Annotated[float, Meta(ge=-20, le=20)]


class Discharge(msgspec.Struct, frozen=True, kw_only=True):
    """A cell's voltage at even steps of charge drawn since full, as if at one steady current."""

    first_ah: Annotated[float, Meta(ge=-1e5, le=1e5)]
    drawn_ah: _Ah
    current_a: Annotated[float, Meta(ge=0, le=1e4)]
    cell_mv: Annotated[tuple[Annotated[int, Meta(ge=0, le=6000)], ...], Meta(min_length=2, max_length=CURVE_POINTS)]
    lacked_ah: Annotated[float, Meta(ge=-1e5, le=1e5)] = 0.0  # of `first_ah`, what was gone when it was plugged in


class FlightRecord(msgspec.Struct, frozen=True, kw_only=True):
    """One pack's flying, from plugging it in to taking it out."""

    id: str  # a hash of its first readings
    flown_s: Annotated[float, Meta(ge=0, le=1e7)]
    payload_g: Annotated[float, Meta(ge=0, le=500_000)] | None
    power_curve: Annotated[tuple[_Coefficient, ...], Meta(min_length=len(TERMS), max_length=len(TERMS))]
    cells: Annotated[int, Meta(ge=1, le=64)]
    chemistry: Chemistry
    chemistry_is_sure: bool
    capacity_ah: _Ah
    capacity_spread: _Share
    drained: _Share  # of that capacity
    resistance_ohm: Annotated[float, Meta(ge=1e-6, le=100)]  # of a cell, before it has warmed
    discharge: Discharge | None


class VehicleMemory(msgspec.Struct, frozen=True, kw_only=True):
    """What a vehicle's earlier flights showed. Read and write it with `MemoryFile`."""

    format_version: Annotated[int, Meta(ge=1)] = MEMORY_VERSION
    vehicle: str = ""  # the id of its first flight
    drag: Annotated[tuple[float, ...], Meta(max_length=256)] | None = None
    flights: Annotated[tuple[FlightRecord, ...], Meta(max_length=MOST_FLIGHTS)] = ()  # the oldest first

    def with_flight(self, flight: FlightRecord) -> "VehicleMemory":
        """A flight that it already holds is replaced only by more of the same flight."""
        if any(old.id == flight.id for old in self.flights):
            flights = tuple(
                flight if old.id == flight.id and old.flown_s < flight.flown_s else old for old in self.flights
            )
        else:
            flights = (*self.flights, flight)[-MOST_FLIGHTS:]
        return msgspec.structs.replace(self, vehicle=self.vehicle or flight.id, flights=flights)
