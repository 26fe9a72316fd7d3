"""From the packs that this could be, and what each would have left, to one answer with a safe bound."""

import math
from collections.abc import Sequence
from itertools import compress
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .candidates import SIZED_SPREAD
from .cells import Landing
from .evidence.clues import Clues
from .evidence.gauge import Gauge
from .filter import ONE_SIDED_95
from .history import Reading
from .pack import KNOWN_SPREAD, UNFITTED_LOW_SHARE, Pack, Usable

READING_WEIGHT = 0.5  # as evidence: successive readings are not independent
NEARLY_EMPTY = 0.12
LEAST_CHANCE = 0.03
RIVAL_CHANCE = 0.1  # a kind of pack as likely as this is named if it would change the advice
CAUTION = 0.4  # the answer is that of the pack at this quantile: a close call goes to the emptier one
LOW_BOUND_MISSES = 0.05
LANDING_PCT, GAUGE_ERROR_PCT = 10.0, 2.0
SMART_ENDURANCE_H, SMART_SPREAD = 0.42, 0.35  # smart packs come with camera drones, which fly long
_WRONG_IF_SMART, _WRONG_OTHERWISE = 0.003, 0.1  # the chance, for a gauge that counts steadily
_ASSUMED_FULL_PCT = 97.0  # an autopilot's count starts above this, whatever the charge
_ANY_VOLTAGE_SPREAD_V = 0.2
_GAUGE_TO_FILTER_SPREAD = 0.2  # a gauge's 100% is not quite the typical curve's


class Chance(NamedTuple):
    pack: Pack
    chance: float
    gauge: Gauge | None  # if this is the pack, a gauge to believe


class Rival(NamedTuple):
    usable: Usable
    reason: str  # what else the pack could be, and the flag that settles it


class Verdict(NamedTuple):
    likeliest: Usable
    low_wh: float  # over every pack that it could be
    rivals: tuple[Rival, ...]
    is_sized: bool


def take_all(packs: Sequence[Pack], reading: Reading) -> None:
    """Packs that agree that it is nearly empty do not gain on each other: no curve is good enough there."""
    likelihoods = [pack.take(reading) for pack in packs]
    empty = [pack.filter.charge < NEARLY_EMPTY for pack in packs]
    best_if_empty = max(compress(likelihoods, empty), default=0.0)
    for pack, likelihood, is_empty in zip(packs, likelihoods, empty, strict=True):
        pack.log_odds += READING_WEIGHT * (best_if_empty if is_empty else likelihood)


def chances(packs: Sequence[Pack], clues: Clues) -> list[Chance]:
    """The likeliest first."""
    best = max(pack.log_odds for pack in packs)
    odds = [_with_gauge(pack, math.exp(pack.log_odds - best), clues) for pack in packs]
    total = sum(option.chance for option in odds)
    return sorted((Chance(pack, odd / total, gauge) for pack, odd, gauge in odds), key=lambda option: -option.chance)


def weigh(options: Sequence[Chance], power_w: float | None, clues: Clues) -> Verdict | None:
    """None before take-off, unless the size of the pack is known."""
    options = [option for option in options if option.chance >= LEAST_CHANCE]
    if not options[0].pack.has_flown:
        options = [option for option in options if option.pack.sized] if options[0].pack.sized else []
    if not options:
        return None
    total = sum(option.chance for option in options)
    answers = sorted(((_usable(option, power_w, clues), option) for option in options), key=lambda answer: answer[0])
    passed = 0.0
    for likeliest, chosen in answers:  # noqa: B007
        if (passed := passed + chosen.chance / total) >= CAUTION:
            break
    low_wh = _quantile([(option.chance / total, usable) for usable, option in answers], LOW_BOUND_MISSES)
    rivals = tuple(
        Rival(usable, _doubt(option.pack, chosen.pack))
        for usable, option in answers
        if option is not chosen and option.chance >= RIVAL_CHANCE
    )
    return Verdict(likeliest, min(low_wh, likeliest.low_wh), rivals, capacity(chosen, clues)[1] <= KNOWN_SPREAD)


def capacity(option: Chance, clues: Clues) -> tuple[float, float]:
    """In Ah, and its relative error."""
    pack, gauge = option.pack, option.gauge
    expected = pack.filter.capacity_ah, pack.filter.capacity_spread
    if gauge is None:
        return expected
    if pack.sized and pack.start_capacity_ah:
        expected = pack.start_capacity_ah, SIZED_SPREAD
    elif clues.gauge_is_the_packs and pack.has_flown:
        expected = SMART_ENDURANCE_H * pack.mean_power_w / pack.cell.nominal_v, SMART_SPREAD
    return gauge.capacity(*expected)


