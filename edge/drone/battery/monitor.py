"""The battery as the estimator sees it: samples in, energy used and left out, through gaps and pack swaps."""

import math

import msgspec

from ...energy import EnergyCounter
from ..power.resampling import MAX_GAP_S
from ..sample import Sample
from ..settings import DroneSettings
from .fit import BatteryFit
from .pack import Pack, Reading, Usable

READING_S = 1.0
FIRST_CLIMB_S, SMOOTHING_S = 12.0, 6.0
MAX_BRIDGED_GAP_S = 600.0
SHORTEST_SWAP_S = 30.0  # to land, change the pack and take off again
SAME_LOAD_A = 1.0
SWAP_JUMP_V = 0.15  # a cell; more than recovery after a flight explains
LEAST_CELL_V, MOST_CELL_V = 2.5, 4.6
MOST_PACK_V, MOST_CURRENT_A = 150.0, 2000.0


def is_reading(sample: Sample) -> bool:
    """False for NaN, and for the near-zero voltage of an autopilot that runs from USB."""
    return LEAST_CELL_V <= sample.voltage_v <= MOST_PACK_V and abs(sample.current_a) <= MOST_CURRENT_A


class BatteryState(msgspec.Struct, kw_only=True):
    pack: Pack
    used_wh: float = 0.0
    time_s: float
    last: Reading  # the newest sample
    surprise_v: float = 0.0  # at that sample
    open_s: float = 0.0  # the reading that is being summed
    open_volt_s: float = 0.0
    open_amp_s: float = 0.0
    whole: Usable | None = None  # used and usable together, smoothed
    whole_at_s: float = 0.0


class Battery:
    def __init__(self, settings: DroneSettings, fit: BatteryFit | None, state: BatteryState) -> None:
        self._settings, self._fit, self.state = settings, fit, state

    @classmethod
    def plug_in(cls, settings: DroneSettings, fit: BatteryFit | None, sample: Sample, airborne: bool) -> "Battery":
        first = Reading(0.0, sample.voltage_v, sample.current_a, airborne)
        return cls(
            settings, fit, BatteryState(pack=Pack.plug_in(first, settings, fit), time_s=sample.time_s, last=first)
        )

    @property
    def problem(self) -> str:
        pack = self.state.pack
        if not pack.measures_current:
            return "the current sensor reads next to nothing in flight"
        if not LEAST_CELL_V <= pack.start_v <= MOST_CELL_V:
            return f"{pack.start_v * pack.cells:.1f} V is not a pack of {pack.cells} cells: check the cell count"
        return ""

    def push(self, sample: Sample, airborne: bool) -> bool:
        """Count a sample. True if it is the first from another pack, which starts the count again."""
        state = self.state
        elapsed_s = sample.time_s - state.time_s
        latest = Reading(elapsed_s, sample.voltage_v, sample.current_a, airborne)
        power_w = self._bridge(latest) if MAX_GAP_S < elapsed_s <= MAX_BRIDGED_GAP_S else sample.power_w
        if elapsed_s > MAX_BRIDGED_GAP_S or self._is_another_pack(latest):
            self.state = Battery.plug_in(self._settings, self._fit, sample, airborne).state
            return True
        state.used_wh = EnergyCounter(state.used_wh, state.time_s).add(sample.time_s, power_w)
        state.time_s, state.last = sample.time_s, latest
        measured_s = elapsed_s if elapsed_s <= MAX_GAP_S else READING_S
        state.open_s += measured_s
        state.open_volt_s += sample.voltage_v * measured_s
        state.open_amp_s += sample.current_a * measured_s
        if state.open_s >= READING_S - 1e-6:
            self._close_reading(airborne)
        return False

    def usable(self, expected_w: float | None) -> Usable | None:
        """What is smoothed is the pack's whole energy, so that what is left counts down steadily and without lag."""
        state, pack = self.state, self.state.pack
        now = None if self.problem else pack.usable(self._settings.landing_cell_v, expected_w, self._fit)
        if now is None:
            state.whole = None
            return None
        likely_wh, low_wh = now.likely_wh + state.used_wh, now.low_wh + state.used_wh
        if state.whole:
            first_climb = (
                state.last.airborne and pack.flown_s < FIRST_CLIMB_S
            )  # its sag says little, so the figure from the ground stands
            kept = 1.0 if first_climb else math.exp((state.whole_at_s - state.time_s) / SMOOTHING_S)
            likely_wh += kept * (state.whole.likely_wh - likely_wh)
            low_wh += kept * (state.whole.low_wh - low_wh)
        state.whole, state.whole_at_s = Usable(likely_wh, low_wh), state.time_s
        return Usable(max(likely_wh - state.used_wh, 0.0), max(min(low_wh, likely_wh) - state.used_wh, 0.0))

    def _close_reading(self, airborne: bool) -> None:
        state = self.state
        reading = Reading(state.open_s, state.open_volt_s / state.open_s, state.open_amp_s / state.open_s, airborne)
        state.open_s = state.open_volt_s = state.open_amp_s = 0.0
        state.pack = state.pack.after(reading, self._settings, self._fit)

    def _bridge(self, latest: Reading) -> float:
        """Count a gap at the power that was most likely, and return that power. The voltage will correct it."""
        before, pack = self.state.last, self.state.pack
        ends_w = [pack.flying_w if end.airborne and pack.has_flown else end.power_w for end in (before, latest)]
        power_w = sum(ends_w) / 2
        voltage_v, flew = (before.voltage_v + latest.voltage_v) / 2, before.airborne and latest.airborne
        guess = Reading(latest.duration_s - READING_S, voltage_v, power_w / voltage_v, flew, guessed=True)
        self.state.pack = pack.after(guess, self._settings, self._fit)
        return power_w

    def _is_another_pack(self, latest: Reading) -> bool:
        """A step in voltage that the current does not explain, at a moment when a swap was possible."""
        state, pack = self.state, self.state.pack
        surprise_v = pack.filter.surprise_v(pack.cell, latest.voltage_v / pack.cells, latest.current_a)
        jump_v, state.surprise_v = surprise_v - state.surprise_v, surprise_v
        fuller, emptier = min(jump_v, surprise_v) > SWAP_JUMP_V, max(jump_v, surprise_v) < -SWAP_JUMP_V
        stayed_down = not (state.last.airborne or latest.airborne)
        if stayed_down and abs(latest.current_a - state.last.current_a) < SAME_LOAD_A:
            return fuller or (
                emptier and latest.duration_s > MAX_GAP_S
            )  # without a gap, a fall is a glitch or power-off
        return fuller and latest.duration_s > SHORTEST_SWAP_S
