"""Arguments and flags that several commands share."""

import math
from pathlib import Path
from typing import Any, get_args

import click

from ..edge.backends import Backend

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


class Number(click.FloatRange):
    """A float in a range; click's own lets `nan` through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


model_option = click.option(
    "--model", "model_path", type=click.Path(path_type=Path), help="A bundle.  [default: the shipped model]"
)
backend_option = click.option(
    "--backend", type=click.Choice(get_args(Backend)), default="auto", show_default=True, help="What runs the model."
)
output_option = click.option("-o", "--output", type=NEW_FILE, help="Write the rows to this .csv or .jsonl file.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
report_option = click.option("--report", type=NEW_FILE, help="Write a self-contained HTML report here.")
