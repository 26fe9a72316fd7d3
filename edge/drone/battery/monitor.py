"""Samples in, energy used out, and the packs that this could be: through gaps, pack swaps and new evidence."""

import msgspec

from ...energy import EnergyCounter
from ..power.resampling import MAX_GAP_S
from ..sample import Sample
from ..settings import DroneSettings
from .candidates import possible_packs
from .cells import LEAST_CELL_V
from .evidence.clues import Clues
from .evidence.remembered import RememberedPack
from .evidence.reported import Reported
from .evidence.stated import Stated
from .fit import BatteryFit
from .history import History, Reading
from .limits import Chance
from .pack import Pack
from .steady import Load, Shown
from .weighing import chances, take_all

READING_S = 1.0
MAX_BRIDGED_GAP_S = 600.0
SHORTEST_SWAP_S = 30.0  # to land, change the pack and take off again
SAME_LOAD_A = 1.0
SWAP_JUMP_V = 0.15  # a cell; more than recovery after a flight explains
MOST_PACK_V, MOST_CURRENT_A = 150.0, 2000.0
HOPELESS_CHANCE = 1e-6


def is_reading(sample: Sample) -> bool:
    """False for NaN, and for the near-zero voltage of an autopilot that runs from USB."""
    return LEAST_CELL_V <= sample.voltage_v <= MOST_PACK_V and abs(sample.current_a) <= MOST_CURRENT_A


class BatteryState(msgspec.Struct, kw_only=True):
    """Of one pack, from when it is plugged in."""

    pack: Pack  # the likeliest
    rivals: list[Pack] = []
    stated: Stated = Stated()
    reported: Reported = msgspec.field(default_factory=Reported)
    history: History = msgspec.field(default_factory=History)
    flight_id: str = ""  # once enough has been flown to tell it from others
    used_wh: float = 0.0
    time_s: float
    last: Reading  # the newest sample
    surprise_v: float = 0.0  # at that sample
    open_s: float = 0.0  # the reading that is being summed
    open_volt_s: float = 0.0
    open_amp_s: float = 0.0
    load: Load = msgspec.field(default_factory=Load)
    shown: Shown | None = None


