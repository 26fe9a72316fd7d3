"""What the rows around a table, and its header, say about its times."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ...delimited.layout import is_datum
from ..times.stamp_spelling import parse_clock
from ..vocabulary import phrases, says_end, says_last_moment, says_start

Statement = tuple[str, ...]  # a sentence, or a key and its value

_says_interval = phrases(
    """*interval*, *period*, *période*, hour, hours, half hour*, *stamp*, time, times, *zeit*, *stunde*, *stempel,
    tijd*, kwartier*, pas, horodat*, heure, ora, orari*, hora, tid*, okres*, čas*, aika*, 時刻, 时间"""
)
_says_first_moment = phrases("start*, begin*, *beginn, *anfang*, début, inizio, inicio, začátek, początek, 開始, 开始")
_says_the_file_is_over = phrases(r"^end of (?:\w+ )*(?:data|report|file|export)$")
_says_ends_in_other_words = phrases(
    """(?:preceding|previous) (?:# )?(?:interval|period|minutes|hour|half hour|quarter*), time (?:trailing|lagging),
    vorangegangene* (?:viertelstunde|intervall*), nachschüssig*,
    identifiant prm"""  # the heading of the French network's load curves, which are all stamped so
)
_says_clock = phrases("*zone, *zona, fuseau, times, *stamps, *zeiten, *zeitstempel, zeitangaben, tijden, heures")
_A_DAY = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d\d|\b(?:19|20)\d\d\b")
_UTC = re.compile(r"(?:(?<![A-Z])(?:UTC|GMT)|(?<![a-z])(?:utc|gmt)|Utc)(?![a-z]) ?([-+]\d[\d:]*)?")
_ZONE_NAME = re.compile(
    r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada)(?:/[A-Z][\w-]+)+"
)


def statements_of(rows: Sequence[Sequence[str]]) -> list[Statement]:
    """Each row's filled cells; but a row of names over a row of values gives a statement for each pair."""
    found: list[Statement] = []
    at = 0
    while at < len(rows):
        names, values = tuple(filter(None, rows[at])), rows[at + 1] if at + 1 < len(rows) else ()
        if len(names) > 2 and sum(map(bool, values)) > len(names) / 2 and not any(map(is_datum, names)):
            pairs = zip(rows[at], [*values, *[""] * len(rows[at])], strict=False)
            found += [tuple(filter(None, pair)) for pair in pairs]
            at += 1
        else:
            found.append(names)
        at += 1
    return list(filter(None, found))


def stamped_at_end(
    time_names: Sequence[str], other_names: Iterable[str], statements: Iterable[Statement]
) -> bool | None:
    """By the time's own header, else by a sentence such as "Each time is the end of its interval"."""
    if any(map(says_start, time_names)):
        return False
    if any(map(says_end, time_names)):
        return True
    for text in (*map(" ".join, statements), *other_names):
        if _says_ends_in_other_words(text):
            return True
        if _says_interval(text) and not _A_DAY.search(text) and not _says_the_file_is_over(text):
            is_bounded = bool(re.search(r"\d:\d\d$", text))  # "End time 23:45" bounds the export
            if says_last_moment(text) != _says_first_moment(text) and not is_bounded:
                return says_last_moment(text)
    return None


def declared_offset_s(time_names: Sequence[str], statements: Iterable[Statement]) -> float:
    """The offset that the time's header, or a statement, gives to all rows; NaN if none does."""
    texts = list(time_names)
    for statement in statements:
        if statement[0] == "utc_offset_seconds" and statement[-1].lstrip("-").isdecimal():
            return float(statement[-1])
        # "(UTC+01:00) Amsterdam" names a zone with summer time, so only a UTC at the very end counts.
        text = " ".join(statement)
        if _says_clock(text) and not _A_DAY.search(text) and re.search(r"(?i)(?<![/(])\b(?:utc|gmt)\W*$", text):
            texts.append("UTC")
    match = next(filter(None, map(_UTC.search, texts)), None)
    return parse_clock(f"00:00:00{match[1] or 'Z'}")[1] if match else math.nan


def named_zone(texts: Iterable[str]) -> tzinfo | None:
    """The one zone, such as Europe/Rome, that the texts name."""
    names = {name for text in texts for name in _ZONE_NAME.findall(text)}
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(names.pop()) if len(names) == 1 else None
    return None


def days_named(statements: Iterable[Statement]) -> list[str]:
    return [cell for statement in statements for cell in statement if _A_DAY.search(cell)]
