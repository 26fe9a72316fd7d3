"""From the packs that this could be, and what each would have left, to one answer with a safe bound."""

import math
from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate, compress
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...status import ONE_SIDED_95
from .evidence.clues import Clues
from .history import Reading
from .limits import Chance, capacity, usable
from .pack import KNOWN_SPREAD, Pack, Usable

READING_WEIGHT = 0.5  # as evidence: successive readings are not independent
NEARLY_EMPTY = 0.12
LEAST_CHANCE = 0.03
RIVAL_CHANCE = 0.1  # a kind of pack as likely as this is named if it would change the advice
CAUTION = 0.4  # the answer is that of the pack at this quantile: a close call goes to the emptier one
LOW_BOUND_MISSES = 0.05
_WRONG_IF_SMART, _WRONG_OTHERWISE = 0.003, 0.1  # the chance, for a gauge that counts steadily
_ASSUMED_FULL_PCT = 97.0  # an autopilot's count starts above this, whatever the charge
_ANY_VOLTAGE_SPREAD_V = 0.2
_GUESSED_SPREADS, _MARGIN_SHARES = (0.3, 0.5), (1.0, 0.6)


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
    answers = sorted(((usable(option, power_w, clues), option) for option in options), key=lambda answer: answer[0])
    passed = list(accumulate(option.chance / total for _, option in answers))
    likeliest, chosen = answers[bisect(passed, CAUTION)]
    low_wh = _quantile([(option.chance / total, left) for left, option in answers], LOW_BOUND_MISSES)
    rivals = tuple(
        Rival(_for_advice(left, option, clues), _doubt(option.pack, chosen.pack))
        for left, option in answers
        if option is not chosen and option.chance >= RIVAL_CHANCE
    )
    is_sized = capacity(chosen, clues)[1] <= KNOWN_SPREAD
    return Verdict(_for_advice(likeliest, chosen, clues), min(low_wh, likeliest.low_wh), rivals, is_sized)


def _for_advice(left: Usable, option: Chance, clues: Clues) -> Usable:
    """While the size is mostly a guess, its full margin would send every half-charged pack home."""
    if left.low_wh <= 0:
        return left
    share = float(np.interp(capacity(option, clues)[1], _GUESSED_SPREADS, _MARGIN_SHARES))
    return Usable(left.likely_wh, left.likely_wh - share * (left.likely_wh - left.low_wh))


def _with_gauge(pack: Pack, odds: float, clues: Clues) -> Chance:
    """A gauge is believed as far as this kind of pack would show the voltage that it does at that charge."""
    gauge, is_smart = clues.reported.gauge, clues.reported.is_smart
    if gauge is None or not gauge.is_alive or (gauge.sags and not is_smart):
        return Chance(pack, odds, None)
    if not clues.gauge_is_the_packs and (clues.stated.has_autopilot or gauge.first_pct > _ASSUMED_FULL_PCT):
        return Chance(pack, odds, None)
    wrong = _WRONG_IF_SMART if is_smart else _WRONG_OTHERWISE
    cell, spread_v = pack.cell, pack.cell.curve_spread_v
    # Near empty the curve is steep, and a few points of error are many volts.
    nearest_v = cell.open_circuit_v(min(max(pack.filter.charge, gauge.pct / 100 - 0.03), gauge.pct / 100 + 0.08))
    miss_v = pack.filter.open_circuit_v(cell) - float(nearest_v)
    right = (1 - wrong) * math.exp(-0.5 * (miss_v / spread_v) ** 2) * _ANY_VOLTAGE_SPREAD_V / spread_v
    return Chance(pack, odds * (right + wrong), gauge if right > wrong else None)


def _quantile(answers: Sequence[tuple[float, Usable]], share: float) -> float:
    """Of a mixture in which each answer is a normal distribution."""
    spreads = [
        (chance, NormalDist(likely, max(likely - low, 1e-6) / ONE_SIDED_95)) for chance, (likely, low) in answers
    ]
    below_wh, above_wh = min(left.low_wh for _, left in answers), max(left.low_wh for _, left in answers)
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
