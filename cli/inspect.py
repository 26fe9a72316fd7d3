"""`edgecast inspect`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click
import msgspec

from ..edge.drone.facts import Fact
from .building.options import METER_OPTIONS, WEATHER_OPTIONS
from .drone.estimator_options import estimator_options, settings_from
from .drone.options import DATA_OPTIONS
from .options import EXISTING_FILE, json_option
from .output import print_json


@click.command()
@click.argument("path", metavar="FILE", type=EXISTING_FILE)
@json_option
@estimator_options
def inspect(path: Path, as_json: bool, mapping: Path | None, **flags: Any) -> None:
    """What was understood from a flight log, a vehicle's memory, a meter or weather file, or a bundle.

    Example: edgecast inspect meter.csv --timezone Europe/Rome
    """
    facts = _describe(path, mapping, flags)
    if as_json:
        print_json(facts)
    else:
        click.echo("\n".join(_lines(facts)))


inspect.params += [*DATA_OPTIONS, *METER_OPTIONS, *WEATHER_OPTIONS]


def _describe(path: Path, mapping: Path | None, flags: Mapping[str, Any]) -> Mapping[str, Any]:
    from ..edge.bundle import load_for_task, looks_like_bundle
    from ..edge.drone import DroneEstimator
    from ..edge.drone.battery.memory.file import describe_memory, looks_like_memory
    from ..firmware_bridge.flights import describe_flight, looks_like_flight, read_flight
    from ..firmware_bridge.flights.formats import is_about_flying
    from ..firmware_bridge.meters import MeterOptions, describe_file

    if looks_like_bundle(path):
        return _describe_bundle(path)
    if looks_like_memory(path):
        return describe_memory(path)
    if mapping or (not flags["columns"] and (looks_like_flight(path) or is_about_flying(path))):
        flight = read_flight(path, mapping)
        return describe_flight(flight, DroneEstimator(load_for_task("drone", None), settings_from(flags)))
    return describe_file(path, MeterOptions.from_flags(flags))


def _describe_bundle(path: Path) -> dict[str, Any]:
    from ..edge.bundle import load_bundle

    manifest = load_bundle(path).manifest
    card = msgspec.structs.asdict(manifest.card)
    graphs = {
        graph.file: {
            side: ", ".join(f"{t.name} {list(t.shape)}{f' ({t.unit})' * bool(t.unit)}" for t in tensors)
            for side, tensors in (("inputs", graph.inputs), ("outputs", graph.outputs))
        }
        for graph in manifest.graphs
    }
    return {"kind": "bundle", "format_version": manifest.format_version, **card, "graphs": graphs}


def _lines(facts: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in facts.items():
        if isinstance(value, Mapping) and value.keys() == {"value", "source", "origin"}:
            yield f"{indent}{key}: {_text(Fact(**value))}"
        elif isinstance(value, Mapping) and value:
            yield f"{indent}{key}:"
            yield from _lines(value, indent + "  ")
        elif isinstance(value, list | tuple) and value and all(isinstance(item, str) and " " in item for item in value):
            yield f"{indent}{key}:"
            yield from (f"{indent}  - {_text(item)}" for item in value)
        else:
            yield f"{indent}{key}: {_text(value)}"


def _text(value: object) -> str:
    if isinstance(value, list | tuple) and value:
        plain = all(isinstance(item, str | int | float) for item in value)
        return (
            ", ".join(map(_text, value))
            if plain and len(value) <= (24 if isinstance(value[0], str) else 100)
            else f"{len(value)} entries (see --json)"
        )
    if isinstance(value, float):
        return f"{value:.7g}"
    text = "none" if value in (None, "", [], (), {}) else str(value)
    return "".join(
        letter if letter.isprintable() else " " for letter in text
    )  # a file's text must not drive the terminal
