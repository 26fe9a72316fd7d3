"""What was understood from a flight log."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from typing import Any

from ...edge.drone.estimator import DroneEstimator
from ...edge.drone.sample import Sample
from ...edge.energy import EnergyCounter
from ..telemetry.events import Feed
from .flight import Flight
from .known_layouts import OWN_COLUMNS
from .layouts import REQUIRED


def describe_flight(flight: Flight, estimator: DroneEstimator | None = None) -> dict[str, Any]:
    """Plain values for `inspect`. `known_pct` is the share of samples that have each optional field.

    A new `estimator` is run through the flight, and adds the settings that it ends with.
    """
    summary = _figures(flight, _feeding(flight, Feed(estimator)) if estimator else flight.samples())
    if estimator is None:
        return summary | {"warnings": list(flight.warnings)}
    facts = estimator.facts()
    for name in ("cells", "chemistry"):
        fact = facts.get(name)
        summary |= {name: fact and fact.value, f"{name}_source": fact and fact.source}
    settings = {name: asdict(fact) for name, fact in facts.items()}
    return summary | {"settings": settings, "warnings": [*flight.warnings, *estimator.warnings]}


def _feeding(flight: Flight, feed: Feed) -> Iterator[Sample]:
    for event in flight.events():
        feed.push(event)
        if isinstance(event, Sample):
            yield event


def _figures(flight: Flight, samples: Iterator[Sample]) -> dict[str, Any]:
    optional = OWN_COLUMNS[len(REQUIRED) :]
    energy = EnergyCounter()
    known: Counter[str] = Counter()
    first = last = next(samples)
    count, longest_gap_s, peak_power_w = 0, 0.0, first.power_w
    for sample in chain([first], samples):
        energy.add(sample.time_s, sample.power_w)
        known.update(field for field in optional if getattr(sample, field) is not None)
        longest_gap_s = max(longest_gap_s, sample.time_s - last.time_s)
        peak_power_w = max(peak_power_w, sample.power_w)
        count, last = count + 1, sample
    return {
        "kind": "flight",
        "layout": flight.layout,
        "samples": count,
        "duration_s": round(last.time_s - first.time_s, 3),
        "longest_gap_s": round(longest_gap_s, 3),
        "energy_wh": round(energy.energy_wh, 6),
        "peak_power_w": round(peak_power_w, 1),
        "first_voltage_v": round(first.voltage_v, 3),
        "last_voltage_v": round(last.voltage_v, 3),
        "known_pct": {field: round(100 * known[field] / count, 1) for field in optional if known[field]},
    }
