"""Green Button XML, North America's download of interval data (NAESB's ESPI, in an Atom feed)."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from ....edge.errors import EdgecastError
from ...delimited import Table
from ..times.wall_clock import zone_with_offsets
from .atom_feed import Entry, read_entries
from .column_arrays import Column
from .frame import Frame, Run, frame_of_runs

# ESPI's codes, in the words that a table would use.
_FLOWS = {"1": "import", "19": "export", "4": "net"}
_UNITS = {"72": "Wh", "38": "W", "73": "VArh", "63": "VAr", "71": "VAh", "61": "VA", "29": "volts", "5": "amps"}
_UNITS |= {"169": "therms", "42": "m³", "119": "cubic feet", "128": "gallons", "134": "litres", "132": "BTU"}
_SERVICES = {"0": "electricity", "1": "gas", "2": "water", "4": "district heat", "5": "district heat"}
_COMMODITIES = {"1": "electricity", "2": "electricity", "7": "gas", "8": "gas", "9": "water", "10": "steam"}
_QUALITIES = {8: "estimated", 9: "estimated", 10: "failed checks", 12: "estimated"}
_TIMES_S = (0, 4e9)


def read_green_button(path: Path, encoding: str, member: str | None, zone: tzinfo | None) -> Frame:
    entries = read_entries(path, encoding, member)
    blocks = [entry for entry in entries if entry.readings]
    if not blocks:
        raise EdgecastError(
            f"{path} holds XML or HTML with no Green Button interval readings: download hourly or finer usage, "
            "as Green Button XML or CSV"
        )
    feed, runs, values, qualities = _Feed(entries), [], [], []
    for block in blocks:
        starts_s, read, quality = np.frombuffer(block.readings).reshape(-1, 3).T
        if not np.all((starts_s > _TIMES_S[0]) & (starts_s < _TIMES_S[1])):
            raise EdgecastError(f"{path}, line {block.line}: a reading here has no start in seconds since 1970")
        labels, power_of_ten = feed.describe(block, path)
        runs.append(Run(block.line, starts_s, labels))
        values.append(read * 10.0**power_of_ten)
        qualities.append(quality)
    codes, places = np.unique(np.concatenate(qualities), return_inverse=True)
    columns = [
        Column.of_numbers("value", np.concatenate(values)),
        Column.of_labels("quality", [_QUALITIES.get(code, "") for code in codes.tolist()], places),
    ]
    clock = next((entry.fields for entry in entries if "tzOffset" in entry.fields), {})
    zone = zone or _zone(clock, datetime.fromtimestamp(runs[-1].starts_s[-1], timezone.utc).year)
    return frame_of_runs(Table(path, (), 0, (), encoding, "", member), "Green Button", zone, runs, columns)


class _Feed:
    """Entries point to each other: a usage point to its meter readings, and those to a type and to blocks."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._points, self._meter_readings, self._types = (
            [entry for entry in entries if kind in entry.kinds]
            for kind in ("UsagePoint", "MeterReading", "ReadingType")
        )

    def describe(self, block: Entry, path: Path) -> tuple[dict[str, str], int]:
        reading = _owner(block, self._meter_readings)
        linked = [entry for entry in self._types if reading and entry.links["self"] & reading.links["related"]]
        kind = linked[0] if linked else self._unlinked_type(block, reading)
        if kind is None:
            raise EdgecastError(f"{path}, line {block.line}: no ReadingType gives these readings' unit")
        point, fields = _owner(reading or block, self._points), kind.fields
        if not re.fullmatch(r"[-+]?1?\d", power_of_ten := fields.get("powerOfTenMultiplier") or "0"):
            raise EdgecastError(f"{path}, line {kind.line}: the powerOfTenMultiplier is not a small whole number")
        service = _SERVICES.get(point.fields.get("kind", "")) if point else None
        unit = fields.get("uom") or "72"
        labels = {
            "meter": f"meter {self._points.index(point) + 1}" if point and len(self._points) > 1 else "",
            "commodity": service or _COMMODITIES.get(fields.get("commodity", ""), ""),
            "flow": _FLOWS.get(fields.get("flowDirection", ""), "usage"),
            "unit": _UNITS.get(unit, f"other measure {unit[:9]}"),
            "interval": f"every {block.fields.get('duration') or fields.get('intervalLength') or '?'} s",
        }
        return labels, int(power_of_ten)

    def _unlinked_type(self, block: Entry, reading: Entry | None) -> Entry | None:
        """Where the links are broken, types come in the order of their meter readings, or before their blocks."""
        if reading and len(self._types) == len(self._meter_readings):
            return self._types[self._meter_readings.index(reading)]
        return _last_before(block, self._types)


def _owner(entry: Entry, owners: Sequence[Entry]) -> Entry | None:
    addresses = entry.links["self"] | entry.links["up"]
    for owner in owners:
        below = tuple(f"{address}/" for address in owner.links["self"])
        if addresses & owner.links["related"] or any(address.startswith(below) for address in addresses):
            return owner
    return _last_before(entry, owners)


def _last_before(entry: Entry, others: Sequence[Entry]) -> Entry | None:
    return next((other for other in reversed(others) if other.number <= entry.number), others[0] if others else None)


def _zone(clock: dict[str, str], year: int) -> tzinfo | None:
    """One with the feed's offsets, whose summer time starts and ends in the months of the feed's rules."""
    try:
        standard_s, shift_s = int(clock["tzOffset"]), int(clock.get("dstOffset") or 0)
        months = [int(clock.get(rule) or "F", 16) >> 28 for rule in ("dstStartRule", "dstEndRule")]
    except (KeyError, ValueError):
        return None
    if abs(standard_s) + abs(shift_s) > 15 * 3600:
        return None
    if not shift_s or not all(1 <= month <= 12 for month in months):
        return timezone(timedelta(seconds=standard_s))
    firsts = [datetime(year, month, 1, tzinfo=timezone.utc) for month in months]
    times_s = np.array([(first + timedelta(days)).timestamp() for first in firsts for days in (-2, 33)])
    return zone_with_offsets(times_s, standard_s + shift_s * np.array([0.0, 1, 1, 0]))
