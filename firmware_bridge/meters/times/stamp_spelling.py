"""Times as they are spelled: a date, a clock and an offset in one text."""

import math
import re
from datetime import datetime, tzinfo
from functools import lru_cache

from .date_spelling import spell_date
from .wall_clock import DAY_S

# fmt: off
_ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2,
    "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9,
    "AKDT": -8, "HST": -10, "JST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12,
    "NZDT": 13,
}
# fmt: on
_HALF = r"(?:\s*(?P<half>[AaPp])\.?\s?[Mm]\b\.?)"
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s?[AaPp]\.?[Mm]\b))"
    rf"{_HALF}?"
    # After a space, or a time without seconds, "-01:00" may as well be the end of the interval.
    r"(?P<until>(?(second)(?:\s+-\s+|\s*(?:–|to|bis)\s*)|\s*(?:-|–|to|bis)\s*)"
    r"(?:\d[\d./-]{5,9} )?\d\d?:\d\d(?::\d\d)?(?:\s*[AaPp][Mm])?)?"
    r"(?:\s*(?P<zone>[A-Z]{1,4}\b))?(?:\s*(?P<sign>[-+−])(?P<shift>\d\d?(?::?\d\d)?)\b)?(?:\s*[(\[].*[)\]])?"
)
_ODD_CLOCK = re.compile(
    r"(?:(?<=^\d{8})[T _]?(?=\d{4})|^|(?<=\d\d)[T _]+(?=\d\d?[.-]\d\d|\d{4}(?:\d\d)?Z?$|\d\d$))"
    r"(\d\d?)(?:[.-]?(\d\d))?(?:[.-]?(\d\d))?(?=Z?$| ?\+| [A-Z])"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")
_EXCEL_DAYS = (30_000, 70_000)
_EXCEL_EPOCH_DAY = 25_569


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the clock; either may be empty."""
    match = _CLOCK.search(text)
    if match is None and (odd := _ODD_CLOCK.search(text)) and (odd.start() or "." in text):
        clock = f"{odd[1]}:{odd[2] or '00'}:{odd[3] or '00'}"
        if not odd.start() or spell_date(text[: odd.start()]):
            return text[: odd.start()], clock + text[odd.end() :]
    return (text[: match.start()] + " " + text[match.end() :], match[0]) if match else (text, "")


@lru_cache(maxsize=1 << 17)
def parse_clock(text: str, zone: tzinfo | None = None, dated_iso: bool = False) -> tuple[float, float]:
    """Seconds since midnight, and the offset from UTC if one is given; NaN otherwise."""
    if not (match := _CLOCK.fullmatch(text)):
        return math.nan if text else 0.0, math.nan
    hour, minute, second = int(match["hour"]), int(match["minute"] or 0), match["second"] or "0"
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] in "Pp")
    seconds = hour * 3600 + minute * 60 + float(second.replace(",", "."))
    offset_s = _named_offset_s(match["zone"], zone) if match["zone"] else math.nan
    sign, shift = ("-", match["until"][1:]) if dated_iso and match["until"] else (match["sign"], match["shift"])
    if sign and (digits := shift.replace(":", "")).isdecimal():
        hours, minutes = (int(digits), 0) if len(digits) < 3 else divmod(int(digits), 100)
        offset_s = (hours * 3600 + minutes * 60) * (1 if sign == "+" else -1)
    is_valid = minute < 60 and int(second[:2]) <= 60 and seconds <= DAY_S and not abs(offset_s) > 14 * 3600
    return seconds if is_valid else math.nan, offset_s


@lru_cache(maxsize=64)
def _named_offset_s(name: str, zone: tzinfo | None) -> float:
    """The site's own zone comes first: CST is also China's."""
    for moment in (datetime(2024, month, 1, tzinfo=zone) for month in (1, 7)):
        if moment.tzname() == name and (offset := moment.utcoffset()) is not None:
            return offset.total_seconds()
    return _ZONE_HOURS.get(name, math.nan) * 3600


def clock_text(cell: str) -> str:
    """A spreadsheet's fraction of a day as a clock; any other cell as it is."""
    if ":" in cell or not re.fullmatch(r"0|0[.,]\d+|\d[.,]\d+[eE]-0\d", cell):
        return cell
    return "{}:{:02}".format(*divmod(round(float(cell.replace(",", ".")) * 1440), 60))


def numeric_stamp(text: str) -> tuple[float, float] | None:
    """(seconds since 1970, offset) for a spreadsheet's day number, or Unix time in seconds to nanoseconds."""
    if not _NUMBER.fullmatch(text) or (len(text) in (10, 12, 14) and re.match(r"20[0-3]\d[01]\d[0-3]\d[0-2]", text)):
        return None
    number = float(text.replace(",", "."))
    if _EXCEL_DAYS[0] < number < _EXCEL_DAYS[1]:
        seconds = (number - _EXCEL_EPOCH_DAY) * DAY_S
        return round(seconds / 60) * 60 if abs(seconds - round(seconds / 60) * 60) < 5 else round(seconds), math.nan
    return next(((number / scale, 0.0) for scale in (1, 1e3, 1e6, 1e9) if 6e8 < number / scale < 4e9), None)
