"""`edgecast daemon`."""

from pathlib import Path
from typing import Any

import click
import msgspec
from click.core import ParameterSource

from ...edge.backends import Backend
from ..options import EXISTING_FILE, NEW_FILE, backend_option, model_option
from .estimator_options import estimator_options, settings_from
from .options import map_tiles_option, signing_key_option


@click.command()
@click.option("--connect", metavar="URL", help="udpin:HOST:PORT, udpout:..., tcp:..., tcpin:... or /dev/DEVICE,BAUD.")
@click.option("--config", "config_path", type=EXISTING_FILE, help="A TOML file of these settings; flags override it.")
@click.option(
    "-o", "--output", type=NEW_FILE, help="Append the rows to this .csv or .jsonl file.  [default: print JSON lines]"
)
@click.option("--state", type=NEW_FILE, help="Save the count here.  [default: in ~/.local/state/edgecast]")
@click.option("--memory", type=NEW_FILE, help="Remember the vehicle and its packs here.  [default: beside the state]")
@click.option("--no-memory", is_flag=True, help="Start each time as on a vehicle never seen, and remember nothing.")
@click.option("--http", metavar="HOST:PORT", help="Serve a live page, such as on 127.0.0.1:8080.")
@click.option("--http-token-file", type=EXISTING_FILE, help="The page's password, needed beyond loopback.")
@map_tiles_option
@click.option("--component-id", type=click.IntRange(2, 255), help="Speak as this; MAVROS is 191 too.  [default: 191]")
@click.option("--system-id", type=click.IntRange(1, 255), help="The vehicle to follow.  [default: the first heard]")
@click.option(
    "--battery-id",
    "battery_ids",
    type=click.IntRange(0, 255),
    multiple=True,
    help="The flight battery, counted from 0. Repeat it for packs in parallel.  [default: the first]",
)
@signing_key_option
@click.option("--route", type=EXISTING_FILE, help="A .plan or .waypoints to follow.  [default: the vehicle's mission]")
@model_option
@backend_option
@estimator_options
def daemon(config_path: Path | None, model_path: Path | None, backend: Backend, **flags: Any) -> None:
    """Estimate range and the time to turn home, live, over MAVLink. It is advisory, and never commands the vehicle.

    Example: edgecast daemon --connect udpin:127.0.0.1:14540 --http 127.0.0.1:8080 -o estimates.csv
    """
    from ...firmware_bridge.daemon.config import DaemonConfig, read_config
    from ...firmware_bridge.daemon.service import run_daemon

    config = read_config(config_path) if config_path else DaemonConfig()
    is_backend_given = click.get_current_context().get_parameter_source("backend") is not ParameterSource.DEFAULT
    flags |= {"model": model_path, "backend": backend if is_backend_given else None}
    given = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in flags.items()
        if value and key in config.__struct_fields__
    }
    run_daemon(msgspec.structs.replace(config, **given, vehicle=settings_from(flags, config.vehicle)))
