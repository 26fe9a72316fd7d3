"""Flags that the drone commands share."""

from pathlib import Path

import click

from ..options import EXISTING_FILE

DATA_OPTIONS: list[click.Option] = [
    click.Option(
        ["--mapping"],
        type=EXISTING_FILE,
        help="A TOML file that names the columns and units of a flight CSV whose layout is not recognised.",
    )
]


def _check_tiles(_context: click.Context, _option: click.Parameter, url: str | None) -> str | None:
    from ...firmware_bridge.flight_page.document import Tiles

    return url and Tiles.parse(url).url


map_tiles_option = click.option(
    "--map-tiles",
    metavar="URL",
    callback=_check_tiles,
    help="Draw the page's map on tiles from https://HOST/{z}/{x}/{y}.png.  [default: a grid in metres]",
)
memory_option = click.option(
    "--memory",
    "memory_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="What earlier flights showed of this vehicle and its packs. `replay` adds its flight to the file.",
)
signing_key_option = click.option(
    "--signing-key",
    type=EXISTING_FILE,
    help="Use MAVLink signing, with the passphrase or hexadecimal key in this file.",
)
