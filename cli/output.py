"""Printing results."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import click
import msgspec
import numpy as np

from ..edge.errors import EdgecastError
from ..edge.files import replacing
from ..firmware_bridge.delimited.result_rows import RowEncoder


def print_json(value: object) -> None:
    click.echo(msgspec.json.encode(value, enc_hook=_plain))


def refuse_overwriting(output: Path | None, *inputs: Path | None) -> None:
    if output and output.is_file() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise EdgecastError(f"{output} is also an input: write the result to another file")


def write_rows(columns: Sequence[str], rows: Iterable[Mapping[str, object]], output: Path | None) -> None:
    """To `output`, atomically, or as CSV to standard output."""
    if output is None:
        sys.stdout.buffer.writelines(RowEncoder(columns, "csv").lines(rows))
        sys.stdout.flush()
        return
    encoder = RowEncoder.for_file(columns, output)
    with replacing(output) as stream:
        stream.writelines(encoder.lines(rows))


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
