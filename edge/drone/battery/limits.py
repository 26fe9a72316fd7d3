"""What one pack has left: until the first of its landing voltage, its gauge's landing point and the failsafes."""

import math
from typing import NamedTuple

import numpy as np

from ...status import ONE_SIDED_95
from .candidates import SIZED_SPREAD
from .cells import Landing
from .evidence.clues import Clues
from .evidence.gauge import Gauge
from .pack import UNFITTED_LOW_SHARE, Pack, Usable

LANDING_PCT, GAUGE_ERROR_PCT = 10.0, 2.0
SMART_ENDURANCE_H, SMART_SPREAD = 0.42, 0.35  # smart packs come with camera drones, which fly long
WARNED_CHARGE, WARNED_MARGIN_V = 0.42, 0.015  # with more charge than this, the operator's low voltage is only sag
_GAUGE_TO_FILTER_SPREAD = 0.2  # a gauge's 100% is not quite the typical curve's


class Chance(NamedTuple):
    pack: Pack
    chance: float
    gauge: Gauge | None  # if this is the pack, a gauge to believe


def capacity(option: Chance, clues: Clues) -> tuple[float, float]:
    """In Ah, and its relative error."""
    pack, gauge = option.pack, option.gauge
    expected = pack.filter.capacity_ah, pack.filter.capacity_spread
    if gauge is None:
        return expected
    if pack.sized and pack.start_capacity_ah:
        expected = pack.start_capacity_ah, SIZED_SPREAD
    elif clues.reported.is_smart and pack.has_flown:
        expected = SMART_ENDURANCE_H * pack.mean_power_w / pack.cell.nominal_v, SMART_SPREAD
    return gauge.capacity(*expected)


def usable(option: Chance, power_w: float | None, clues: Clues) -> Usable:
    pack, gauge = option.pack, option.gauge
    landing = pack.landing(clues)
    usual_w = pack.filter.capacity_ah * pack.cell.nominal_v * pack.cells / pack.cell.endurance_h
    power_w = power_w or (pack.flying_w if pack.has_flown else usual_w)
    limits = _until_count_runs_out(pack, clues)
    if pack.recent_v < landing.warning_v + WARNED_MARGIN_V and pack.filter.charge < WARNED_CHARGE:
        limits.append(Usable(math.inf, 0.0))  # the autopilot is about to warn, and the advice must not differ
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
