"""The flags that describe flight logs."""

import click

from ..options import EXISTING_FILE

DATA_OPTIONS: list[click.Option] = [
    click.Option(
        ["--mapping"],
        type=EXISTING_FILE,
        help="A TOML file that names the columns and units of a flight CSV whose layout is not recognised.",
    )
]
