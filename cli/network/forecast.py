"""What `edgecast forecast` does with a network model."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...edge.errors import EdgecastError
from ...edge.files import write_atomically
from ...edge.model import Model
from ...edge.network import NetworkForecast, NetworkForecaster
from ...edge.network.forecast import COLUMNS
from ...firmware_bridge.calendars import make_calendar
from ...firmware_bridge.meters.stations.signals import read_for_model
from ..building.options import DATA_OPTIONS as BUILDING_OPTIONS
from ..output import refuse_overwriting, write_rows
from .options import DATA_OPTIONS

NAMED_STATIONS = 5

log = logging.getLogger(__name__)


def forecast_network(
    model: Model, table: Path, flags: Mapping[str, Any], output: Path | None, plot: Path | None
) -> None:
    """From the hour after the table's last."""
    for option in BUILDING_OPTIONS:
        if option not in DATA_OPTIONS and flags.get(str(option.name)):
            raise EdgecastError(f"{option.opts[0]} does not apply to a network model: drop it")
    for result in (output, plot):
        refuse_overwriting(result, table, *(flags.get("signal") or ()))
    forecaster = NetworkForecaster(model)
    layout = forecaster.layout
    series = read_for_model(table, flags, layout)
    forecast = forecaster.forecast(series, series.end_s, make_calendar(layout.timezone, layout.country))
    _warn(forecast, series.stations)
    if plot:
        from ...trainer.network.plots import forecast_figure
        from ...trainer.results.report import png

        write_atomically(plot, png(forecast_figure(series, forecast)))
    write_rows(COLUMNS, forecast.rows(), output)


def _warn(forecast: NetworkForecast, in_table: tuple[str, ...]) -> None:
    stations_by_problem = defaultdict(list)
    for station, status, reason in zip(forecast.stations, forecast.statuses, forecast.reasons, strict=True):
        if reason:
            stations_by_problem[f"{status}, {reason}"].append(station)
    for station in sorted(set(in_table) - set(forecast.stations)):
        stations_by_problem["not forecast, because the model was not trained on it"].append(station)
    for problem, stations in stations_by_problem.items():
        others = f" and {len(stations) - NAMED_STATIONS} more" if len(stations) > NAMED_STATIONS else ""
        log.warning("%s%s: %s", ", ".join(stations[:NAMED_STATIONS]), others, problem)
