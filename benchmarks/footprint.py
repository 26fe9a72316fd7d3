"""Disk, start time and memory of each install, in a fresh environment. The inputs are simulated. Linux only."""

import json
import statistics
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.simulation.flight_logs import write_simulated_flights
from edgecast.firmware_bridge.simulation.office import write_simulated_files
from edgecast.trainer.results.table import Table

CHECKOUT = Path(__file__).parents[1]
ROUNDS = 5
FIRST_ESTIMATE = """
from edgecast.edge import load_bundle
from edgecast.edge.drone import DroneEstimator, DroneSettings, Sample
DroneEstimator(load_bundle("drone"), DroneSettings()).push(Sample(0.0, 16.7, 0.4))
"""
# Each extra, and the job that is timed with it. benchmarks/gateway.py times the gateway.
JOBS = {
    "base": ["-c", FIRST_ESTIMATE],
    "drone": ["-m", "edgecast.cli", "replay", "simulated-01.csv", "--battery-wh", "74"],
    "building": ["-m", "edgecast.cli", "forecast", "{meter}", "--timezone", "Europe/Rome", "--country", "IT"],
    "gateway": None,
}
# A child inherits its parent's peak memory, so a bare interpreter starts each job.
LAUNCHER = """
import resource, subprocess, sys, time
started_s = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - started_s, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
"""


def size_mb(folder: Path) -> float:
    return sum(path.lstat().st_size for path in folder.rglob("*")) / 1e6


def measure(extra: str, arguments: list[str] | None, wheel: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder)
        python = str(Path(folder) / "bin/python")
        requirement = str(wheel) if extra == "base" else f"{wheel}[{extra}]"
        pip("--python", python, "install", "--constraint", str(CHECKOUT / "requirements.txt"), requirement)
        costs = {"disk_mb": size_mb(Path(folder) / "lib")}
        if arguments:
            command = [python, "-c", LAUNCHER, python, *arguments]
            runs = [subprocess.check_output(command, cwd=wheel.parent).split() for _ in range(ROUNDS)]
            costs["time_s"], costs["memory_mb"] = (
                statistics.median(map(float, each)) for each in zip(*runs, strict=True)
            )
        return costs


def pip(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments], check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pip("wheel", "--no-deps", "--wheel-dir", name, str(CHECKOUT))
        (wheel,) = folder.glob("*.whl")
        write_simulated_flights(folder, 1)
        meter, _ = write_simulated_files(folder, 1_741_000_000 // 3600 * 3600, 24 * 365, make_calendar("Europe/Rome"))
        rows = {
            extra: measure(extra, job and [part.replace("{meter}", str(meter)) for part in job], wheel)
            for extra, job in JOBS.items()
        }
    print(Table.from_records("install", rows).text())
    print(json.dumps({extra: {key: round(cost, 2) for key, cost in row.items()} for extra, row in rows.items()}))


if __name__ == "__main__":
    main()
