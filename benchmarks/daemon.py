"""What the daemon costs: CPU and memory at 50 Hz, time to its first row, and memory over ten simulated hours.

Run on Linux: python benchmarks/daemon.py [--hours 10] [--seconds 60]
"""

import argparse
import json
import logging
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import msgspec

from edgecast.edge.bundle import load_for_task
from edgecast.edge.drone import Sample
from edgecast.edge.drone.estimate import COLUMNS
from edgecast.firmware_bridge.daemon.session import Daemon
from edgecast.firmware_bridge.delimited.result_rows import RowEncoder
from edgecast.firmware_bridge.simulation import playback
from edgecast.firmware_bridge.simulation.autopilot import SimulatedVehicle
from edgecast.firmware_bridge.simulation.guided import GuidedFlight

RATE_HZ = 50.0
SETTLING_S = 20.0
STARTS = 5


def status_mb(key: str, pid: int | str = "self") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(key))


def cpu_s(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def start_daemon(folder: Path, *extra_flags: str) -> tuple[subprocess.Popen[bytes], int, float]:
    """The process, its port, and the seconds until its first row was in the file."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    output = folder / "rows.jsonl"
    output.unlink(missing_ok=True)
    flags = "--connect", f"udpin:127.0.0.1:{port}", "-o", str(output), "--state", str(folder / "state.json")
    started_s = time.monotonic()
    command = [sys.executable, "-m", "edgecast.cli", "daemon", *flags, *extra_flags]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    while not (output.exists() and output.stat().st_size):
        if process.poll() is not None:
            sys.exit("the daemon did not start")
        time.sleep(0.01)
    return process, port, time.monotonic() - started_s


def live(folder: Path, seconds: float, *flags: str) -> dict[str, float]:
    """A real process, fed over UDP in real time with battery and position both at 50 Hz, on a mission."""
    first_rows_s = []
    for _ in range(STARTS - 1):
        process, _, first_row_s = start_daemon(folder, *flags)
        first_rows_s.append(first_row_s)
        process.terminate()
        process.wait()
    process, port, first_row_s = start_daemon(folder, *flags)
    vehicle, marks = SimulatedVehicle("px4"), []
    vehicle.rates_hz |= {"BATTERY_STATUS": RATE_HZ, "GLOBAL_POSITION_INT": RATE_HZ}

    def samples() -> Iterator[Sample]:
        flight = playback.piloted(vehicle, GuidedFlight.along(playback.built_in_mission()), rate_hz=RATE_HZ)
        for sample in takewhile(lambda sample: sample.time_s < SETTLING_S + seconds, flight):
            if sample.time_s >= SETTLING_S and not marks:
                marks.append((time.monotonic(), cpu_s(process.pid)))
            yield sample

    try:
        address = playback.loopback_address(f"udpout:127.0.0.1:{port}")
        playback.run_simulation(playback.as_frames(vehicle, samples()), vehicle, address, None, 1.0)
        share = (cpu_s(process.pid) - marks[0][1]) / (time.monotonic() - marks[0][0])
        peak_mb = status_mb("VmHWM", process.pid)
    finally:
        process.terminate()
        process.wait()
    if json.loads((folder / "rows.jsonl").read_text().splitlines()[-1])["route_wh"] is None:
        sys.exit("the daemon was not following the mission, so its cost was not measured")
    return {
        "cpu_pct": 100 * share,
        "peak_mb": peak_mb,
        "first_row_s": sorted([*first_rows_s, first_row_s])[STARTS // 2],
    }


def soak(hours: float) -> dict[str, float]:
    """The daemon's state class in simulated time at 5 Hz, flight after flight, with a reboot and a new pack between."""
    daemon, vehicle = Daemon(load_for_task("drone", None)), SimulatedVehicle("ardupilot")
    encoder, replies, resident_mb, start_s, rows = RowEncoder(COLUMNS, "jsonl"), b"", [], 0.0, 0
    while start_s < hours * 3600:
        vehicle.reboot()
        flight = GuidedFlight.along(playback.built_in_mission())
        for step, sample in enumerate(playback.piloted(vehicle, flight, rate_hz=5.0)):
            now_s = start_s + sample.time_s
            rows += len([encoder.line(row.row()) for row in daemon.receive(replies + vehicle.send(sample), now_s)])
            replies = vehicle.receive(daemon.transmit(now_s))
            if step % 10 == 0:
                msgspec.json.encode(daemon.snapshot())
        start_s = now_s + 60
        resident_mb.append(status_mb("VmRSS"))
    return {"soak_rows": rows, "after_first_flight_mb": resident_mb[0], "at_end_mb": resident_mb[-1]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10.0, help="simulated")
    parser.add_argument("--seconds", type=float, default=60.0, help="of real time, over which CPU is measured")
    options = parser.parse_args()
    logging.getLogger("edgecast").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        results = live(Path(folder), options.seconds) | soak(options.hours)
    with tempfile.TemporaryDirectory() as folder:
        with_page = live(Path(folder), options.seconds, "--http", "127.0.0.1:0")
    results |= {f"with_page_{name}": value for name, value in with_page.items()}
    for name, value in results.items():
        print(f"{name:24}{value:12.2f}")
    print(json.dumps({name: round(value, 2) for name, value in results.items()}))


if __name__ == "__main__":
    main()
