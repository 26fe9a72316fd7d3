"""The daemon's loop."""

import logging
import os
import re
import signal
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...edge.bundle import load_for_task
from ...edge.drone.battery.memory import MemoryFile
from ...edge.drone.estimate import COLUMNS
from ...edge.drone.navigation.mission import Mission
from ...edge.errors import EdgecastError
from ..delimited.result_rows import RowEncoder
from ..mavlink.link import Address, Link
from ..mavlink.signing import read_key
from ..route_files import read_route
from ..systemd import ServiceNotifier
from .config import DaemonConfig
from .keeper import Keeper
from .saved_state import HostTime, load_state
from .session import Daemon
from .sinks import BackgroundWriter, RowFile, write_to_stdout

if TYPE_CHECKING:
    from ..flight_page.live import LivePage

log = logging.getLogger(__name__)

TURN_S = 0.1  # waking once for many messages costs far less than waking for each
BRISK_TURN_S = 0.01  # during a mission download, which takes a turn for each item
ROW_BACKLOG = 600  # turns


def run_daemon(config: DaemonConfig) -> None:
    """Until SIGINT or SIGTERM, or until whoever reads standard output leaves."""
    if not config.connect:
        raise EdgecastError("no link to the vehicle: give --connect URL, or `connect` in the config file")
    address = Address.parse(config.connect)
    state_path = Path(config.state) if config.state else _default_state_path(address)
    encoder = RowEncoder.for_file(COLUMNS, Path(config.output)) if config.output else RowEncoder(COLUMNS, "jsonl")
    route = read_route(config.route) if config.route else None
    if route is not None and not isinstance(route, Mission):
        raise EdgecastError(f"{config.route} has times from a log's clock: give the daemon a .plan or .waypoints file")
    key = read_key(Path(config.signing_key)) if config.signing_key else None
    model = load_for_task("drone", config.model, config.backend)
    memory_file = None if config.no_memory else MemoryFile(_memory_path(config, state_path))
    started = HostTime.now()
    saved, memory = load_state(state_path), memory_file.load() if memory_file else None
    daemon = Daemon(model, config, route=route, key=key, saved=saved, started=started, memory=memory)
    write_rows = RowFile(Path(config.output), encoder.header()).append if config.output else write_to_stdout
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _frame: stops.append(received))
    notifier = ServiceNotifier()
    with (
        _live_page(config) as page,
        closing(Link(address)) as link,
        closing(BackgroundWriter("the rows", write_rows, ROW_BACKLOG)) as rows,
        closing(Keeper(daemon, state_path, memory_file)) as keeper,
    ):
        log.info("connecting to %s; the estimates are advisory", address.url)
        notifier.ready()
        while True:
            is_last_turn = bool(stops) or rows.reader_has_left
            now_s = time.monotonic() - started.uptime_s
            if estimates := daemon.receive(link.read(now_s), now_s):
                rows.put(b"".join(encoder.line(estimate.row()) for estimate in estimates))
            link.write(daemon.transmit(now_s))
            if page and estimates:
                page.show(estimates[-1], daemon.estimator)
            if any(estimate.status != "stale" for estimate in estimates):
                keeper.save_if_due(now_s)
            if is_last_turn:
                break
            notifier.alive()
            time.sleep(BRISK_TURN_S if daemon.is_downloading else TURN_S)
        notifier.stopping()


@contextmanager
def _live_page(config: DaemonConfig) -> Iterator["LivePage | None"]:
    if not config.http:
        yield None
        return
    from ..flight_page.live import LivePage  # a web server costs memory that most daemons need not spend

    token = _read_token(Path(config.http_token_file)) if config.http_token_file else None
    with closing(LivePage(config.http, token, config.map_tiles)) as page:
        log.info("the live page is at %s", page.url)
        yield page


def _read_token(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise EdgecastError(
            f"cannot read the token in {path}: {getattr(error, 'strerror', 'it is not UTF-8')}"
        ) from error


def _memory_path(config: DaemonConfig, state_path: Path) -> Path:
    path = Path(config.memory) if config.memory else state_path.with_name(f"{state_path.stem}-memory.json")
    if path.resolve() in {Path(other).resolve() for other in (state_path, config.output) if other}:
        raise EdgecastError(f"{path} is also the state or the output: give --memory a file of its own")
    return path


def _default_state_path(address: Address) -> Path:
    """One file for each link, so that two daemons on one computer keep apart."""
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return folder / "edgecast" / f"daemon-{re.sub(r'[^0-9A-Za-z]+', '-', address.url).strip('-')[-100:]}.json"
