"""The record of what was done to a file on the way in."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from ...edge.errors import EdgecastError

log = logging.getLogger(__name__)


class NoHourlyLoadError(EdgecastError):
    """The table is about something else: gas, daily totals, or nothing with a time."""


@dataclass
class Notes:
    path: Path
    lines: list[str] = field(default_factory=list)
    is_quiet: bool = False  # for a trial, whose result may not be used

    def add(self, line: str) -> None:
        if line not in self.lines:
            self.lines.append(line)

    def warn(self, line: str) -> None:
        """For an assumption or a loss, which the user should hear of without running `inspect`."""
        if line not in self.lines and len(self.lines) < 20 and not self.is_quiet:
            log.warning("%s: %s", self.path, line)
        self.add(line)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more
