"""`edgecast replay`."""

import logging
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..options import EXISTING_FILE, Number, backend_option, model_option, output_option, report_option
from ..output import refuse_overwriting, write_rows
from .estimator_options import estimator_options, settings_from
from .options import DATA_OPTIONS, map_tiles_option, memory_option
from .ring import RingWatcher, ring_option, write_ring

if TYPE_CHECKING:
    from ...edge.drone import Estimate, Route

log = logging.getLogger(__name__)


@click.command(params=list(DATA_OPTIONS))
@click.argument("log_path", metavar="LOG", type=EXISTING_FILE)
@model_option
@click.option("--route", "route_path", type=EXISTING_FILE, help="A .plan, a .waypoints or a CSV of timed waypoints.")
@estimator_options
@memory_option
@ring_option
@click.option("--ring-at", type=Number(), help="The ring's time_s.  [default: when it was furthest from home]")
@backend_option
@output_option
@report_option
@map_tiles_option
def replay(
    log_path: Path,
    mapping: Path | None,
    model_path: Path | None,
    route_path: Path | None,
    memory_path: Path | None,
    ring_path: Path | None,
    ring_at: float | None,
    backend: Backend,
    output: Path | None,
    report: Path | None,
    map_tiles: str | None,
    **flags: Any,
) -> None:
    """What the daemon would have said during a logged flight.

    LOG is a PX4 .ulg, an ArduPilot .bin or .log, a MAVLink .tlog, or a CSV from a DJI tool, a radio or a blackbox.

    Example: edgecast replay flight.ulg --battery-wh 74 -o estimates.csv --report flight.html
    """
    from ...edge import drone
    from ...edge.bundle import load_for_task
    from ...edge.drone.estimate import COLUMNS
    from ...firmware_bridge.flight_page.replay_report import FlightRecord
    from ...firmware_bridge.flights import Feed, read_flight
    from ...firmware_bridge.route_files import read_route

    for written in (output, report, ring_path):
        refuse_overwriting(written, log_path, mapping, model_path, route_path, memory_path)
    if output and report and output.resolve() == report.resolve():
        raise click.UsageError("-o and --report name the same file")
    if ring_at is not None and ring_path is None:
        raise click.UsageError("--ring-at needs --ring")
    route = read_route(route_path) if route_path else None
    memory_file = drone.MemoryFile(memory_path) if memory_path else None
    memory = memory_file.load() if memory_file else None
    estimator = drone.DroneEstimator(load_for_task("drone", model_path, backend), settings_from(flags), memory)
    estimator.set_route(route)
    feed, events = Feed(estimator, follow_mission=route is None), read_flight(log_path, mapping).events()
    record = FlightRecord(estimator)
    estimates: Iterable[drone.Estimate]
    estimates = record.replay(feed, events) if report else chain.from_iterable(map(feed.push, events))
    if isinstance(route, drone.Route):
        estimates = _checking_clock(estimates, route)
    rings = RingWatcher(estimator, ring_at)
    if ring_path:
        estimates = rings.watch(estimates)
    if report:
        estimates = list(estimates)
        record.report(log_path.name, route.end_s if isinstance(route, drone.Route) else None).write(report, map_tiles)
    write_rows(COLUMNS, (estimate.row() for estimate in estimates), output)
    if memory_file:
        memory_file.save(estimator.memory())
    for warning in estimator.warnings:
        log.warning("%s", warning)
    if ring_path:
        if rings.ring is None:
            raise EdgecastError(f"{log_path} gives no ring: that needs a position, a home and some seconds of flight")
        write_ring(ring_path, rings.ring)


def _checking_clock(estimates: Iterable["Estimate"], route: "Route") -> Iterator["Estimate"]:
    overlaps = False
    for estimate in estimates:
        overlaps = overlaps or route.start_s <= estimate.time_s <= route.end_s
        yield estimate
    if not overlaps:
        log.warning(
            "the route runs from %.0f to %.0f s, outside the log: give its time_s on the log's clock",
            *(route.start_s, route.end_s),
        )
