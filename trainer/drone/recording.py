"""A flight log as training and scoring see it: its steps, and each stretch in the air with its route."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...edge.arrays import Floats, Integers
from ...edge.drone.navigation.route import MAX_ROUTE_S, LocalFrame, Route
from ...edge.drone.power.features import Moment, MotionTracker
from ...edge.drone.power.resampling import MAX_GAP_S, STEP_S
from ...edge.drone.power.takeoff import LANDED_POWER_FRACTION
from ...edge.energy import cumulative_energy_wh
from ...firmware_bridge.flights import Flight

ROUTE_TOLERANCE_M = 2.0
MIN_SORTIE_STEPS = 5
MIN_LOCATED_SHARE = 0.9


@dataclass(frozen=True)
class Sortie:
    """From a take-off to the landing, or to a gap in the log."""

    steps: range  # of the recording's moments
    start_s: float
    end_s: float
    takeoff_s: float  # before `start_s` when the log joins the flight in the air
    route: Route | None  # the flown track as a dispatcher would have filed it; None without positions


@dataclass(frozen=True)
class Recording:
    flight: Flight
    payload_g: float | None
    moments: list[Moment]
    sorties: list[Sortie]
    time_s: Floats  # of each sample
    used_wh: Floats

    @property
    def name(self) -> str:
        return self.flight.path.name

    def energy_wh(self, start_s: float, end_s: float) -> float:
        return float(np.diff(np.interp((start_s, end_s), self.time_s, self.used_wh))[0])


def record(flight: Flight, payload_g: float | None = None) -> Recording:
    tracker = MotionTracker()
    moments: list[Moment] = []
    rows = []
    for sample in flight.samples():
        if math.isfinite(sample.power_w):
            moments += tracker.push(sample)
            rows.append((sample.time_s, sample.power_w, sample.latitude, sample.longitude, sample.altitude_m))
    table = np.array(rows, np.float64).reshape(-1, 5)  # None becomes NaN
    sorties = []
    for flying, group in groupby(range(len(moments)), key=lambda index: moments[index].terms is not None):
        indices = list(group)
        if flying and len(indices) >= MIN_SORTIE_STEPS:
            sorties.append(_sortie(moments, range(indices[0], indices[-1] + 1), table))
    time_s, power_w = table[:, 0].copy(), table[:, 1]
    return Recording(flight, payload_g, moments, sorties, time_s, cumulative_energy_wh(time_s, power_w))


def timed_waypoints(time_s: Floats, track_m: Floats, tolerance_m: float = ROUTE_TOLERANCE_M) -> Integers:
    """The rows of `track_m` between which steady straight flight stays within the tolerance."""
    kept, spans = {0, len(time_s) - 1}, [(0, len(time_s) - 1)]
    while spans:
        first, last = spans.pop()
        along = (time_s[first : last + 1, None] - time_s[first]) / (time_s[last] - time_s[first])
        line_m = track_m[first] + along * (track_m[last] - track_m[first])
        misses_m = np.linalg.norm(track_m[first : last + 1] - line_m, axis=1)
        if misses_m.max() > tolerance_m:
            worst = first + int(misses_m.argmax())
            kept.add(worst)
            spans += [(first, worst), (worst, last)]
    return np.array(sorted(kept))


def _sortie(moments: list[Moment], steps: range, samples: Floats) -> Sortie:
    """The take-off detector must lag the landing; with hindsight, the flight ends when the power falls."""
    start_s = moments[steps[0]].step.end_s - STEP_S
    flying_w = np.quantile([moments[index].step.power_w for index in steps], 0.9)
    first, last = np.searchsorted(samples[:, 0], (start_s, moments[steps[-1]].step.end_s + STEP_S))
    inside = samples[first:last]
    powered_s = inside[inside[:, 1] > LANDED_POWER_FRACTION * flying_w, 0].max(initial=start_s + STEP_S) - start_s
    flown = steps[: math.floor(powered_s / STEP_S)]
    end_s = moments[flown[-1]].step.end_s
    located = np.mean([moments[index].motion_known for index in steps]) >= MIN_LOCATED_SHARE
    return Sortie(
        flown, start_s, end_s, moments[steps[0]].takeoff_s, _flown_route(inside, start_s, end_s) if located else None
    )


def _flown_route(samples: Floats, start_s: float, end_s: float) -> Route | None:
    fixes = samples[np.isfinite(samples).all(axis=1)]
    if not len(fixes) or np.diff([start_s, *fixes[:, 0], end_s]).max() > 2 * MAX_GAP_S or end_s - start_s > MAX_ROUTE_S:
        return None
    frame = LocalFrame(*fixes[0, 2:4].tolist())
    fixes_m = np.array([(*frame.to_metres(*row[2:4]), row[4]) for row in fixes.tolist()])
    time_s = np.arange(start_s, end_s + STEP_S / 2, STEP_S)
    track_m = np.column_stack([np.interp(time_s, fixes[:, 0], axis) for axis in fixes_m.T])
    kept = timed_waypoints(time_s, track_m)
    return Route((time_s[row], *frame.to_degrees(*track_m[row, :2]), track_m[row, 2]) for row in kept)
