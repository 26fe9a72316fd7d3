"""Channels that tell of the same energy twice: a counter and its differences, hours and quarters, parts and a total."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ....edge.arrays import Floats
from ....edge.errors import EdgecastError
from ..units import ENERGY_TO_KWH, POWER_TO_KW, load_unit
from .channel import Channel
from .meanings import part_named
from .measure import Measured

MOST_COMPARED = 12
_ROWS_COMPARED = 5000
_SAME_KIND, _OTHER_KIND = 0.02, 0.1  # how far two accounts of one load may differ, as a share of it


def without_restatements(channels: Sequence[Channel]) -> list[Channel]:
    """Without copies, counters whose differences are given too, and numbers that are given again times their factor."""
    kept = list(channels)
    for source in channels if len(channels) <= MOST_COMPARED else ():
        for place, other in enumerate(kept):
            if other is not source and source in kept and (restated := _restated(source, other)):
                kept[place] = restated
                kept.remove(source)
                break
    return kept


def _restated(source: Channel, other: Channel) -> Channel | None:
    """`other`, with what `source` shows about it, if it says all that `source` does."""
    if source.flow.is_outward != other.flow.is_outward or not np.array_equal(source.rows.walls_s, other.rows.walls_s):
        return None
    order = np.argsort(source.rows.walls_s, kind="stable")[:_ROWS_COMPARED]
    given, again = source.column.numbers[order], other.column.numbers[order]
    factor = float(np.nanmax(source.factor_column.numbers, initial=0)) if source.factor_column else 1.0
    if source.at != other.at and source.own_unit_text is None and np.array_equal(given, again, equal_nan=True):
        return other
    if factor != 1 and _is_near(_ratio(again, given), factor):
        return replace(other, is_multiplied=True)
    for at_end, differences in ((True, again[1:]), (False, again[:-1])):
        if (ratio := _ratio(differences, np.diff(given))) and (other.own_unit_text or _is_near(ratio, 1, factor)):
            stated, columns = other.frame.stamped_at_end, list(other.frame.columns)
            if source.own_unit_text and not other.own_unit_text:
                columns[other.at] = replace(columns[other.at], units=(source.own_unit_text,))
            frame = replace(other.frame, stamped_at_end=at_end if stated is None else stated, columns=columns)
            return replace(other, frame=frame, is_multiplied=factor != 1 and _is_near(ratio, factor, factor / 1000))
    return None


def _ratio(scaled: Floats, base: Floats) -> float:
    """By which one is the other multiplied, in nearly every row and but for rounding; 0 if there is none."""
    known = np.isfinite(scaled) & np.isfinite(base) & ((scaled != 0) | (base != 0))
    scaled, base = scaled[known], base[known]
    if len(base) < 6 or not np.median(base) or scaled.min() == scaled.max():
        return 0.0
    ratio = float(np.median(scaled[base != 0] / base[base != 0]))
    return ratio if ratio > 0 and np.mean(np.abs(scaled - ratio * base) <= 0.03 * np.abs(scaled)) >= 0.8 else 0.0


def _is_near(number: float, *targets: float) -> bool:
    return any(abs(number - target) < 0.03 * target for target in targets)


def are_parts(channels: Sequence[Channel]) -> bool:
    """Whether each is another tariff, or another phase, of one meter."""
    parts = [part_named(channel.name) for channel in channels]
    is_power = {load_unit(channel.unit_text or "") in POWER_TO_KW for channel in channels}
    return all(parts) and len(set(parts)) == len(parts) and len(is_power) == 1


def one_account(channels: Sequence[Channel], measure: Callable[[Channel], Measured]) -> list[Channel] | None:
    """The best account of the load, if the channels are all accounts of the same one, alone or as its parts."""
    if len(channels) > MOST_COMPARED:
        return None
    try:
        measured = {channel: measure(channel) for channel in channels}
    except EdgecastError:
        return None
    families: dict[object, list[Channel]] = {}
    for channel, own in measured.items():
        families.setdefault((_kind(own), own.part.unit) if part_named(channel.name) else channel, []).append(channel)
    by_name = [family for family in families.values() if len(family) == 1 or are_parts(family)]
    largest = max(channels, key=lambda channel: measured[channel].part.energy_kwh)
    by_size = [[largest], [channel for channel in channels if channel is not largest]]
    for accounts in (by_name if len(by_name) == len(families) else [], by_size if len(channels) > 2 else []):
        sums = [[measured[channel] for channel in account] for account in accounts]
        if accounts and all(_agree(sums[0], other, strictly=accounts is by_size) for other in sums[1:]):
            return accounts[_best(sums)]
    return None


def _kind(measured: Measured) -> int:
    """In order of trust. Samples of power miss what happens between them."""
    return 2 if measured.part.unit not in ENERGY_TO_KWH else 1 if measured.part.readings == "counter" else 0


def _hours(account: Sequence[Measured]) -> Floats:
    kwh = np.array([measured.kwh for measured in account])
    return np.where(np.isnan(kwh).all(axis=0), np.nan, np.nansum(kwh, axis=0))


def _agree(one: Sequence[Measured], other: Sequence[Measured], *, strictly: bool) -> bool:
    first, second = _hours(one), _hours(other)
    both = np.isfinite(first) & np.isfinite(second)
    first, second = first[both], second[both]
    if not (size := np.abs(first).sum()):
        return False
    if strictly or _kind(one[0]) == _kind(other[0]):
        return bool(np.abs(first - second).sum() <= _SAME_KIND * size)
    return bool(abs(first.sum() - second.sum()) <= _OTHER_KIND * size and np.abs(first - second).sum() <= 0.35 * size)


def _best(accounts: Sequence[Sequence[Measured]]) -> int:
    """Of those that cover about the most hours: the surest kind, in the fewest parts and the shortest steps."""
    hours = [np.count_nonzero(np.isfinite(_hours(account))) for account in accounts]
    ranks = [
        (count < 0.95 * max(hours) - 1, _kind(account[0]), len(account), -count, account[0].part.step_s)
        for count, account in zip(hours, accounts, strict=True)
    ]
    return ranks.index(min(ranks))