class Battery:
    def __init__(self, settings: DroneSettings, fit: BatteryFit | None) -> None:
        self._settings, self._fit = settings, fit
        self._stated = Stated()
        self._remembered: tuple[RememberedPack, ...] = ()
        self.state: BatteryState | None = None

    @property
    def clues(self) -> Clues:
        reported = self.state.reported if self.state else Reported()
        return Clues(self._settings, self._fit, self._remembered, self._stated, reported)

    @property
    def chances(self) -> list[Chance]:
        return chances([self.state.pack, *self.state.rivals], self.clues) if self.state else []

    @property
    def problem(self) -> str:
        return self.state.pack.problem if self.state else "no battery telemetry yet"

    def set_stated(self, stated: Stated) -> None:
        self._stated = stated
        if self.state and self.state.stated != stated:
            self._start_over(self.state)

    def set_remembered(self, remembered: tuple[RememberedPack, ...]) -> None:
        self._remembered = remembered
        if self.state:
            self._start_over(self.state)

    def restore(self, state: BatteryState) -> None:
        self.state, self._stated = state, state.stated

    def push(self, sample: Sample, airborne: bool) -> bool:
        """Count a sample. True if it is the first from another pack, which starts the count again."""
        state = self.state
        if state is None:
            self._plug_in(sample, airborne)
            return False
        elapsed_s = sample.time_s - state.time_s
        latest = Reading(elapsed_s, sample.voltage_v, sample.current_a, airborne)
        if elapsed_s > MAX_BRIDGED_GAP_S:
            self._plug_in(sample, airborne)
            return True
        power_w = self._bridge(state, latest) if elapsed_s > MAX_GAP_S else sample.power_w
        if _is_another_pack(state, latest):
            self._plug_in(sample, airborne)
            return True
        state.used_wh = EnergyCounter(state.used_wh, state.time_s).add(sample.time_s, power_w)
        state.time_s, state.last = sample.time_s, latest
        measured_s = elapsed_s if elapsed_s <= MAX_GAP_S else READING_S
        state.open_s += measured_s
        state.open_volt_s += sample.voltage_v * measured_s
        state.open_amp_s += sample.current_a * measured_s
        if state.open_s >= READING_S - 1e-6:
            reading = Reading(state.open_s, state.open_volt_s / state.open_s, state.open_amp_s / state.open_s, airborne)
            state.open_s = state.open_volt_s = state.open_amp_s = 0.0
            self._take(state, reading, sample)
        return False

    def _plug_in(self, sample: Sample, airborne: bool) -> None:
        first, reported = Reading(0.0, sample.voltage_v, sample.current_a, airborne), Reported()
        reported.take(first, sample, self._stated.counted_ah)
        pack, *rivals = possible_packs(first, None, self.clues._replace(reported=reported))
        self.state = BatteryState(
            pack=pack,
            rivals=rivals,
            stated=self._stated,
            reported=reported,
            history=History([first]),
            time_s=sample.time_s,
            last=first,
        )
        self._rank(self.state)

    def _take(self, state: BatteryState, reading: Reading, sample: Sample) -> None:
        """Once the power in flight shows what size of vehicle this is, start over knowing it."""
        had_flown = state.pack.has_flown
        state.history.add(reading, is_opening=not had_flown)
        take_all([state.pack, *state.rivals], reading)
        has_news = state.reported.take(reading, sample, self._stated.counted_ah)
        if has_news or state.pack.has_flown != had_flown:
            self._start_over(state)
        else:
            self._rank(state)

    def _start_over(self, state: BatteryState) -> None:
        """Weigh every kind of pack again, over all that it has done."""
        state.stated, history, flown = self._stated, state.history, state.pack
        if not history.opening:  # a state saved by a release that kept no history
            return
        packs = possible_packs(history.opening[0], history.take_off_w if flown.has_flown else None, self.clues)
        for reading in history.again():
            take_all(packs, reading)
        for pack in packs:
            pack.flown_s = flown.flown_s
        state.pack, *state.rivals = packs
        self._rank(state)

    def _rank(self, state: BatteryState) -> None:
        if state.rivals:
            state.pack, *state.rivals = (option.pack for option in self.chances if option.chance > HOPELESS_CHANCE)

    def _bridge(self, state: BatteryState, latest: Reading) -> float:
        """Count a gap at the power that was most likely, and return that power. The voltage will correct it."""
        before, pack = state.last, state.pack
        ends_w = [pack.flying_w if end.airborne and pack.has_flown else end.power_w for end in (before, latest)]
        power_w = sum(ends_w) / 2
        voltage_v, flew = (before.voltage_v + latest.voltage_v) / 2, before.airborne and latest.airborne
        guess = Reading(latest.duration_s - READING_S, voltage_v, power_w / voltage_v, flew, guessed=True)
        self._take(state, guess, Sample(state.time_s, voltage_v, guess.current_a))
        return power_w


def _is_another_pack(state: BatteryState, latest: Reading) -> bool:
    """A step in voltage that the current does not explain, at a moment when a swap was possible."""
    pack = state.pack
    surprise_v = pack.filter.surprise_v(pack.cell, latest.voltage_v / pack.cells, latest.current_a)
    jump_v, state.surprise_v = surprise_v - state.surprise_v, surprise_v
    fuller, emptier = min(jump_v, surprise_v) > SWAP_JUMP_V, max(jump_v, surprise_v) < -SWAP_JUMP_V
    stayed_down = not (state.last.airborne or latest.airborne)
    if stayed_down and abs(latest.current_a - state.last.current_a) < SAME_LOAD_A:
        return fuller or (emptier and latest.duration_s > MAX_GAP_S)  # with no gap, a fall is a glitch or power-off
    return fuller and latest.duration_s > SHORTEST_SWAP_S
