"""From spans of time to whole hours, for files and live readings alike."""

import math
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S

MAX_SPAN_S = 90 * 60  # sharing a longer span among its hours would fill a gap from a later reading
MIN_COVERED_S = 0.7 * HOUR_S


class Span(NamedTuple):
    start_s: float
    end_s: float
    amount: float  # kWh, or a level times hours


def hour_phase_s(zone: tzinfo, time_s: float) -> int:
    """How long after the UTC hour a local hour begins: 1800 in India."""
    offset = datetime.fromtimestamp(time_s, zone).utcoffset()
    return -round(offset.total_seconds()) % HOUR_S if offset else 0


def split_by_hour(span: Span, phase_s: int) -> list[tuple[int, float, float]]:
    """(hour's start, amount, covered seconds) for each hour that the span touches."""
    length_s = span.end_s - span.start_s
    if not 0 < length_s <= MAX_SPAN_S:
        return []
    first_s = int((span.start_s - phase_s) // HOUR_S) * HOUR_S + phase_s
    pieces = []
    for hour_s in range(first_s, math.ceil(span.end_s), HOUR_S):
        covered_s = min(span.end_s, hour_s + HOUR_S) - max(span.start_s, hour_s)
        pieces.append((hour_s, span.amount * covered_s / length_s, covered_s))
    return pieces


def sum_by_hour(starts_s: Floats, ends_s: Floats, amounts: Floats, first_s: int, hours: int) -> tuple[Floats, Floats]:
    """The sums of `split_by_hour` over many spans, for the hours from `first_s` on."""
    index = ((starts_s - first_s) // HOUR_S).astype(np.int64)
    inside = ends_s <= first_s + (index + 1) * HOUR_S
    totals = np.bincount(index[inside], amounts[inside], hours).astype(np.float64)
    covered_s = np.bincount(index[inside], (ends_s - starts_s)[inside], hours).astype(np.float64)
    for span in map(Span, starts_s[~inside].tolist(), ends_s[~inside].tolist(), amounts[~inside].tolist()):
        for hour_s, amount, seconds in split_by_hour(span, first_s % HOUR_S):
            totals[(hour_s - first_s) // HOUR_S] += amount
            covered_s[(hour_s - first_s) // HOUR_S] += seconds
    return totals, covered_s


def hour_values(amounts: Floats, covered_s: Floats) -> Floats:
    """Each hour's kWh, or mean level. One that is mostly covered is scaled up; the others are unknown."""
    return np.where(covered_s >= MIN_COVERED_S, amounts * (HOUR_S / np.maximum(covered_s, MIN_COVERED_S)), np.nan)
