"""`--ring`: the range ring as GeoJSON or KML."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import click
import msgspec

from ...edge.files import write_atomically
from ..options import NEW_FILE

if TYPE_CHECKING:
    from ...edge.drone import DroneEstimator, Estimate, RangeRing
    from ...edge.drone.navigation.homing.reach import Outline, Place

_SUFFIXES = ".geojson", ".json", ".kml"
_COLOURS = {"likely": "e69f00", "safe": "009e73"}


def _check_suffix(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _SUFFIXES:
        raise click.BadParameter(f"{path.name} must end in .geojson or .kml")
    return path


ring_option = click.option(
    "--ring",
    "ring_path",
    type=NEW_FILE,
    callback=_check_suffix,
    help="Write where it could go and still get home to this .geojson or .kml file.",
)


class RingWatcher:
    """Keeps the ring of the last row up to `at_s`, or else of the furthest point from which it could still fly on."""

    def __init__(self, estimator: "DroneEstimator", at_s: float | None) -> None:
        self.ring: RangeRing | None = None
        self._estimator, self._at_s = estimator, at_s
        self._rank: tuple[float, ...] = ()

    def watch(self, estimates: Iterable["Estimate"]) -> Iterator["Estimate"]:
        for estimate in estimates:
            rank = self._rank_of(estimate)
            if rank > self._rank and (ring := self._estimator.range_ring()) and ring.time_s <= estimate.time_s:
                self.ring, self._rank = ring, rank
            yield estimate

    def _rank_of(self, estimate: "Estimate") -> tuple[float, ...]:
        from ...edge.drone.navigation.route import LocalFrame

        home, here = self._estimator.home, self._estimator.position
        if self._at_s is not None:
            return (math.floor(estimate.time_s),) if estimate.time_s <= self._at_s else ()
        if home is None or here is None:
            return ()
        distance_m = math.hypot(*LocalFrame(home.latitude, home.longitude).to_metres(*here[:2]))
        return estimate.advice is not None, bool(estimate.turn_home_in_s), round(distance_m)


def write_ring(path: Path, ring: "RangeRing") -> None:
    outlines = {name: _closed(outline) for name, outline in (("likely", ring.likely), ("safe", ring.safe)) if outline}
    places = {name: _point(place) for name, place in (("home", ring.home), ("vehicle", ring.vehicle))}
    encode = _kml if path.suffix.lower() == ".kml" else _geojson
    write_atomically(path, encode(outlines, places, round(ring.time_s, 1)))


def _point(place: "Place") -> list[float]:
    return [round(place[1], 6), round(place[0], 6)]


def _closed(outline: "Outline") -> list[list[float]]:
    """Anticlockwise, as both formats ask, and in one piece across the 180th meridian."""
    first = outline[0][1]
    places = [(latitude, first + (longitude - first + 180) % 360 - 180) for latitude, longitude in reversed(outline)]
    return [_point(place) for place in (*places, places[0])]


def _geojson(outlines: dict[str, list[list[float]]], places: dict[str, list[float]], time_s: float) -> bytes:
    def feature(name: str, kind: str, coordinates: object, **style: str) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "properties": {"name": name, "time_s": time_s, **style}, "geometry": geometry}

    features = [feature(name, "Polygon", [points], stroke="#" + _COLOURS[name]) for name, points in outlines.items()]
    features += [feature(name, "Point", point) for name, point in places.items()]
    return msgspec.json.encode({"type": "FeatureCollection", "features": features}) + b"\n"


def _kml(outlines: dict[str, list[list[float]]], places: dict[str, list[float]], time_s: float) -> bytes:
    def add(parent: ElementTree.Element, tags: str, text: str | None = None) -> ElementTree.Element:
        for tag in tags.split("/"):
            parent = ElementTree.SubElement(parent, tag)
        parent.text = text
        return parent

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", f"Range ring at {time_s:g} s")
    for name, points in outlines.items():
        mark, blue_green_red = add(document, "Placemark"), bytes.fromhex(_COLOURS[name])[::-1].hex()
        add(mark, "name", name)
        style = add(mark, "Style")
        add(style, "LineStyle/color", "ff" + blue_green_red)
        add(style, "PolyStyle/color", "30" + blue_green_red)
        add(mark, "Polygon/outerBoundaryIs/LinearRing/coordinates", " ".join(f"{x:.6f},{y:.6f}" for x, y in points))
    for name, (x, y) in places.items():
        mark = add(document, "Placemark")
        add(mark, "name", name)
        add(mark, "Point/coordinates", f"{x:.6f},{y:.6f}")
    content: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"
