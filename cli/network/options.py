"""The flags that describe a network's data."""

import click

from ..options import EXISTING_FILE

SIGNAL_OPTION = click.Option(
    ["--signal"],
    type=EXISTING_FILE,
    multiple=True,
    help="A table of the same stations that a network model reads but does not forecast, such as solar.",
)
DATA_OPTIONS: list[click.Option] = [
    click.Option(
        ["--edges"], type=EXISTING_FILE, help="A table of linked stations, two to a row.  [default: all are linked]"
    ),
    SIGNAL_OPTION,
]
