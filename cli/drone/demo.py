"""The drone half of `edgecast demo`."""

from pathlib import Path

import click
import msgspec

from ...edge.bundle import load_bundle
from ...edge.drone import DroneEstimator, DroneSettings
from ...edge.drone.estimate import COLUMNS
from ...export.pipeline import export_run
from ...firmware_bridge.flight_page.replay_report import FlightRecord
from ...firmware_bridge.flights import Feed, read_flight
from ...firmware_bridge.route_files import read_route
from ...firmware_bridge.simulation.flight_logs import write_route_csv, write_simulated_flights
from ...firmware_bridge.simulation.multirotor import Airframe
from ...trainer.config import Config, DataSource
from ...trainer.training_run import train_run
from ..output import write_rows

FLIGHTS, LEGS = 30, 8
BRIEF_TRAINING = {"epochs": 6, "steps_per_epoch": 100, "batch_size": 48, "validation_windows": 512}
SHOWN_AT_S = 60.0


def run_demo(folder: Path) -> None:
    """Simulate flights, train on them, export INT8 and replay a test flight. All is written into `folder`."""
    click.echo(f"Drone: {FLIGHTS} simulated flights. Simulated data supports no claim about accuracy.\n")
    logs, bundle, route = folder / "simulated-flights", folder / "drone.edgecast", folder / "simulated-route.csv"
    flight = write_simulated_flights(logs, FLIGHTS, LEGS)[0]
    write_route_csv(route, flight.route)

    source, config = DataSource((str(logs.absolute()),)), Config(training=BRIEF_TRAINING)
    trained = train_run("drone", source, config, folder / "drone-run", simulated=True)
    assert trained, "the demo runs in one process"
    click.echo(f"{trained.evaluation.text()}\n\n{export_run(trained.run, bundle, int8=True).text()}")

    settings = DroneSettings(payload_g=flight.payload_g, battery_wh=Airframe.battery_wh)
    estimator = DroneEstimator(load_bundle(bundle), settings)
    estimator.set_route(read_route(route))
    record = FlightRecord(estimator)
    estimates = list(record.replay(Feed(estimator), read_flight(flight.path).samples()))
    rows, report = folder / "drone-replay.csv", folder / "drone-replay.html"
    write_rows(COLUMNS, (estimate.row() for estimate in estimates), rows)
    msgspec.structs.replace(record.report(flight.path.name, flight.route.end_s), simulated=True).write(report)

    then, landed = (next(row for row in estimates if row.time_s >= at_s) for at_s in (SHOWN_AT_S, flight.route.end_s))
    took_wh = (landed.used_wh or 0.0) - (then.used_wh or 0.0)
    click.echo(
        f"\n{then.time_s:.0f} s into a test flight, the INT8 model put the rest of the route at {then.route_wh:.2f} Wh "
        f"({then.route_wh_low:.2f} to {then.route_wh_high:.2f}). It took {took_wh:.2f} Wh.\n"
        f"See {report} and {rows}, or run:\n"
        f"  edgecast replay {flight.path} --model {bundle} --route {route} --battery-wh {Airframe.battery_wh:g}\n"
    )
