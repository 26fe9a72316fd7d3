"""A network's table and the tables of its signals, read onto one clock."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from ....edge.errors import EdgecastError
from ....edge.network import NetworkSeries
from ....edge.network.layout import Layout
from ..options import MeterOptions
from .reader import read_table

SIGNAL_PREFIX = "signal_"


def read_network(table: Path, flags: Mapping[str, Any]) -> NetworkSeries:
    """`flags` are the meter flags and `signal`, whose tables become the variables signal_1, signal_2 and so on."""
    options = MeterOptions.from_flags(flags)
    series = read_table(table, options)
    # What describes the table's own columns does not fit another file.
    signal_options = replace(options, columns=(), time_columns=(), unit=None, readings=None, sheet=None)
    signals = [_aligned(read_table(Path(path), signal_options), series, path) for path in flags.get("signal") or ()]
    values = np.concatenate([series.values, *(signal.values for signal in signals)], axis=2)
    names = (f"{SIGNAL_PREFIX}{number + 1}" for number in range(values.shape[2] - len(series.variables)))
    return NetworkSeries(series.stations, (*series.variables, *names), series.start_s, values)


def read_for_model(table: Path, flags: Mapping[str, Any], layout: Layout) -> NetworkSeries:
    """The same for a trained model, which keeps its calendar: `timezone` only says how to read the table's times."""
    if flags.get("country") and flags["country"].upper() != (layout.country or "").upper():
        raise EdgecastError("a network model keeps the holidays that it was trained with: drop --country")
    if layout.timezone is None and flags.get("timezone") not in (None, "UTC"):
        raise EdgecastError("the model was trained without --timezone: drop it, or train again with it")
    series = read_network(table, {**flags, "timezone": flags.get("timezone") or layout.timezone})
    own = [name for name in series.variables if not name.startswith(SIGNAL_PREFIX)]
    if (
        len(own) == 1
        and own[0] not in layout.variables
        and len(layout.targets) == 1
        and "value" in (*own, *layout.targets)
    ):
        # A wide table does not name its variable, so it can stand for a long one, and the other way round.
        series = NetworkSeries(series.stations, (*layout.targets, *series.variables[1:]), series.start_s, series.values)
    _require_some(table, "stations", layout.stations, series.stations)
    _require_some(table, "variables", layout.targets, series.variables)
    if any(name.startswith(SIGNAL_PREFIX) and name not in layout.variables for name in series.variables):
        raise EdgecastError("the model was trained with fewer signals: give the --signal tables that `train` had")
    return series


def _aligned(signal: NetworkSeries, series: NetworkSeries, path: object) -> NetworkSeries:
    signal = signal.window(series.start_s, len(series.values))
    if len(signal.stations) == 1 and signal.stations[0] not in series.stations:  # one signal for all stations
        shared = np.repeat(signal.values, len(series.stations), axis=1)
        signal = NetworkSeries(series.stations, signal.variables, signal.start_s, shared)
    signal = signal.select(series.stations, signal.variables)
    if np.isnan(signal.values).all():
        raise EdgecastError(f"{path} has no reading for the table's stations and hours: check its names and dates")
    return signal


def _require_some(table: Path, kind: str, wanted: Sequence[str], found: Sequence[str]) -> None:
    if set(wanted).isdisjoint(found):
        raise EdgecastError(
            f"{table} has none of the model's {kind}, such as {wanted[0]!r}, but {found[0]!r}: "
            "name them as in training, or train a model on this table"
        )
