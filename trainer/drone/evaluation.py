"""A drone model's accuracy beside the baselines. It needs no torch."""

from collections.abc import Sequence

import numpy as np

from ...edge.drone.power.features import SHORT_STEPS
from ...edge.drone.power.fit import PowerFit
from ...edge.errors import EdgecastError
from ...edge.model import Model
from ..config import DataSource
from ..results.evaluation import Evaluation
from ..results.report import BASELINE_COLOUR, FORECAST_COLOUR, MEASURED_COLOUR, Section, new_plot
from .flight_set import load_test_flights
from .forecasts import CURVE, EVERY_STEPS, FROM_STEP, LAST, MODEL, PX4, Forecasts, forecast_flights
from .power_fit import describe_choice
from .recording import Recording

MIN_SCORED_S = FROM_STEP + SHORT_STEPS


def evaluate(model: Model, source: DataSource) -> Evaluation:
    return score(model, load_test_flights(source))


def score(model: Model, recordings: Sequence[Recording]) -> Evaluation:
    flights = forecast_flights(model, recordings)
    if not flights:
        raise EdgecastError(f"no flight to score stays in the air for {MIN_SCORED_S} s: add longer flights")
    routed = [flight for flight in flights if flight.has_route]
    rows: dict[str, dict[str, float]] = {}
    for method in (MODEL, CURVE, PX4, LAST):
        rows[method] = {}
        if routed:
            rows[method]["route_error_pct"] = float(np.mean([f.route_error_pct(method) for f in routed]))
        rows[method]["power_error_pct"] = float(np.mean([f.power_error_pct(method) for f in flights]))
    description = f"Mean absolute error every {EVERY_STEPS} s: of power in each of the next {SHORT_STEPS} s"
    description += f", with no route ({len(flights)} flights)"
    if routed:
        rows[MODEL]["coverage_pct"] = float(np.mean([flight.coverage_pct() for flight in routed]))
        description += f"; of the energy to landing, with the track as timed waypoints ({len(routed)} flights)"
    fit = model.card.read("calibration", PowerFit)
    return Evaluation(
        description=f"{description}. {describe_choice(fit)}",
        cases=len(routed or flights),
        metric="route_error_pct" if routed else "power_error_pct",
        model=rows.pop(MODEL),
        baselines=rows,
        sections=lambda: _best_and_worst(routed or flights),
    )


def _best_and_worst(flights: Sequence[Forecasts]) -> list[Section]:
    def error_pct(flight: Forecasts) -> float:
        return flight.route_error_pct(MODEL) if flight.has_route else flight.power_error_pct(MODEL)

    sections = []
    for title, flight in (("Best", min(flights, key=error_pct)), ("Worst", max(flights, key=error_pct))):
        sections.append(_power_plot(f"{title} flight: {flight.recording.name}, {error_pct(flight):.2f}%", flight))
        if flight.has_route:
            sections.append(_route_plot(f"{title} flight's energy to landing", flight))
    return sections


def _power_plot(title: str, flight: Forecasts) -> Section:
    figure, axes = new_plot("time (s)", "power (W)", 2.6)
    steps = [moment.step for moment in flight.recording.moments]
    axes.plot([s.end_s for s in steps], [s.power_w for s in steps], color=MEASURED_COLOUR, lw=1, label="measured")
    # Each forecast is drawn until the next one is made.
    ahead_s = flight.time_s[:, None] + np.arange(1, EVERY_STEPS + 1)
    forecast_w = flight.power_w[MODEL][:, :EVERY_STEPS]
    axes.plot(ahead_s.ravel(), forecast_w.ravel(), color=FORECAST_COLOUR, label=f"forecast 1 to {EVERY_STEPS} s ahead")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return Section(title, figure=figure)


def _route_plot(title: str, flight: Forecasts) -> Section:
    figure, axes = new_plot("time (s)", "forecast above the truth (%)", 2.6)
    low_pct, high_pct = 100 * (flight.band_wh.T / flight.came_wh - 1)
    axes.fill_between(flight.time_s, low_pct, high_pct, color=FORECAST_COLOUR, alpha=0.2, lw=0, label="90% interval")
    for method, colour in ((MODEL, FORECAST_COLOUR), (PX4, BASELINE_COLOUR)):
        axes.plot(flight.time_s, 100 * (flight.route_wh[method] / flight.came_wh - 1), color=colour, label=method)
    axes.axhline(0, color=MEASURED_COLOUR, lw=1)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Section(title, figure=figure)
