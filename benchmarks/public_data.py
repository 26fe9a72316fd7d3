"""Where the benchmarks find the public data sets."""

import os
import sys
from pathlib import Path


def data_folder(name: str) -> Path:
    """`name` is a set's place under EDGECAST_DATA, such as "drone/cmu-m100"."""
    folder = Path(os.environ.get("EDGECAST_DATA", "")) / name
    if not folder.is_dir():
        sys.exit(f"set EDGECAST_DATA to the folder that holds {name}; docs/accuracy.md says where to get it")
    return folder.absolute()
