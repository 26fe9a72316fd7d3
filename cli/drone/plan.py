"""`edgecast plan`."""

import logging
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..options import EXISTING_FILE, Number, backend_option, json_option, model_option, output_option
from ..output import print_json, refuse_overwriting, write_rows
from .estimator_options import estimator_options, settings_from
from .options import memory_option

if TYPE_CHECKING:
    from ...edge.drone.plan import FlightPlan

log = logging.getLogger(__name__)

_VERDICTS = {
    "fits": "The route fits.",
    "tight": "The route is tight: it should fit, but not with a weak pack or a hard flight.",
    "too_long": "The route does not fit.",
}


@click.command()
@click.argument("route_path", metavar="ROUTE", type=EXISTING_FILE)
@model_option
@estimator_options
@memory_option
@click.option("--charge-pct", type=Number(1, 100), default=100, show_default=True, help="How full the pack is.")
@backend_option
@output_option
@json_option
def plan(
    route_path: Path,
    model_path: Path | None,
    memory_path: Path | None,
    charge_pct: float,
    backend: Backend,
    output: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Before take-off: does the route fit the pack?

    ROUTE is a QGroundControl .plan, a Mission Planner .waypoints, or a CSV of timed waypoints.

    Example: edgecast plan survey.plan --battery-wh 74 --hover-w 220
    """
    from ...edge.bundle import load_for_task
    from ...edge.drone import MemoryFile
    from ...edge.drone.plan import PlannedLeg, plan_flight
    from ...firmware_bridge.route_files import read_route
    from ...trainer.table import Table

    refuse_overwriting(output, route_path, model_path, memory_path)
    settings, route, model = settings_from(flags), read_route(route_path), load_for_task("drone", model_path, backend)
    memory = MemoryFile(memory_path).load() if memory_path else None
    try:
        result = plan_flight(model, route, settings, charge_pct / 100, memory=memory)
    except EdgecastError as error:
        raise EdgecastError(f"cannot plan {route_path}: {error}") from error
    if model_path is None and settings.hover_w is None:
        log.warning(
            "this assumes the shipped model's vehicle, which hovers on %.0f W: for yours, give --hover-w or --model",
            result.hover_w,
        )
    columns = [field.name for field in fields(PlannedLeg)]
    if output:
        write_rows(columns, map(asdict, result.legs), output)
    if as_json:
        print_json(result)
        return
    if not output:
        click.echo(Table(columns, [astuple(leg) for leg in result.legs]).text() + "\n")
    click.echo(_summary(result))


def _summary(result: "FlightPlan") -> str:
    lines = [
        f"Route: {result.route_wh:.1f} Wh ({result.route_wh_low:.1f} to {result.route_wh_high:.1f}) "
        f"in {result.duration_s / 60:.1f} min, then {result.after_route_wh:.1f} Wh to be down with the reserve.",
        f"Pack:  {result.usable_wh:.1f} Wh usable (at least {result.usable_wh_low:.1f}).",
        _VERDICTS[result.verdict],
    ]
    stranded = next((leg for leg in result.legs if leg.remaining_wh < leg.return_wh), None)
    if stranded:
        lines.append(f'By the end of leg "{stranded.to}", there is too little left to get home with the reserve.')
    return "\n".join(lines)
