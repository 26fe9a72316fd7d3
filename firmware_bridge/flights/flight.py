"""An opened flight log."""

import gzip
import logging
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path

from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ..telemetry.events import Event

log = logging.getLogger(__name__)

CUT_OFF = "the log is cut off, as by a loss of power: using what it has"
DAMAGED = "part of the log is damaged, and was skipped"
NO_BATTERY = "has no battery voltage and current: check that a power module with a current sensor is set up"
GZIP_MARK = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 16


class Flight(ABC):
    """A log that is read from disk on each pass, so that its length costs next to no memory."""

    def __init__(self, path: Path, layout: str) -> None:
        self.path = path
        self.layout = layout
        self.warnings: list[str] = []

    def samples(self) -> Iterator[Sample]:
        """At least one, in order of time. No sample uses anything that was logged after it."""
        return (event for event in self.events() if isinstance(event, Sample))

    def events(self) -> Iterator[Event]:
        """The samples, and between them the home position, parameters and mission where the log has those."""
        has_samples = False
        for event in self._read():
            has_samples = has_samples or isinstance(event, Sample)
            yield event
        if not has_samples:
            raise EdgecastError(f"{self.path} {self._why_empty()}")

    @abstractmethod
    def _read(self) -> Iterator[Event]: ...

    def _why_empty(self) -> str:
        return "is cut off before its first battery reading" if CUT_OFF in self.warnings else NO_BATTERY

    def _warn(self, message: str) -> None:
        """Once, however many passes are made."""
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning("%s: %s", self.path, message)

    def _chunks(self) -> Iterator[bytes]:
        try:
            yield from read_chunks(self.path)
        except EOFError:
            self._warn(CUT_OFF)


def read_chunks(path: Path) -> Iterator[bytes]:
    """The bytes of a plain or gzipped file. EOFError follows the last of them if the archive is cut off."""
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MARK else file
            while chunk := stream.read1(_CHUNK_BYTES):
                yield chunk
    except (gzip.BadGzipFile, zlib.error) as error:
        raise EdgecastError(f"{path} is a damaged gzip file ({error}): copy it again") from error
    except OSError as error:
        raise EdgecastError(f"cannot read {path}: {error.strerror}") from error
