"""The page that `replay --report` writes."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.estimate import Estimate
from ...edge.drone.estimator import ADVICE_AFTER_S
from ...edge.drone.power.features import SHORT_STEPS
from ...edge.drone.power.resampling import STEP_S
from ..report import BASELINE_COLOUR, FORECAST_COLOUR, MEASURED_COLOUR, Section, new_plot, write_report
from ..table import Table

FORECAST_S = SHORT_STEPS * STEP_S
MAX_CHANGES_LISTED = 40


def write_replay_report(
    path: Path, name: str, estimates: Sequence[Estimate], route_end_s: float | None = None, simulated: bool = False
) -> None:
    """With `route_end_s`, the route's forecast is drawn against the energy that was really used until then."""
    flight = _Columns(estimates)
    sections = [_summary(estimates), _power(flight), _route(flight, route_end_s), _pack(flight), _time_left(flight)]
    write_report(path, f"Replay of {name}", [*filter(None, sections), _changes(estimates)], simulated)


class _Columns:
    def __init__(self, estimates: Sequence[Estimate]) -> None:
        self._estimates = estimates
        self.time_s = self["time_s"]

    def __getitem__(self, column: str) -> Floats:
        return np.array([getattr(estimate, column) for estimate in self._estimates], np.float64)  # None becomes NaN

    def has(self, column: str) -> bool:
        return bool(np.isfinite(self[column]).any())

    def used_until(self, time_s: Floats) -> Floats:
        """From each row's time to `time_s`; NaN past the end of the log and across a change of pack."""
        used_wh = np.interp(time_s, self.time_s, self["used_wh"], right=np.nan) - self["used_wh"]
        return np.where(used_wh >= 0, used_wh, np.nan)


def _summary(estimates: Sequence[Estimate]) -> Section:
    seconds: Counter[tuple[str, str]] = Counter()
    for estimate, following in pairwise(estimates):
        reason = "no battery telemetry" if estimate.status == "stale" else estimate.reason
        seconds[estimate.status, reason] += round(1000 * (following.time_s - estimate.time_s))
    rows = [(status, reason, round(total_ms / 1000)) for (status, reason), total_ms in seconds.most_common()]
    used_wh = max(estimate.used_wh or 0.0 for estimate in estimates)
    text = (
        f"{used_wh:.2f} Wh used in {estimates[-1].time_s - estimates[0].time_s:.0f} s. "
        "Each estimate was made from the samples before it alone."
    )
    return Section("Status", text, table=Table(["status", "reason", "seconds"], rows))


def _power(flight: _Columns) -> Section:
    figure, axes = new_plot("time (s)", "power (W)")
    came_w = flight.used_until(flight.time_s + FORECAST_S) * 3600 / FORECAST_S
    axes.plot(flight.time_s, flight["power_w"], color=MEASURED_COLOUR, alpha=0.25, lw=0.6, label="measured")
    middle_s = flight.time_s + FORECAST_S / 2
    axes.plot(middle_s, came_w, color=MEASURED_COLOUR, lw=1.2, label=f"measured, {FORECAST_S:.0f} s mean")
    axes.plot(middle_s, flight["power_forecast_w"], color=FORECAST_COLOUR, lw=1.2, label="forecast of that mean")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    misses_w = abs(flight["power_forecast_w"] - came_w)
    text = f"The forecast missed by {np.nanmean(misses_w):.1f} W on average." if np.isfinite(misses_w).any() else ""
    return Section("Power", text, figure)


def _route(flight: _Columns, end_s: float | None) -> Section | None:
    if not flight.has("route_wh"):
        return None
    figure, axes = new_plot("time (s)", "energy at the route's end (Wh)")
    used_wh = flight["used_wh"]
    on_route = np.where(flight["route_wh"] > 0, used_wh, np.nan)
    low_wh, high_wh = on_route + flight["route_wh_low"], on_route + flight["route_wh_high"]
    axes.fill_between(flight.time_s, low_wh, high_wh, color=FORECAST_COLOUR, alpha=0.2, lw=0, label="90% interval")
    axes.plot(flight.time_s, on_route + flight["route_wh"], color=FORECAST_COLOUR, label="forecast")
    if end_s is not None and end_s <= flight.time_s[-1]:
        really_wh = float(np.interp(end_s, flight.time_s, used_wh))
        axes.axhline(really_wh, color=MEASURED_COLOUR, ls="--", lw=1, label="really used")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Section("Energy for the route", "The energy used so far, plus the forecast for the rest.", figure)


def _pack(flight: _Columns) -> Section:
    figure, axes = new_plot("time (s)", "energy (Wh)")
    axes.plot(flight.time_s, flight["used_wh"], color=MEASURED_COLOUR, label="used")
    if flight.has("remaining_wh"):
        remaining_wh = flight["remaining_wh"]
        low_wh = remaining_wh * flight["time_left_s_low"] / np.maximum(flight["time_left_s"], 1e-9)
        axes.plot(flight.time_s, remaining_wh, color=FORECAST_COLOUR, label="remaining")
        axes.fill_between(
            flight.time_s, low_wh, remaining_wh, color=FORECAST_COLOUR, alpha=0.2, lw=0, label="safe bound"
        )
    if flight.has("return_wh"):
        axes.plot(flight.time_s, flight["return_wh"], color=BASELINE_COLOUR, label="trip home and reserve")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return Section("Energy in the pack", "It is time to turn when the safe bound meets the trip home.", figure)


def _time_left(flight: _Columns) -> Section | None:
    if not flight.has("time_left_s"):
        return None
    figure, axes = new_plot("time (s)", "seconds")
    left_s, low_s = flight["time_left_s"], flight["time_left_s_low"]
    axes.plot(flight.time_s, left_s, color=FORECAST_COLOUR, label="time left")
    axes.fill_between(flight.time_s, low_s, left_s, color=FORECAST_COLOUR, alpha=0.2, lw=0, label="safe bound")
    if flight.has("turn_home_in_s"):
        axes.plot(flight.time_s, flight["turn_home_in_s"], color=BASELINE_COLOUR, label="until the turn")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Section("Time left", "Until the loaded cell voltage reaches the landing voltage.", figure)


def _changes(estimates: Sequence[Estimate]) -> Section:
    changes = [now for before, now in pairwise(estimates) if now.advice and now.advice != before.advice]
    rows = [[e.advice, e.time_s, e.remaining_wh, e.return_wh] for e in changes[:MAX_CHANGES_LISTED]]
    if not rows:
        return Section("Advice", f"None was given: advice starts after {ADVICE_AFTER_S:.0f} s of flight.")
    return Section("Advice", table=Table(["advice", "from time_s", "remaining_wh", "return_wh"], rows))
