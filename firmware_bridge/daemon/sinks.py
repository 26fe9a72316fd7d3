"""Where the daemon's rows and state go. A disk that is slow or full must not hold up the estimates."""

import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from ...edge.errors import EdgecastError

log = logging.getLogger(__name__)

CLOSING_S = 3.0
REMINDER_S = 600.0
Content = TypeVar("Content")


class BackgroundWriter(Generic[Content]):
    """Calls `write` from a thread of its own. What fails, or does not fit in the backlog, is dropped."""

    def __init__(self, what: str, write: Callable[[Content], object], backlog: int) -> None:
        self.reader_has_left = False
        self._what, self._write = what, write
        self._backlog = backlog
        self._queue: queue.SimpleQueue[Content | None] = queue.SimpleQueue()
        self._has_overflowed = False
        self._thread = threading.Thread(target=self._run, name=what, daemon=True)
        self._thread.start()

    def put(self, content: Content) -> None:
        if self._queue.qsize() < self._backlog:
            self._queue.put(content)
        elif not self._has_overflowed:
            self._has_overflowed = True
            log.warning("writing %s is too slow, so some is dropped", self._what)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(CLOSING_S)

    def _run(self) -> None:
        quiet_until_s = 0.0
        while (content := self._queue.get()) is not None:
            try:
                self._write(content)
            except BrokenPipeError:
                self.reader_has_left = True
            except (OSError, EdgecastError) as error:
                if time.monotonic() >= quiet_until_s:
                    quiet_until_s = time.monotonic() + REMINDER_S
                    log.warning("cannot save %s (%s); the estimates go on", self._what, error)


class RowFile:
    """Appends whole lines, so that a restart adds to the file and a full disk leaves no half row."""

    def __init__(self, path: Path, header: bytes) -> None:
        self._path, self._header = path, header
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_file():
                self._mend()
        except OSError as error:
            log.warning("cannot prepare %s: %s", path, error.strerror)

    def append(self, lines: bytes) -> None:
        """The file is opened each time, so it may be moved away or deleted while the daemon runs."""
        with self._path.open("ab", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            content = lines if size else self._header + lines
            try:
                while content:
                    content = content[file.write(content) :]
            except OSError:
                if self._path.is_file():
                    file.truncate(size)
                raise

    def _mend(self) -> None:
        with self._path.open("r+b") as file:
            expected = self._header or b'{"time_s":'
            if not expected.startswith(file.read(len(expected))):
                raise EdgecastError(f"{self._path} holds something other than the daemon's rows: choose another file")
            start = file.seek(max(file.seek(0, os.SEEK_END) - (1 << 16), 0))
            file.truncate(start + file.read().rfind(b"\n") + 1)  # a loss of power may have left half a row


def write_to_stdout(lines: bytes) -> None:
    """Past Python's buffer, whose lock a stalled pipe would hold while the interpreter tries to exit."""
    while lines:
        lines = lines[os.write(sys.stdout.fileno(), lines) :]
