"""The daemon's loop."""

import logging
import os
import re
import signal
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import msgspec

from ...edge.bundle import load_for_task
from ...edge.drone.estimate import COLUMNS
from ...edge.drone.navigation.mission import Mission
from ...edge.errors import EdgecastError
from ...edge.files import write_atomically
from ..delimited.result_rows import RowEncoder
from ..mavlink.link import Address, Link
from ..mavlink.signing import read_key
from ..route_files import read_route
from ..systemd import ServiceNotifier
from .config import DaemonConfig
from .saved_state import HostTime, load_state
from .session import Daemon
from .sinks import BackgroundWriter, RowFile, write_to_stdout

log = logging.getLogger(__name__)

TURN_S = 0.1  # waking once for many messages costs far less than waking for each
BRISK_TURN_S = 0.01  # during a mission download, which takes a turn for each item
SAVE_S = 2.0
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
    started = HostTime.now()
    daemon = Daemon(model, config, route=route, key=key, saved=load_state(state_path), started=started)
    write_rows = RowFile(Path(config.output), encoder.header()).append if config.output else write_to_stdout
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _frame: stops.append(received))
    notifier, save_s = ServiceNotifier(), 0.0
    with (
        closing(Link(address)) as link,
        closing(BackgroundWriter("the rows", write_rows, ROW_BACKLOG)) as rows,
        closing(BackgroundWriter("the state", partial(write_atomically, state_path), 3)) as states,
    ):
        log.info("connecting to %s; the estimates are advisory", address.url)
        notifier.ready()
        while True:
            is_last_turn = bool(stops) or rows.reader_has_left
            now_s = time.monotonic() - started.uptime_s
            if estimates := daemon.receive(link.read(now_s), now_s):
                rows.put(b"".join(encoder.line(estimate.row()) for estimate in estimates))
            link.write(daemon.transmit(now_s))
            has_news = any(estimate.status != "stale" for estimate in estimates)
            if (is_last_turn or (has_news and now_s >= save_s)) and (state := daemon.snapshot()):
                states.put(msgspec.json.encode(state))
                save_s = now_s + SAVE_S
            if is_last_turn:
                break
            notifier.alive()
            time.sleep(BRISK_TURN_S if daemon.is_downloading else TURN_S)
        notifier.stopping()


def _default_state_path(address: Address) -> Path:
    """One file for each link, so that two daemons on one computer keep apart."""
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return folder / "edgecast" / f"daemon-{re.sub(r'[^0-9A-Za-z]+', '-', address.url).strip('-')[-100:]}.json"
