"""The flags that match `DroneSettings`, shared by `replay`, `daemon` and `plan`."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args

import click
import msgspec

from ...edge.drone.settings import Chemistry, DroneSettings
from ...edge.errors import EdgecastError

Command = TypeVar("Command", bound=Callable[..., Any])

_FLAGS: dict[str, tuple[Any, str]] = {
    "payload_g": (float, "Payload carried, in grams."),
    "hover_w": (float, "Power in hover, for use before take-off.  [default: the model's]"),
    "battery_wh": (float, "The energy on the pack's label.  [default: learned in flight]"),
    "cells": (int, "Cells in series.  [default: worked out in flight]"),
    "chemistry": (click.Choice(get_args(Chemistry)), "[default: worked out in flight]"),
    "landing_cell_v": (float, "Loaded cell voltage to be down by.  [default: 3.5, or a failsafe that comes first]"),
    "reserve_s": (float, "Seconds of hover to have left on touching down."),
    "return_altitude_m": (float, "Least height of the trip home.  [default: the autopilot's, or 30]"),
    "cruise_speed_m_s": (float, "Ground speed home, and on legs that set none.  [default: the autopilot's, or 5]"),
    "climb_speed_m_s": (float, "Rate of climb.  [default: the autopilot's, or 2.5]"),
    "descent_speed_m_s": (float, "Rate of descent.  [default: the autopilot's, or 1.5]"),
    "land_speed_m_s": (float, "Rate of descent in the last metres.  [default: the autopilot's, or 0.7]"),
}


def estimator_options(command: Command) -> Command:
    """Add one flag for each setting. Collect them with `**flags`, and pass that to `settings_from`."""
    for name, (kind, text) in reversed(_FLAGS.items()):
        default = getattr(DroneSettings(), name)
        suffix = "" if default is None else f"  [default: {default:g}]"
        command = click.option(_flag(name), name, type=kind, help=text + suffix)(command)
    return command


def settings_from(flags: Mapping[str, Any], base: DroneSettings | None = None) -> DroneSettings:
    """`base`, such as a config file's settings, overridden by the flags that were given."""
    values = msgspec.structs.asdict(base or DroneSettings())
    for name in _FLAGS:
        if flags[name] is not None:
            values[name] = flags[name]
            try:
                msgspec.convert(values, DroneSettings)
            except msgspec.ValidationError as error:
                limit = str(error).partition(" - at ")[0].split("` ")[-1]
                raise EdgecastError(f"{_flag(name)} {flags[name]:g} is out of range: it must be {limit}") from error
    return DroneSettings(**values)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
