"""The plots and tables of a replay's report."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.estimate import Estimate
from ...edge.drone.power.features import SHORT_STEPS
from ...edge.drone.power.resampling import STEP_S
from ...edge.energy import SECONDS_PER_HOUR
from .report import Line, Plot, Section, clock, line, rounded

FORECAST_S = SHORT_STEPS * STEP_S
MAX_REASONS_LISTED = 12


def replay_sections(rows: Sequence[Estimate], route_end_s: float | None) -> list[Section]:
    flight = _Columns(rows)
    sections = [_pack(flight), _time_left(flight), _route(flight, route_end_s), _power(flight), _statuses(rows)]
    return [section for section in sections if section]


class _Columns:
    def __init__(self, rows: Sequence[Estimate]) -> None:
        self._rows = rows
        self.time_s = self["time_s"]

    def __getitem__(self, column: str) -> Floats:
        return np.array([getattr(row, column) for row in self._rows], np.float64)  # None becomes NaN

    def coming_power_w(self) -> Floats:
        """The mean over the FORECAST_S after each row; NaN past the end of the log and across a change of pack."""
        used_wh = np.interp(self.time_s + FORECAST_S, self.time_s, self["used_wh"], right=np.nan) - self["used_wh"]
        return np.where(used_wh >= 0, used_wh, np.nan) * SECONDS_PER_HOUR / FORECAST_S

    def section(self, title: str, text: str, unit: str, lines: list[Line]) -> Section | None:
        """Without the lines that are never known, and None if that is all of them."""
        lines = [each for each in lines if np.isfinite(each.values).any()]
        return Section(title, text, Plot(unit, rounded(self.time_s), lines)) if lines else None


def _pack(flight: _Columns) -> Section | None:
    remaining_wh = flight["remaining_wh"]
    low_wh = remaining_wh * flight["time_left_s_low"] / np.maximum(flight["time_left_s"], 1e-9)
    lines = [
        line("Left", "forecast", remaining_wh, (low_wh, remaining_wh)),
        line("To get home", "limit", flight["return_wh"], (flight["return_wh"], flight["return_wh_high"])),
        line("Used", "faint", flight["used_wh"]),
    ]
    text = "The trip home includes the reserve. Shading reaches to a weak pack, and to an adverse wind."
    return flight.section("Energy in the pack", text, "Wh", lines)


def _time_left(flight: _Columns) -> Section | None:
    left_s = flight["time_left_s"]
    lines = [
        line("Time left", "forecast", left_s, (flight["time_left_s_low"], left_s)),
        line("Turn home in", "limit", flight["turn_home_in_s"]),
    ]
    return flight.section("Time left", "Until the loaded cells reach the landing voltage.", "s", lines)


def _route(flight: _Columns, end_s: float | None) -> Section | None:
    used_wh = np.where(flight["route_wh"] > 0, flight["used_wh"], np.nan)
    band = used_wh + flight["route_wh_low"], used_wh + flight["route_wh_high"]
    lines = [line("Forecast", "forecast", used_wh + flight["route_wh"], band)]
    if end_s is not None:
        really_wh = np.interp(end_s, flight.time_s, flight["used_wh"], right=np.nan)
        lines.append(line("Really used", "actual", np.where(np.isfinite(used_wh), really_wh, np.nan)))
    text = "The energy used so far plus the forecast for the rest, with its 90% band."
    return flight.section("Energy for the route", text, "Wh", lines)


def _power(flight: _Columns) -> Section | None:
    came_w, forecast_w = flight.coming_power_w(), flight["power_forecast_w"]
    lines = [
        line("Now", "faint", flight["power_w"]),
        line(f"Next {FORECAST_S:.0f} s", "measured", came_w),
        line("Forecast", "forecast", forecast_w),
    ]
    misses_w = abs(forecast_w - came_w)
    text = f"The forecast missed by {np.nanmean(misses_w):.1f} W on average." if np.isfinite(misses_w).any() else ""
    return flight.section("Power", text, "W", lines)


def _statuses(rows: Sequence[Estimate]) -> Section:
    lasted_ms: Counter[tuple[str, str]] = Counter()
    for row, following in pairwise(rows):
        reason = "no battery telemetry" if row.status == "stale" else row.reason
        lasted_ms[row.status.replace("_", " "), reason] += round(1000 * (following.time_s - row.time_s))
    table = [(*state, clock(round(ms / 1000))) for state, ms in lasted_ms.most_common(MAX_REASONS_LISTED)]
    return Section("Status", "How far the estimates could be trusted.", table=[("Status", "Reason", "For"), *table])
