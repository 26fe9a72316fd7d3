"""The flags that describe a network's data."""

import click

from ..building.options import COUNTRY_OPTION, METER_OPTIONS
from ..options import EXISTING_FILE

SIGNAL_OPTION = click.Option(
    ["--signal"],
    type=EXISTING_FILE,
    multiple=True,
    help="A table that a network model reads but does not forecast, such as each station's solar output.",
)
DATA_OPTIONS: list[click.Option] = [
    click.Option(
        ["--edges"],
        type=EXISTING_FILE,
        help="A table of linked stations, two to a row.  [default: link those that move most alike]",
    ),
    SIGNAL_OPTION,
    *METER_OPTIONS,
    COUNTRY_OPTION,
]
