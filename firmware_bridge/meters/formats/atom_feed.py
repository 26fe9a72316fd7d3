"""The entries of a Green Button feed, streamed. A document type is refused, so no entity is expanded or fetched."""

import math
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ....edge.errors import EdgecastError
from ...delimited.table import MAX_ROWS
from ...delimited.text import HEAD_BYTES, open_text

MAX_ENTRIES = 500_000
_MAX_DEPTH = 40
_MAX_TEXT = 100
_MAX_LINKS = 100
_KINDS = {"UsagePoint", "MeterReading", "ReadingType"}
# The fields that are read, by the element that holds them. Bills and summaries use the same names.
_FIELDS = {
    "ReadingType": {"commodity", "flowDirection", "intervalLength", "powerOfTenMultiplier", "uom"},
    "ServiceCategory": {"kind"},
    "LocalTimeParameters": {"tzOffset", "dstOffset", "dstStartRule", "dstEndRule"},
    "timePeriod": {"duration"},
}
_READING = {("timePeriod", "start"): 0, ("IntervalReading", "value"): 1, ("ReadingQuality", "quality"): 2}


@dataclass(eq=False)
class Entry:
    number: int
    line: int
    kinds: set[str] = field(default_factory=set)
    links: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # by relation
    fields: dict[str, str] = field(default_factory=dict)  # the first of each name
    readings: "array[float]" = field(default_factory=lambda: array("d"))  # start, value, quality, start, ...


def read_entries(path: Path, encoding: str, member: str | None) -> list[Entry]:
    reader = _Reader(path)
    try:
        with open_text(path, encoding, member, is_markup=True) as stream:
            text = stream.read(HEAD_BYTES).lstrip()
            while text:
                reader.parser.Parse(text)
                text = stream.read(HEAD_BYTES)
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise EdgecastError(f"{path} is damaged or cut-off XML ({error}): download it again") from error
    return reader.entries


class _Reader:
    def __init__(self, path: Path) -> None:
        self.entries = [Entry(0, 1)]
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._refuse_document_type
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._add_text
        self._path, self._open, self._text = path, [""], ""
        self._reading, self._readings = [math.nan, math.nan, 0.0], 0

    def _refuse_document_type(self, *_: object) -> None:
        raise EdgecastError(
            f"{self._path} is a web page, or XML with a DOCTYPE, which Green Button files never have: "
            "download the data as Green Button XML or CSV"
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, entry, self._text = tag.rpartition(":")[2], self.entries[-1], ""
        self._open.append(name)
        if len(self._open) > _MAX_DEPTH or len(self.entries) > MAX_ENTRIES or self._readings > MAX_ROWS:
            raise EdgecastError(
                f"{self._path} has over {MAX_ROWS:,} readings, {MAX_ENTRIES:,} entries or {_MAX_DEPTH} levels, "
                "the limit: download a shorter span"
            )
        if name == "entry":
            self.entries.append(Entry(len(self.entries), self.parser.CurrentLineNumber))
        elif name == "link" and (relation := attributes.get("rel")) in ("self", "up", "related"):
            if len(entry.links[relation]) < _MAX_LINKS:
                entry.links[relation].add(attributes.get("href", "").strip().rstrip("/"))
        elif name == "IntervalReading":
            self._reading = [math.nan, math.nan, 0.0]
        elif name in _KINDS:
            entry.kinds.add(name)

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_MAX_TEXT]

    def _end(self, _: str) -> None:
        name, holder, entry = self._open.pop(), self._open[-1], self.entries[-1]
        if name == "IntervalReading":
            entry.readings.extend(self._reading)
            self._readings += 1
        elif (place := _READING.get((holder, name))) is not None:
            self._reading[place] = _number(self._text)
        elif name in _FIELDS.get(holder, ()):
            entry.fields.setdefault(name, self._text.strip())


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
