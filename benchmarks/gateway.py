"""The gateway's hourly work for 100 to 1,000 meters: python benchmarks/gateway.py

Each size runs the whole service in a process of its own, on one core, serving HTTP, BACnet and Modbus on loopback,
with three weeks of a real office's load for each meter. Timed: a reading from every meter, then every forecast made,
scored, encoded, published and saved. The figure is the median of three hours.
"""

import asyncio
import json
import os
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from public_data import data_folder

from edgecast.edge.building.calendar import HOUR_S
from edgecast.firmware_bridge.gateway.config.document import load_config
from edgecast.firmware_bridge.gateway.engine import Gateway
from edgecast.firmware_bridge.gateway.service import serve

SIZES = (100, 300, 1000)
OFFICES = 10
HISTORY_HOURS = 21 * 24
TIMED_HOURS = 3
ZONE = "America/Phoenix"
NOW_S = 1_447_174_800  # 2015-11-10 10:00 there


class Finished(Exception):
    pass


def write_config(folder: Path, meters: int) -> Path:
    lines = [f'timezone = "{ZONE}"', 'country = "US"', 'database = "gateway.db"']
    lines += ['http = {listen = "127.0.0.1:0"}', 'modbus = {listen = "127.0.0.1:0"}']
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        lines.append(f'bacnet = {{device_id = 1, address = "127.0.0.1/32", port = {probe.getsockname()[1]}}}')
    meter = '[[meter]]\nname = "m{}"\nunit = "kWh"\nreadings = "interval"\ninterval_s = 3600\nsource.protocol = "http"'
    (folder / "gateway.toml").write_text("\n".join([*lines, *map(meter.format, range(meters))]))
    return folder / "gateway.toml"


def fill_history(path: Path) -> None:
    """Load, weather and two weeks of past predictions, for which the load itself stands in."""
    from edgecast.edge.building import WEATHER_VARIABLES
    from edgecast.firmware_bridge.meters import MeterOptions, read_meter, read_weather

    folder, options = data_folder("building/bdg1"), MeterOptions(timezone=ZONE)
    start_s = NOW_S - HISTORY_HOURS * HOUR_S
    files = sorted((folder / "meters").glob("Office_A*"))[:OFFICES]
    loads = [read_meter(file, options).load.window(start_s, HISTORY_HOURS).values for file in files]
    weather = read_weather(folder / "weather" / "weather0.csv.gz", options).window(start_s, HISTORY_HOURS)
    with closing(Gateway(load_config(path), clock=lambda: NOW_S)) as gateway:
        list(gateway.update())  # so that the predictions below count as this model's
        for variable, values in zip(WEATHER_VARIABLES, weather.values.T, strict=True):
            gateway.history.write("measured", variable, start_s, values)
        for index, meter in enumerate(gateway.config.meters):
            gateway.history.write("measured", meter.name, start_s, loads[index % len(loads)])
            gateway.history.write("predicted", meter.name, start_s, loads[index % len(loads)])


def measure(path: Path) -> dict[str, float]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    now_s, cpu_s, result = NOW_S, [], {}

    async def live_through_hours() -> None:
        nonlocal now_s
        result["start_cpu_s"] = time.process_time()
        for _ in range(TIMED_HOURS):
            started_s = time.process_time()
            now_s += HOUR_S
            for name, outlook in gateway.outlooks.items():
                gateway.record(name, outlook.forecast.forecast_kwh.item(0), now_s)
            while gateway.outlooks[name].forecast.origin_s != now_s:
                await asyncio.sleep(0.05)
            outlooks = gateway.outlooks.values()
            assert gateway.store.save() and all(o.json and o.score and o.method == "model" for o in outlooks)
            cpu_s.append(time.process_time() - started_s)
        raise Finished

    with closing(Gateway(load_config(path), "cpu", lambda: now_s)) as gateway, suppress(Finished):
        asyncio.run(serve(gateway, live_through_hours))
    peak_kb = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]  # ru_maxrss counts the parent
    return {"hour_cpu_s": statistics.median(cpu_s), **result, "peak_mb": int(peak_kb) * 1024 / 1e6}


def main() -> None:
    results = {}
    print(f"{'meters':>7} {'an hour, s':>11} {'a meter, ms':>12} {'start, s':>9} {'peak, MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        for meters in SIZES:
            path = write_config(Path(tempfile.mkdtemp(dir=folder)), meters)
            fill_history(path)
            done = subprocess.run([sys.executable, __file__, path], stdout=subprocess.PIPE, check=True)
            result = results[meters] = json.loads(done.stdout)
            hour_s, start_s, peak_mb = result.values()
            shown = f"{hour_s:11.2f} {1000 * hour_s / meters:12.2f} {start_s:9.1f} {peak_mb:9.0f}"
            print(f"{meters:7} {shown}", flush=True)
    print(json.dumps(results))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(Path(sys.argv[1]))))
    else:
        main()
