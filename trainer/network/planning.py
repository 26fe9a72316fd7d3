"""From a network's readings and the config's [data] table to the layout of a model."""

import logging
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta
from msgspec.structs import replace

from ...edge.arrays import Floats
from ...edge.building.calendar import HOUR_S, Calendar
from ...edge.errors import EdgecastError
from ...edge.network import NetworkSeries
from ...edge.network.features import DAY_HOURS, YEAR_S
from ...edge.network.layout import Layout, Schedule
from ...firmware_bridge.meters.stations.signals import SIGNAL_PREFIX
from .data import NetworkData

TEST_FRACTION = 0.15
MAX_TEST_DAYS = 91
PAIRS_WITHOUT_EDGES = 20

log = logging.getLogger(__name__)


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A config's [data] table."""

    context_hours: Annotated[int, Meta(ge=DAY_HOURS, le=28 * DAY_HOURS, multiple_of=DAY_HOURS)] = 168
    horizon_hours: Annotated[int, Meta(ge=DAY_HOURS, le=7 * DAY_HOURS, multiple_of=DAY_HOURS)] = 24
    schedule: Schedule = "hourly"
    test_start: date | None = None
    signals: tuple[str, ...] = ()  # the table's own variables that are read but not forecast
    leave_out: tuple[str, ...] = ()  # stations


def new_layout(data: NetworkData, settings: Settings) -> Layout:
    series = data.series
    _require_known("leave_out", settings.leave_out, series.stations)
    _require_known("signals", settings.signals, series.variables)
    signals = tuple(name for name in series.variables if name in settings.signals or name.startswith(SIGNAL_PREFIX))
    targets = tuple(name for name in series.variables if name not in signals)
    if not targets:
        raise EdgecastError("[data] signals leaves nothing to forecast: take a variable out of it")
    test_start_s = _test_start_s(series, data.calendar, settings.test_start)
    seen = series.window(series.start_s, (test_start_s - series.start_s) // HOUR_S)
    seen = seen.select([name for name in series.stations if name not in settings.leave_out], targets + signals)
    active, idle = _active_and_idle(seen, len(targets))
    values = seen.select(active, seen.variables).values
    centre, scale = _centre_and_scale(values)
    if data.edges is None:
        edges = _most_alike((values[..., 0] - centre[:, 0]) / scale[:, 0])
    else:
        position = {name: index for index, name in enumerate(active)}
        edges = [(position[a], position[b]) for a, b in data.edges if a in position and b in position]
    return Layout(
        stations=active,
        idle_stations=idle,
        targets=targets,
        signals=signals,
        edges=tuple(sorted({(min(pair), max(pair)) for pair in edges if pair[0] != pair[1]})),
        centre=tuple(map(tuple, centre.tolist())),
        scale=tuple(map(tuple, scale.tolist())),
        context_hours=settings.context_hours,
        horizon_hours=settings.horizon_hours,
        schedule=settings.schedule,
        seasonal=bool(np.isfinite(values).any(axis=(1, 2)).sum() * HOUR_S >= 0.95 * YEAR_S),
        timezone=data.timezone,
        country=data.country,
        test_start_s=test_start_s,
    )


def inherited_layout(parent: Layout, data: NetworkData, settings: Settings) -> Layout:
    """For fine-tuning. The test period begins no earlier than the parent's, which was trained on all before that."""
    for key in ("context_hours", "horizon_hours", "schedule"):
        if getattr(settings, key) not in (getattr(parent, key), getattr(Settings(), key)):
            raise EdgecastError(f"--from keeps its {key}, {getattr(parent, key)}: drop that key from [data]")
    test_start_s = _test_start_s(data.series, data.calendar, settings.test_start)
    return replace(parent, test_start_s=max(test_start_s, parent.test_start_s))


def _require_known(key: str, names: Iterable[str], known: Sequence[str]) -> None:
    if unknown := set(names) - set(known):
        raise EdgecastError(f"[data] {key} names {min(unknown)!r}, which the table lacks: check its spelling")


def _test_start_s(series: NetworkSeries, calendar: Calendar, chosen: date | None) -> int:
    if chosen is None:
        test_days = min(MAX_TEST_DAYS, round(TEST_FRACTION * len(series.values) / DAY_HOURS))
        chosen = calendar.local_time(series.end_s - test_days * DAY_HOURS * HOUR_S).date()
    if not series.start_s < calendar.midnight_s(chosen) < series.end_s:
        first, last = (calendar.local_time(time_s).date() for time_s in (series.start_s, series.end_s - 1))
        raise EdgecastError(
            f"the table runs from {first} to {last}, so a test period cannot start on {chosen}: "
            "give a longer table, or another [data] test_start"
        )
    return calendar.midnight_s(chosen)


def _active_and_idle(seen: NetworkSeries, targets: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    names, values = np.array(seen.stations, object), seen.values[..., :targets]
    heard, active = np.isfinite(values).any(axis=(0, 2)), (np.abs(values) > 0).any(axis=(0, 2))
    if not active.any():
        raise EdgecastError("every station is zero or empty before the test period: there is nothing to learn from")
    for flags, outcome in ((~heard, "with no reading are left out"), (heard & ~active, "at zero are set aside")):
        if flags.any():
            log.warning("%d stations %s, such as %s", flags.sum(), outcome, ", ".join(names[flags][:5]))
    return tuple(names[active]), tuple(names[heard & ~active])


def _centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    count = np.maximum(np.isfinite(values).sum(axis=0), 1)
    centre = np.nansum(values, axis=0) / count
    spread = np.sqrt(np.nansum((values - centre) ** 2, axis=0) / count)
    scale = np.maximum(spread, 1e-3 * np.abs(centre))  # a constant's spread is rounding noise
    return centre, np.where(scale > 0, scale, 1)


def _most_alike(standardised: Floats) -> list[tuple[int, int]]:
    """Each station, paired with those whose changes from day to day follow its own most closely."""
    change = np.nan_to_num(standardised[DAY_HOURS:] - standardised[:-DAY_HOURS])
    change /= np.maximum(np.linalg.norm(change, axis=0), 1e-9)
    closest = np.argsort(-np.abs(change.T @ change), axis=1)[:, : PAIRS_WITHOUT_EDGES + 1]
    return [(station, other) for station, others in enumerate(closest.tolist()) for other in others]