def _with_gauge(pack: Pack, odds: float, clues: Clues) -> Chance:
    """A gauge is believed as far as this kind of pack would show the voltage that it does at that charge."""
    gauge, is_smart = clues.reported.gauge, clues.gauge_is_the_packs
    if gauge is None or not gauge.counts:
        return Chance(pack, odds, None)
    if not is_smart and (clues.stated.has_autopilot or gauge.first_pct > _ASSUMED_FULL_PCT):
        return Chance(pack, odds, None)
    wrong = _WRONG_IF_SMART if is_smart else _WRONG_OTHERWISE
    cell, spread_v = pack.cell, pack.cell.curve_spread_v
    # Near empty the curve is steep, and a few points of error are many volts.
    nearest_v = cell.open_circuit_v(min(max(pack.filter.charge, gauge.pct / 100 - 0.03), gauge.pct / 100 + 0.08))
    miss_v = pack.filter.open_circuit_v(cell) - float(nearest_v)
    right = (1 - wrong) * math.exp(-0.5 * (miss_v / spread_v) ** 2) * _ANY_VOLTAGE_SPREAD_V / spread_v
    return Chance(pack, odds * (right + wrong), gauge if right > wrong else None)


def _usable(option: Chance, power_w: float | None, clues: Clues) -> Usable:
    """Until the first of the landing voltage, the gauge's landing point and the autopilot's failsafes."""
    pack, gauge = option.pack, option.gauge
    landing = pack.landing(clues)
    usual_w = pack.filter.capacity_ah * pack.cell.nominal_v * pack.cells / pack.cell.endurance_h
    power_w = power_w or (pack.flying_w if pack.has_flown else usual_w)
    limits = _until_count_runs_out(pack, clues)
    if gauge:
        limits += _by_gauge(option, gauge, landing, power_w, clues)
    else:
        limits.append(pack.usable(landing, power_w, clues))
    return Usable(min(limit.likely_wh for limit in limits), min(limit.low_wh for limit in limits))


def _by_gauge(option: Chance, gauge: Gauge, landing: Landing, power_w: float, clues: Clues) -> list[Usable]:
    """Its landing point stands in for our usual voltage, but not for one that was set or that a weak cell raises."""
    pack, (capacity_ah, spread) = option.pack, capacity(option, clues)
    left_pct = gauge.pct - (0.0 if clues.settings.landing_cell_v else LANDING_PCT)
    wh_per_pct = capacity_ah * _mean_v(pack, gauge.pct, gauge.pct - left_pct) / 100
    low_share = math.exp(-ONE_SIDED_95 * spread) * UNFITTED_LOW_SHARE
    limits = [Usable(left_pct * wh_per_pct, (left_pct - GAUGE_ERROR_PCT) * wh_per_pct * low_share)]
    if clues.has_set_voltage:
        filter_variance = pack.filter.capacity_spread**2
        pull = filter_variance / (filter_variance + spread**2 + _GAUGE_TO_FILTER_SPREAD**2)
        scale = 1.0 if pack.fitted else (capacity_ah / pack.filter.capacity_ah) ** pull
        limits.append(Usable(*(scale * wh for wh in pack.usable(landing, power_w, clues))))
    return limits


def _until_count_runs_out(pack: Pack, clues: Clues) -> list[Usable]:
    """The autopilot acts on its own percentage, however wrong that is."""
    failsafe, gauge = clues.stated.failsafe_pct, clues.reported.gauge
    if failsafe is None or gauge is None or gauge.is_stuck or gauge.first_pct <= 0:
        return []
    left_pct, counted_ah = gauge.pct - failsafe.value, clues.reported.capacity_ah or clues.stated.counted_ah
    if counted_ah is None:
        return [Usable(0.0, 0.0)] if left_pct <= 0 else []
    wh_per_pct = counted_ah * _mean_v(pack, gauge.pct, failsafe.value) / 100
    return [Usable(left_pct * wh_per_pct, (left_pct - 1) * wh_per_pct * UNFITTED_LOW_SHARE)]


def _mean_v(pack: Pack, from_pct: float, to_pct: float) -> float:
    """The whole pack's, under load, on the way from one charge to the other."""
    now_v, middle_v, end_v = pack.cell.open_circuit_v(np.array([from_pct, (from_pct + to_pct) / 2, to_pct]) / 100)
    loaded_v = pack.filter.open_circuit_v(pack.cell) - pack.filter.resistance_ohm * pack.mean_current_a
    return pack.cells * float(loaded_v + (4 * middle_v + end_v - 5 * now_v) / 6)


def _quantile(answers: Sequence[tuple[float, Usable]], share: float) -> float:
    """Of a mixture in which each answer is a normal distribution."""
    spreads = [
        (chance, NormalDist(likely, max(likely - low, 1e-6) / ONE_SIDED_95)) for chance, (likely, low) in answers
    ]
    below_wh, above_wh = min(usable.low_wh for _, usable in answers), max(usable.low_wh for _, usable in answers)
    for _ in range(12):
        middle_wh = (below_wh + above_wh) / 2
        is_below = sum(chance * spread.cdf(middle_wh) for chance, spread in spreads) < share
        below_wh, above_wh = (middle_wh, above_wh) if is_below else (below_wh, middle_wh)
    return below_wh


def _doubt(rival: Pack, chosen: Pack) -> str:
    if rival.cells != chosen.cells:
        return f"the pack could be {rival.cells}S rather than {chosen.cells}S: give --cells"
    if rival.chemistry != chosen.chemistry:
        return f"the pack could be {rival.cell.name} rather than {chosen.cell.name}: give --chemistry"
    return "the pack could be of another size: give --battery-wh"
