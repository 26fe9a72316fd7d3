"""How many hours the screen sets aside on real meters: meter_screen.py SITES_CSV..."""

import csv
import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from edgecast.edge.building.screen import Verdict, screen_history
from edgecast.firmware_bridge.meters import MeterOptions, read_meter


def count_hours(sites_csv: Path) -> Counter[Verdict]:
    counts: Counter[Verdict] = Counter()
    for site in csv.DictReader(sites_csv.read_text(encoding="utf-8").splitlines()):
        load = read_meter(sites_csv.parent / site["meter"], MeterOptions(timezone=site["timezone"])).load
        verdicts = screen_history(load.values).verdicts[np.isfinite(load.values)]
        counts.update({verdict: int(np.sum(verdicts == verdict)) for verdict in Verdict})
        if load.set_aside is not None:
            counts[Verdict.SPIKE] += int(np.isfinite(load.set_aside).sum())
    return counts


def main() -> None:
    counts = {path.parent.name: count_hours(path) for path in map(Path, sys.argv[1:])}
    counts["all"] = sum(counts.values(), Counter())
    shares = {name: round(100 - 100 * own[Verdict.BELIEVED] / own.total(), 4) for name, own in counts.items()}
    print(f"{'set':<18}" + "".join(f"{verdict.name.lower():>12}" for verdict in Verdict) + f"{'set aside':>12}")
    for name, own in counts.items():
        print(f"{name:<18}" + "".join(f"{own[verdict]:>12,}" for verdict in Verdict) + f"{shares[name]:>11.3f}%")
    print(json.dumps({"set_aside_percent": shares}))


if __name__ == "__main__":
    main()
