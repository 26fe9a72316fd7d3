"""Dates in any common spelling. Whether 01/02 is in January is settled over the whole file."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import get_args

import numpy as np

from ....edge.arrays import Floats
from ..options import DateOrder
from ..vocabulary import words

YEARS = range(1950, 2100)
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrt|mrz|maa|maer",
    "apr|avr|abr",
    "may|ma[ij]|mei|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "o[ck]t|ott|out",
    "nov",
    "de[cz]|dic",
)


@dataclass(frozen=True)
class SpelledDate:
    text: str
    fields: tuple[int, ...]
    orders: tuple[DateOrder, ...]  # those that the spelling allows

    def day(self, order: DateOrder) -> float:
        """Days since 1970, or NaN if there is no such date. A spelling that allows one order keeps it."""
        field = dict(zip(order if order in self.orders else self.orders[0], self.fields, strict=True))
        year = field["y"] if field["y"] > 99 else field["y"] + (2000 if field["y"] < 70 else 1900)
        try:
            return date(year, field["m"], field["d"]).toordinal() - _EPOCH_DAY if year in YEARS else math.nan
        except ValueError:
            return math.nan


def spell_date(text: str) -> SpelledDate | None:
    tokens = words(text).split() if len(text) < 60 else []
    digits = [token for token in tokens if token.isdecimal()]
    if len(digits) == 1 and len(tokens) <= 2 and re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", digits[0]):
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if any(len(number) not in (1, 2, 4) for number in digits):
        return None
    fields = tuple(map(int, digits))
    if len(digits) == 2:
        months = [n for token in tokens for n, pattern in enumerate(_MONTHS, 1) if re.match(pattern, token)]
        if not months:
            return None
        # The last match, since Tuesday begins like March in French, Spanish and Italian.
        return SpelledDate(text, (fields[0], months[-1], fields[1]), ("ymd",) if len(digits[0]) == 4 else ("dmy",))
    if len(digits) != 3 or len(digits[1]) == 4 or len(tokens) > 6:
        return None
    if len(digits[0]) == 4:
        return SpelledDate(text, fields, ("ymd",))
    return SpelledDate(text, fields, ("dmy", "mdy") if len(digits[2]) == 4 else get_args(DateOrder))


def resolve_dates(dates: Sequence[SpelledDate], stated: DateOrder | None) -> tuple[Floats, DateOrder | None]:
    """Days since 1970 and the order they were read in; ValueError when the file does not settle it."""
    marks = np.array([re.sub(r"[^-./]", "", spelled.text)[:1] if len(spelled.orders) > 1 else "" for spelled in dates])
    if stated is None and len(set(marks) - {""}) > 1:  # joined files may spell 31.01.2025 and then 01/31/2025
        with suppress(ValueError):
            days = np.zeros(len(dates))
            for places in (np.flatnonzero(marks == mark) for mark in sorted(set(marks))):
                days[places], order = _in_one_order([dates[at] for at in places.tolist()], None)
            return days, order
    return _in_one_order(dates, stated)


def _in_one_order(dates: Sequence[SpelledDate], stated: DateOrder | None) -> tuple[Floats, DateOrder | None]:
    doubtful = [spelled for spelled in dates if len(spelled.orders) > 1]
    orders: Sequence[DateOrder] = [stated] if stated else doubtful[0].orders if doubtful else ["ymd"]
    days = {order: np.array([spelled.day(order) for spelled in dates], np.float64) for order in orders}
    fewest_invalid = min(np.isnan(found).sum() for found in days.values())
    valid = [order for order in orders if np.isnan(days[order]).sum() == fewest_invalid]
    if doubtful and fewest_invalid > len(dates) / 20:
        wrong = next(spelled for spelled in dates if math.isnan(spelled.day(valid[0])))
        raise ValueError(f"{wrong.text.strip()!r} is no date in the order {valid[0]}: mend it, or check --date-order")

    def breaks(order: DateOrder) -> int:
        return int(np.sum(np.diff(np.unique(days[order])) > 1))

    # Readings run on from day to day; read in the wrong order they leap by months.
    best, *others = sorted(valid, key=breaks)
    rivals = [o for o in others if breaks(o) <= 2 * breaks(best) and not np.array_equal(days[o], days[best], True)]
    if rivals and not (best == "dmy" and re.search(r"\d\. ?\d+\. ?\d{4}", doubtful[0].text)):
        choices = " or ".join(f"--date-order {order}" for order in (best, *rivals))
        raise ValueError(f"in dates such as {doubtful[0].text.strip()!r} day and month could be either: give {choices}")
    return days[best], best if doubtful else None
