"""Where the files of released format versions are kept."""

from pathlib import Path

STORED = Path(__file__).parents[1] / "stored"
