"""The drone half of `edgecast demo`."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import click
import msgspec

from ...edge.bundle import load_bundle
from ...edge.drone import DroneEstimator, Estimate, Sample
from ...edge.drone.estimate import COLUMNS
from ...edge.drone.parameters import Autopilot
from ...edge.drone.power.fit import PowerFit
from ...firmware_bridge.flight_page.replay_report import FlightRecord
from ...firmware_bridge.flight_page.report import Report, clock
from ...firmware_bridge.simulation.autopilot import SimulatedVehicle
from ...firmware_bridge.simulation.flight_logs import write_route_csv, write_simulated_flights
from ...firmware_bridge.simulation.guided import Conditions, GuidedFlight
from ...firmware_bridge.simulation.parameters import parameters_for
from ...firmware_bridge.simulation.playback import write_tlog
from ...firmware_bridge.telemetry.events import Event, Feed
from ...trainer.config import Config, DataSource
from ...trainer.drone.power_fit import describe_choice
from ..demo_steps import suggest, train_and_export
from ..output import write_rows

FLIGHTS, LEGS = 15, 6
BRIEF_TRAINING = {"epochs": 3, "steps_per_epoch": 60, "batch_size": 48, "validation_windows": 256}
WINDY_DAY = Conditions(wind_m_s=8.0, wind_from_deg=250.0)
AUTOPILOT: Autopilot = "ardupilot"
COURSE_DEG = 70.0  # downwind, where the way out is cheap and the way back is not


def run_demo(folder: Path, verbose: bool) -> Report:
    """Train on simulated flights, export INT8, and let that model turn a flight home. All is written into `folder`."""
    click.echo(f"\nDrone: learning a route's energy from {FLIGHTS} flights")
    logs, route, log = folder / "simulated-flights", folder / "simulated-route.csv", folder / "simulated-windy.tlog"
    write_route_csv(route, write_simulated_flights(logs, FLIGHTS, LEGS)[0].route)
    source = DataSource((str(logs.absolute()),))
    bundle = train_and_export("drone", source, Config(training=BRIEF_TRAINING), folder, verbose)
    model = load_bundle(bundle)
    click.echo(f"  {describe_choice(model.card.read('calibration', PowerFit))}")

    trip = _ObedientFlight(DroneEstimator(model))
    write_rows(COLUMNS, (row.row() for row in trip.fly()), folder / "drone-replay.csv")
    trip.write_log(log)
    for sentence in trip.story():
        click.echo(f"  {sentence}")
    suggest("replay", log, "--report", folder / "replay.html", "-o", folder / "replay.csv")
    report = trip.record.report(log.name)
    sections = [section for section in report.sections if section.plot]
    title, summary = "A simulated flight, turned home in wind", " ".join(trip.story())
    return msgspec.structs.replace(report, title=title, summary=summary, sections=sections)


class _ObedientFlight:
    """It flies straight out, and turns when the estimator says so."""

    def __init__(self, estimator: DroneEstimator) -> None:
        self.record, self._feed = FlightRecord(estimator), Feed(estimator)
        self._flight = GuidedFlight.straight_out(COURSE_DEG, WINDY_DAY)
        self._parameters = parameters_for(AUTOPILOT, WINDY_DAY)
        self._samples: list[Sample] = []
        self._turn: tuple[Estimate, float] | None = None  # the row that called it, and the metres from home

    def fly(self) -> Iterator[Estimate]:
        events: Iterator[Event] = chain([self._flight.home, self._parameters], self._logged_samples())
        for row in self.record.replay(self._feed, events):
            if row.advice in ("return", "land") and self._turn is None:
                self._turn = row, self._flight.from_home_m
                self._flight.turn_home()
            yield row

    def story(self) -> list[str]:
        start = f"It flew out with a wind of {WINDY_DAY.wind_m_s:.0f} m/s behind it, which edgecast was not told."
        if self._turn is None:
            return [start, "It was never told to turn, and its pack ran flat."]
        (row, out_m), flight = self._turn, self._flight
        wind = "no wind" if row.wind_m_s is None else f"{row.wind_m_s:.1f} m/s"
        where = "at home" if flight.from_home_m < 5 else f"{flight.from_home_m:.0f} m from home"
        return [
            start,
            f'At {clock(row.time_s)}, {out_m / 1000:.1f} km out, edgecast had measured {wind} and said "{row.advice}".',
            f"It came down {where} with {flight.pack.charge:.0%} of its charge.",
        ]

    def write_log(self, path: Path) -> None:
        vehicle = SimulatedVehicle(AUTOPILOT, self._flight.home)
        vehicle.parameters = dict(self._parameters.values)
        write_tlog(path, vehicle, self._samples)

    def _logged_samples(self) -> Iterator[Sample]:
        for sample in self._flight.samples():
            self._samples.append(sample)
            yield sample
