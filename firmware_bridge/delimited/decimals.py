"""Numbers as they are spelled: decimal points or commas, grouped thousands, and the words for no value."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Literal

DecimalMark = Literal["point", "comma"]

_NO_VALUE = re.compile(r"[-–—?*.]*|#.*|n[/.]?a\.?|nan|null|none|nil|missing|unknown|unavailable|no data", re.I)
_GROUP_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WITH_POINT = re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}")
_WITH_COMMA = re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}")
_ENOUGH_VOTES = 200
_ENOUGH_DOUBTS = 20_000


def _plain(cell: str) -> str:
    """Without the spaces, typographic minus and accountants' negatives that spreadsheets add."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    text = _GROUP_SPACE.sub("", cell.strip().removeprefix("'")).replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return bool(_WITH_POINT.fullmatch(text) or _WITH_COMMA.fullmatch(text))


def is_blank(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell.strip()))


def parse_number(cell: str, mark: Callable[[], DecimalMark]) -> float:
    """NaN for no value, ValueError for other text. `mark` is asked only about a cell that reads both ways."""
    text = _plain(cell)
    point, comma = _WITH_POINT.fullmatch(text), _WITH_COMMA.fullmatch(text)
    if point and (not comma or ("," not in text and "." not in text) or mark() == "point"):
        number = float(text.replace(",", ""))
    elif comma:
        number = float(text.replace(".", "").replace(",", "."))
    elif is_blank(cell) or text.lower().lstrip("+-") in ("inf", "infinity", "nan"):
        return math.nan
    else:
        raise ValueError(f"{cell[:40]!r} is not a number")
    return number if math.isfinite(number) else math.nan


def detect_mark(cells: Iterable[str], separator: str) -> DecimalMark | None:
    """The mark that the cells prove, else the one usual with this separator; None if it could be either."""
    seen: Counter[str] = Counter()
    for cell in cells:
        if "," not in cell and "." not in cell:
            seen["whole"] += cell.isdigit()
            continue
        text = _plain(cell)
        point, comma = _WITH_POINT.fullmatch(text), _WITH_COMMA.fullmatch(text)
        if point and comma:
            seen["," if "," in text else "."] += 1
        elif point or comma:
            seen["point" if point else "comma"] += 1
        if seen["point"] + seen["comma"] >= _ENOUGH_VOTES or seen[","] + seen["."] >= _ENOUGH_DOUBTS:
            break
    if seen["point"] != seen["comma"]:
        return "point" if seen["point"] > seen["comma"] else "comma"
    if seen["."] and seen[","]:
        return None
    if seen[","]:  # every comma has three digits after it
        return "comma" if separator == ";" else "point" if separator == "," and seen["whole"] else None
    return None if seen["."] and separator == ";" else "point"
