"""The airspeed that edgecast learns from lean, against the anemometer on a real Matrice 100.

Usage: EDGECAST_DATA=... python benchmarks/wind.py [--split validation]

The estimator is never shown the anemometer. Each second of level flight is scored, and flights count equally.
"""

import argparse
import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from public_data import data_folder

from edgecast.edge import Bundle, load_bundle
from edgecast.edge.arrays import Floats
from edgecast.edge.drone import DroneEstimator
from edgecast.edge.drone.navigation.wind import blowing_from
from edgecast.firmware_bridge.flights import read_flight
from edgecast.trainer.results.table import Table

LEVEL_M_S, MOVING_M_S = 1.0, 2.0  # in a climb or a hover, the anemometer reads mostly the rotors' own wash
LEAST_SECONDS = 20


def airspeeds(model: Bundle, path: Path) -> tuple[Floats, float]:
    """A row a second of the anemometer, the ground speed and the learned airspeed; and the top airspeed at the end."""
    estimator, seconds = DroneEstimator(model), dict[int, list[tuple[float, float, float]]]()
    for sample in read_flight(path).samples():
        row = estimator.push(replace(sample, airspeed_m_s=None))
        ground_m_s = complex(sample.velocity_east_m_s or 0.0, sample.velocity_north_m_s or 0.0)
        is_cruising = abs(ground_m_s) > MOVING_M_S and abs(sample.velocity_up_m_s or 0.0) < LEVEL_M_S
        if is_cruising and sample.airspeed_m_s and row.wind_m_s is not None and row.wind_from_deg is not None:
            air_m_s = ground_m_s - blowing_from(row.wind_from_deg, row.wind_m_s)
            seconds.setdefault(int(sample.time_s), []).append((sample.airspeed_m_s, abs(ground_m_s), abs(air_m_s)))
    top_m_s = estimator.facts()["top_airspeed_m_s"].value
    assert isinstance(top_m_s, float)
    return np.array([np.mean(readings, axis=0) for readings in seconds.values()]), top_m_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--split", default="test", choices=("train", "validation", "test"))
    split, folder, model = parser.parse_args().split, data_folder("drone/cmu-m100"), load_bundle("drone")
    with (folder / "split.csv").open(newline="") as file:
        paths = [folder / row["file"] for row in csv.DictReader(file) if row["split"] == split]
    flights = [flight for path in paths if len((flight := airspeeds(model, path))[0]) >= LEAST_SECONDS]
    rows = []
    for name, column in (("ground speed, as if in still air", 1), ("learned from lean", 2)):
        errors = [seconds[:, column] - seconds[:, 0] for seconds, _ in flights]
        rows.append((name, *np.mean([(abs(error).mean(), error.mean(), error.std()) for error in errors], axis=0)))
    print(Table(["airspeed", "mean_error_m_s", "bias_m_s", "sd_m_s"], rows).text())
    low, middle, high = np.percentile([top_m_s for _, top_m_s in flights], (10, 50, 90))
    print(f"{len(flights)} flights. Top airspeed: median {middle:.1f} m/s, and {low:.1f} to {high:.1f} in 8 of 10.")


if __name__ == "__main__":
    main()
