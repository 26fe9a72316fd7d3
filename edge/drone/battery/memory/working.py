"""Using a memory in flight: lending it to the battery and the power curve, checking it, and adding to it."""

import msgspec

from ...power.forecaster import PowerForecaster
from ..monitor import Battery, BatteryState
from .recall import remembered_curve, remembered_packs, why_another_vehicle
from .recording import record_flight
from .records import VehicleMemory

KNOWN_AFTER_S = 25.0  # of flight: enough to tell the flight from others, and the vehicle too


class WorkingMemory:
    def __init__(self, memory: VehicleMemory, battery: Battery, power: PowerForecaster) -> None:
        self._memory, self._battery, self._power = memory, battery, power
        self._checked_id = ""
        self._is_repeat = False
        self._power_curve: list[float] = []  # as of the last step in the air
        self.warnings: list[str] = []
        if memory.flights:
            battery.set_remembered(remembered_packs(memory.flights))
            power.start_from(remembered_curve(memory.flights))

    @property
    def drag(self) -> tuple[float, ...] | None:
        return self._memory.drag

    def observe(self, state: BatteryState) -> None:
        """Call after each step."""
        if state.pack.flown_s < KNOWN_AFTER_S:
            return
        state.flight_id = state.flight_id or state.history.fingerprint()
        if self._power.airborne or not self._power_curve:
            self._power_curve = self._power.coefficients
        if state.flight_id != self._checked_id and not self._battery.problem:
            self._checked_id = state.flight_id
            self._check(state)

    def close(self, state: BatteryState | None) -> None:
        """That pack has been taken out, so its flight counts for the next."""
        if state and (flight := record_flight(state, self._battery.clues, self._power_curve)):
            self._memory = self._memory.with_flight(flight)
            self._battery.set_remembered(remembered_packs(self._memory.flights))

    def memory(self, drag: tuple[float, ...] | None) -> VehicleMemory:
        state = self._battery.state
        flight = record_flight(state, self._battery.clues, self._power_curve) if state else None
        memory = self._memory.with_flight(flight) if flight else self._memory
        is_news = drag is not None and self._checked_id and not self._is_repeat
        return msgspec.structs.replace(memory, drag=drag) if is_news else memory

    def _check(self, state: BatteryState) -> None:
        """A flight that is replayed again must not be told how it ends."""
        flights = self._memory.flights
        others = [flight for flight in flights if flight.id != state.flight_id]
        self._is_repeat = len(others) < len(flights)
        payload_g = self._battery.clues.settings.payload_g
        if self._is_repeat:
            self._battery.set_remembered(remembered_packs(others))
        elif why := why_another_vehicle(others, state.pack.cells, self._power.power_at(0.0), payload_g):
            self.warnings.append(f"the memory is another vehicle's, and is not used: {why}")
            self._memory = VehicleMemory()
            self._battery.set_remembered(())
            self._power.start_from(None)
