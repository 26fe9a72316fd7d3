"""Time to the landing voltage on the AMOVFLY flights, with and without a battery fit, beside the autopilots' methods.

Usage: EDGECAST_DATA=... python benchmarks/endurance.py [--model BUNDLE] [--split validation]

Without --model, the shipped power model is given a battery fitted to the flights that come before the scored split.
"""

import argparse
import csv
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs, to_builtins
from public_data import data_folder

from edgecast.edge import Bundle
from edgecast.edge.arrays import Floats
from edgecast.edge.bundle import load_for_task
from edgecast.edge.drone import DroneEstimator, DroneSettings, replay
from edgecast.edge.drone.battery.fit import BatteryFit
from edgecast.edge.energy import SECONDS_PER_HOUR, cumulative_energy_wh
from edgecast.firmware_bridge.flights import Flight, read_flight
from edgecast.trainer.drone.battery_fit import fit_battery
from edgecast.trainer.results.table import Table

CELLS, LANDING_CELL_V = 4, 3.6
SHORTEST_S, MARGIN_S, EVERY_S = 120, 30, 10
PX4_FILTER_S = 50.0


@dataclass(frozen=True)
class Drained:
    """A flight that reached the landing voltage. The arrays hold one value for each scored moment."""

    flight: Flight
    payload_g: float
    time_s: Floats
    left_s: Floats
    used_wh: Floats
    battery_pct: Floats
    filtered_w: Floats
    last_wh: float
    last_pct: float


def drained(rows: Sequence[dict[str, str]], folder: Path) -> Iterator[Drained]:
    for row in rows:
        flight = read_flight(folder / row["file"])
        logged = np.array([(s.time_s, s.voltage_v, s.power_w, s.battery_pct) for s in flight.samples()], np.float64)
        time_s, voltage_v, power_w, battery_pct = logged[np.isfinite(logged).all(axis=1)].T
        flying_s = time_s[power_w > 0.3 * np.quantile(power_w, 0.9)]
        clock_s = np.arange(flying_s[0], flying_s[-1])
        mean_v = np.convolve(np.interp(clock_s, time_s, voltage_v), np.full(10, 0.1), "valid")
        low = np.flatnonzero(mean_v <= CELLS * LANDING_CELL_V) + 9
        if len(low) == 0 or low[0] < SHORTEST_S:
            continue
        used_wh, pct = (np.interp(clock_s, time_s, v) for v in (cumulative_energy_wh(time_s, power_w), battery_pct))
        used_wh -= used_wh[0]
        end, at = low[0], np.arange(MARGIN_S, low[0] - MARGIN_S + 1, EVERY_S)
        filtered_w = [used_wh[MARGIN_S] / MARGIN_S * SECONDS_PER_HOUR]
        for second_w in np.diff(used_wh[MARGIN_S:]) * SECONDS_PER_HOUR:
            filtered_w.append(filtered_w[-1] + (second_w - filtered_w[-1]) / (PX4_FILTER_S + 1))
        moments = clock_s[at], end - at * 1.0, used_wh[at], pct[at], np.array(filtered_w)[at - MARGIN_S]
        yield Drained(flight, float(row["payload_g"]), *moments, used_wh[end], pct[end])


def baselines(training: Sequence[Drained], scored: Sequence[Drained]) -> dict[str, dict[str, float]]:
    """Each has its constants fitted to the training flights."""
    usable_wh, empty_pct = np.mean([d.last_wh for d in training]), np.median([d.last_pct for d in training])
    above_pct = np.concatenate([d.battery_pct - empty_pct for d in training])
    wh_per_pct = above_pct @ np.concatenate([d.last_wh - d.used_wh for d in training]) / (above_pct @ above_pct)

    def score(left_wh: Callable[[Drained], Floats]) -> dict[str, float]:
        misses_s = (np.maximum(left_wh(d), 0) / d.filtered_w * SECONDS_PER_HOUR - d.left_s for d in scored)
        return {"error_s": float(np.mean([abs(miss_s).mean() for miss_s in misses_s]))}

    return {
        "counting from full": score(lambda d: usable_wh - d.used_wh),
        "autopilot's percentage": score(lambda d: (d.battery_pct - empty_pct) * wh_per_pct),
    }


def replayed(model: Bundle, scored: Sequence[Drained]) -> dict[str, float]:
    scores = []
    for case in scored:
        settings = DroneSettings(payload_g=case.payload_g, cells=CELLS, landing_cell_v=LANDING_CELL_V)
        rows = replay(DroneEstimator(model, settings), case.flight.samples())
        table = np.array([(row.time_s, row.time_left_s, row.time_left_s_low) for row in rows], np.float64)
        _, left_s, low_s = table[np.searchsorted(table[:, 0], case.time_s, "right") - 1].T
        scores.append(np.mean([abs(left_s - case.left_s), 100 * (low_s <= case.left_s), case.left_s - low_s], axis=1))
    return dict(zip(("error_s", "low_held_pct", "low_slack_s"), np.mean(scores, axis=0).tolist(), strict=True))


def with_battery(model: Bundle, battery: BatteryFit | None) -> Bundle:
    card = structs.replace(model.card, calibration=model.card.calibration | {"battery": to_builtins(battery)})
    return replace(model, manifest=structs.replace(model.manifest, card=card))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--split", choices=("validation", "test"), default="test")
    arguments = parser.parse_args()
    folder = data_folder("drone/amovfly")
    rows = list(csv.DictReader((folder / "split.csv").read_text().splitlines()))
    earlier = [row for row in rows if row["split"] not in ("test", arguments.split)]
    scored = list(drained([row for row in rows if row["split"] == arguments.split], folder))

    shipped = load_for_task("drone", None)
    if arguments.model:
        fitted = load_for_task("drone", arguments.model)
    else:
        fitted = with_battery(shipped, fit_battery([read_flight(folder / row["file"]) for row in earlier]))
    results = baselines(list(drained(earlier, folder)), scored)
    results |= {"edgecast, untrained": replayed(shipped, scored), "edgecast, fitted": replayed(fitted, scored)}
    print(Table.from_records(f"{len(scored)} {arguments.split} flights", results).text())
    print(json.dumps(results))


if __name__ == "__main__":
    main()
