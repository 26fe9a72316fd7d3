"""An opened flight log."""

import logging
from collections.abc import Iterator
from pathlib import Path

from ...edge.drone.sample import Sample

log = logging.getLogger(__name__)


class Flight:
    """A log that is read from disk on each pass, so its length costs no memory."""

    def __init__(self, path: Path, layout: str) -> None:
        self.path = path
        self.layout = layout
        self.warnings: list[str] = []

    def samples(self) -> Iterator[Sample]:
        """In order of time. No sample uses anything that was logged after it."""
        raise NotImplementedError

    def warn(self, message: str) -> None:
        """Once, however many passes are made."""
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning("%s: %s", self.path, message)
