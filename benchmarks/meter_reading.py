"""Time and memory to read simulated meter files, beside pandas when it is told their format."""

import json
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import read_meter

CLOCKS = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(1440)]
FILES = [("power", 10), ("counter", 10), ("workbook", 1), ("power", 30)]


def write_minutes(path: Path, years: int, form: str) -> None:
    random, total_kwh = np.random.default_rng(0), 0.0
    with path.open("w", encoding="utf-8") as stream:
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


def write_quarters_workbook(path: Path, years: int) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet, quarter = book.create_sheet(), timedelta(minutes=15)
    sheet.append(["Meter", "From", "To", "Usage (kWh)", "Status"])
    for index, kwh in enumerate(np.random.default_rng(0).uniform(5, 20, years * 365 * 96).round(3).tolist()):
        start = datetime(2010, 1, 1) + index * quarter
        sheet.append(["A-1", start, start + quarter, kwh, "valid"])
    book.save(path)


def read_with_edgecast(path: Path, _: str) -> int:
    try:
        return len(read_meter(path).load)
    except EdgecastError:
        return 0


def read_with_pandas(path: Path, form: str) -> int:
    import pandas as pd

    if form == "power":
        return len(pd.read_csv(path, parse_dates=["time"], date_format="%Y-%m-%d %H:%M:%S"))
    return len(pd.read_csv(path, sep=";", decimal=",", parse_dates=["Zeit"], date_format="%d/%m/%Y %H:%M"))


def measure(read: Callable[[Path, str], int], path: Path, form: str) -> dict[str, float]:
    """In a process of its own, so that the peak is this file's."""
    if read is read_with_pandas:
        import pandas  # noqa: F401  (neither reader's import is timed)
    started_s = time.process_time()
    length = read(path, form)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"length": length, "cpu_s": round(time.process_time() - started_s, 2), "peak_mb": round(peak_mb)}


def main() -> None:
    results: dict[str, object] = {}
    print(f"{'simulated file':<20}{'MB':>6}{'hours':>9}{'CPU s':>8}{'peak MB':>9}{'pandas s':>10}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1, None, (), 1) as pool:
        for form, years in FILES:
            path = Path(folder) / ("meter.xlsx" if form == "workbook" else "meter.csv")
            if form == "workbook":
                write_quarters_workbook(path, years)
            else:
                write_minutes(path, years, form)
            name, ours = f"{form}_{years}_years", pool.apply(measure, (read_with_edgecast, path, form))
            results[name] = row = {"hours": ours.pop("length"), **ours}
            line = f"{name:<20}{path.stat().st_size / 1e6:>6.0f}{row['hours'] or 'refused':>9}"
            line += f"{row['cpu_s']:>8}{row['peak_mb']:>9}"
            if row["hours"] and form != "workbook":
                row["pandas_cpu_s"] = pool.apply(measure, (read_with_pandas, path, form))["cpu_s"]
                line += f"{row['pandas_cpu_s']:>10}{row['cpu_s'] / row['pandas_cpu_s']:>7.2f}"
            print(line, flush=True)
    print(json.dumps(results))


if __name__ == "__main__":
    main()
