"""200 kills of the gateway, and what they cost: python benchmarks/gateway_kills.py

A counter and an interval meter send quarter-hours as fast as they are acknowledged. The process gets SIGKILL at a
random moment: 150 times while it takes readings, and 50 times just after it has begun to migrate the first release's
database. Then every hour and demand interval is compared with what was sent, and every released row with its original.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.kills import kill_during_migration, kill_during_writes


def main() -> None:
    print(f"{'during':10} {'kills':>6} {'inside a write':>15} {'readings acknowledged':>22} {'rows lost or wrong':>19}")
    wrong_rows = 0
    for name, trial, kills in ("writes", kill_during_writes, 150), ("migration", kill_during_migration, 50):
        with tempfile.TemporaryDirectory() as folder:
            found = trial(Path(folder), kills)
        print(f"{name:10} {found.kills:6} {found.in_a_write:15} {found.acknowledged:22} {found.wrong_rows:19}")
        wrong_rows += found.wrong_rows
    sys.exit(bool(wrong_rows))


if __name__ == "__main__":
    main()
