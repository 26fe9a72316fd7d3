"""A table of many stations, wide, long or a day a row, as hourly values in its own units."""

from pathlib import Path

import numpy as np

from ....edge.arrays import Floats
from ....edge.building.series import HourlySeries
from ....edge.errors import EdgecastError
from ....edge.network.series import NetworkSeries
from ..channels.keys import counts_rows, groups_of, with_keys
from ..channels.selection import select
from ..channels.validity import valid_numbers
from ..formats.column_arrays import Column
from ..formats.frame import Frame
from ..formats.timed_rows import MAX_CELLS, open_file, read_frame, stated_zone
from ..meter import trimmed
from ..notes import Notes, listed
from ..options import MeterOptions
from ..readings.hours import MAX_SPAN_S, hour_values
from ..readings.ordering import Timeline, hour_grid, in_order, place_rows, site_zone, usual_step_s
from ..readings.spans import Grid, counter_hours, detect_readings, interval_hours
from ..units import ENERGY_TO_KWH, POWER_TO_KW, load_unit
from ..vocabulary import says_counter, says_energy, says_identity


def read_table(path: Path | str, options: MeterOptions = MeterOptions()) -> NetworkSeries:
    """Within an hour, energy is summed and all else averaged. A wide table has the one variable "value"."""
    path = Path(path)
    notes = Notes(path)
    if options.net:
        raise EdgecastError(f"{path} is read as a table of stations, each as it stands: leave out --net")
    frame, keys = with_keys(read_frame(open_file(path, options), options, stated_zone(options), notes))
    keys = keys or [column.name for column in frame.columns if says_identity(column.name) and column.labels][:1]
    frame, named, _ = select(frame, options.columns, sums=False)
    # A station that is silent throughout keeps its place.
    columns = named or [
        c
        for c in frame.columns
        if (c.is_numeric or not (c.labels or c.name.startswith("column "))) and not counts_rows(c)
    ]
    names = [column.name for column in columns]
    if not names or len(set(names)) < len(names):
        raise EdgecastError(
            f"{path} needs columns of numbers, each with a name of its own: it has {listed([*frame.table.header])}"
        )
    positions = [frame.columns.index(column) for column in columns]
    zone = site_zone(frame)
    first_s, hours = hour_grid(frame, zone)
    stations, blocks = [], list[Floats]()
    for labels, places in groups_of(frame, keys):
        rows = frame if places is None else frame.take(places)
        if hours * len(names) * (len(blocks) + 1) > MAX_CELLS:
            raise EdgecastError(
                f"{path} spans over {MAX_CELLS:,} hourly values, the limit: export fewer stations or days"
            )
        timeline = place_rows(rows, zone, options.stamps, notes)
        if usual_step_s(timeline.times_s) > MAX_SPAN_S and not keys:
            raise EdgecastError(f"{path} has less than a row an hour: export steps of an hour or less")
        stations.append(" ".join(labels.values()) or "unnamed")
        blocks.append(
            np.column_stack(
                [_hourly(rows, rows.columns[at], timeline, options, (first_s, hours), notes) for at in positions]
            )
        )
    series = trimmed(HourlySeries(first_s, np.stack(blocks, axis=1) if keys else blocks[0][:, :, None]), notes)
    if keys:
        return NetworkSeries(tuple(stations), tuple(names), series.start_s, series.values)
    return NetworkSeries(tuple(names), ("value",), series.start_s, series.values)


def _hourly(
    frame: Frame, column: Column, timeline: Timeline, options: MeterOptions, grid: Grid, notes: Notes
) -> Floats:
    times_s, values = in_order(frame, timeline.times_s, valid_numbers(frame, column, notes), notes)
    unit = load_unit(column.name) or options.unit
    readings = options.readings
    if readings is None and unit not in POWER_TO_KW and len(values) > 48:  # over less, pressure may only rise
        readings = detect_readings(times_s, values, says_counter(column.name))
    if readings == "counter":
        scale = ENERGY_TO_KWH.get(unit or "", 1.0)
        notes.add("read running totals as the energy of each hour")
        sums = counter_hours(times_s, values, scale, grid, notes)
        return hour_values(sums.amounts, sums.covered_s) / scale
    is_energy = unit in ENERGY_TO_KWH if unit else says_energy(column.name)
    sums = interval_hours(times_s, values, not is_energy, timeline.at_end, grid)
    return hour_values(sums.amounts, sums.covered_s)
