"""`edgecast plan`."""

import logging
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..options import EXISTING_FILE, Number, backend_option, json_option, model_option, output_option, report_option
from ..output import print_json, refuse_overwriting, write_rows
from .estimator_options import estimator_options, settings_from
from .options import map_tiles_option, memory_option
from .ring import ring_option, write_ring

if TYPE_CHECKING:
    from ...edge.drone.plan import FlightPlan

log = logging.getLogger(__name__)

_VERDICTS = {
    "fits": "The route fits.",
    "tight": "The route is tight: it should fit, but not with a weak pack or a hard flight.",
    "too_long": "The route does not fit.",
}
_COMPASS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]


class _Bearing(Number):
    name = "bearing"

    def __init__(self) -> None:
        super().__init__(0, 360)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        point = str(value).upper()
        return 360 / len(_COMPASS) * _COMPASS.index(point) if point in _COMPASS else super().convert(value, param, ctx)


@click.command()
@click.argument("route_path", metavar="ROUTE", type=EXISTING_FILE)
@model_option
@estimator_options
@memory_option
@click.option("--charge-pct", type=Number(1, 100), default=100, show_default=True, help="How full the pack is.")
@click.option(
    "--parameters",
    "parameters_path",
    type=EXISTING_FILE,
    help="The autopilot's parameters, as Mission Planner or QGroundControl saved them.",
)
@click.option("--wind-m-s", type=Number(0, 60), help="The wind at the route's height.  [default: still air]")
@click.option("--wind-from", type=_Bearing(), help="Where it blows from: degrees from north, or a point such as SW.")
@ring_option
@backend_option
@output_option
@json_option
@report_option
@map_tiles_option
def plan(
    route_path: Path,
    model_path: Path | None,
    memory_path: Path | None,
    charge_pct: float,
    parameters_path: Path | None,
    wind_m_s: float | None,
    wind_from: float | None,
    ring_path: Path | None,
    backend: Backend,
    output: Path | None,
    as_json: bool,
    report: Path | None,
    map_tiles: str | None,
    **flags: Any,
) -> None:
    """Before take-off: does the route fit the pack?

    ROUTE is a QGroundControl .plan, a Mission Planner .waypoints, or a CSV of timed waypoints.

    Example: edgecast plan survey.plan --battery-wh 74 --hover-w 220 --wind-m-s 6 --wind-from SW
    """
    from ...edge.bundle import load_for_task
    from ...edge.drone import MemoryFile
    from ...edge.drone.plan import PlannedLeg, plan_flight
    from ...firmware_bridge.flight_page.plan_report import plan_report
    from ...firmware_bridge.parameter_files import read_parameters
    from ...firmware_bridge.route_files import read_route
    from ...trainer.results.table import Table

    if (wind_m_s and wind_from is None) or (wind_m_s is None and wind_from is not None):
        raise click.UsageError("give --wind-m-s and --wind-from together")
    for written in (output, ring_path, report):
        refuse_overwriting(written, route_path, model_path, memory_path, parameters_path)
    if output and report and output.resolve() == report.resolve():
        raise click.UsageError("-o and --report name the same file")
    parameters = read_parameters(parameters_path) if parameters_path else None
    settings, route, model = settings_from(flags), read_route(route_path), load_for_task("drone", model_path, backend)
    memory = MemoryFile(memory_path).load() if memory_path else None
    try:
        result = plan_flight(
            model,
            route,
            settings,
            charge_pct / 100,
            memory=memory,
            parameters=parameters,
            wind_m_s=wind_m_s or 0.0,
            wind_from_deg=wind_from or 0.0,
        )
    except EdgecastError as error:
        raise EdgecastError(f"cannot plan {route_path}: {error}") from error
    for warning in result.warnings:
        log.warning("%s", warning)
    if model_path is None and result.settings["hover_w"].source == "assumed":
        log.warning(
            "this assumes the shipped model's vehicle, which hovers on %.0f W: for yours, give --hover-w or --model",
            result.hover_w,
        )
    if ring_path:
        write_ring(ring_path, result.course.ring)
    summary = _summary(result, wind_m_s is not None)
    if report:
        plan_report(route_path.name, result, summary).write(report, map_tiles)
    columns = [field.name for field in fields(PlannedLeg)]
    if output:
        write_rows(columns, map(asdict, result.legs), output)
    if as_json:
        print_json({field.name: getattr(result, field.name) for field in fields(result) if field.name != "course"})
        return
    if not output:
        click.echo(Table(columns, [astuple(leg) for leg in result.legs]).text() + "\n")
    click.echo(summary)


def _summary(result: "FlightPlan", knows_wind: bool) -> str:
    course, air = result.course, "still" if knows_wind else "taken to be still: give --wind-m-s and --wind-from"
    if course.wind_m_s:
        top = result.settings["top_airspeed_m_s"]
        air = f"{course.wind_m_s:g} m/s from {course.wind_from_deg:.0f} deg, against a top airspeed of {top}"
    lines = [
        f"Route: {result.route_wh:.1f} Wh ({result.route_wh_low:.1f} to {result.route_wh_high:.1f}) "
        f"in {result.duration_s / 60:.1f} min, then {result.after_route_wh:.1f} Wh to be down with the reserve.",
        f"Pack:  {result.usable_wh:.1f} Wh usable (at least {result.usable_wh_low:.1f}).",
        f"Air:   {air}.",
        _VERDICTS[result.verdict],
    ]
    stranded = next((leg for leg in result.legs if leg.remaining_wh < leg.return_wh), None)
    if stranded:
        lines.append(f'By the end of leg "{stranded.to}", there is too little left to get home with the reserve.')
    return "\n".join(lines)
