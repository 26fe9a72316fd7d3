"""Time and memory to read simulated one-minute meter files of one and ten years."""

import json
import multiprocessing
import resource
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import read_meter

CLOCKS = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(1440)]


def write_minutes(path: Path, years: int, form: str) -> None:
    random, total_kwh = np.random.default_rng(0), 0.0
    with path.open("w") as stream:
        stream.write("time,kW\n" if form == "power" else "Zeit;Zählerstand (kWh)\n")
        for day in (date(2010, 1, 1) + timedelta(days=index) for index in range(365 * years)):
            power_kw = random.uniform(20, 80, len(CLOCKS))
            if form == "power":
                stream.writelines(map(f"{day} {{}}:00,{{:.3f}}\n".format, CLOCKS, power_kw.tolist()))
            else:
                totals_kwh = total_kwh + power_kw.cumsum() / 60
                lines = map(f"{day:%d/%m/%Y} {{}};{{:.2f}}\n".format, CLOCKS, totals_kwh.tolist())
                stream.write("".join(lines).replace(".", ","))
                total_kwh = totals_kwh[-1]


def measure(path: Path) -> dict[str, float]:
    """In a process of its own, so that the peak is this file's."""
    started_s = time.process_time()
    try:
        hours = len(read_meter(path).load)
    except EdgecastError:
        hours = 0
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"hours": hours, "cpu_s": round(time.process_time() - started_s, 2), "peak_mb": round(peak_mb)}


def main() -> None:
    results: dict[str, object] = {}
    print(f"{'simulated file':<24}{'MB':>6}{'hours':>8}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1, None, (), 1) as pool:
        path = Path(folder) / "meter.csv"
        for form, years in [("power", 1), ("power", 10), ("counter", 1), ("counter", 10), ("power", 30)]:
            write_minutes(path, years, form)
            name = f"{form}_{years}_years"
            results[name] = row = pool.apply(measure, (path,))
            size_mb, hours = path.stat().st_size / 1e6, row["hours"] or "refused"
            print(f"{name:<24}{size_mb:>6.0f}{hours:>8}{row['cpu_s']:>8}{row['peak_mb']:>9}", flush=True)
    print(json.dumps(results))


if __name__ == "__main__":
    main()
