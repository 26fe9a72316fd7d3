"""Training windows, cut from many buildings' hours on demand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from ...edge.arrays import Floats32, Integers
from ...edge.building.calendar import CALENDAR_FEATURES
from ...edge.building.features import (
    CONTEXT_HOURS,
    HORIZON_HOURS,
    MIN_KNOWN_HOURS,
    WINDOW_HOURS,
    by_clock_hour,
    model_inputs,
    weather_hours,
)
from ...firmware_bridge.sites import Site
from ..architecture import Batch
from . import augmentation

MIDNIGHT_REPEATS = 12  # a third of the windows start at midnight, when most forecasts are asked for
FESTIVE_REPEATS = 2  # days in and around holidays are few, and have the largest errors
FESTIVE_FEATURES = slice(CALENDAR_FEATURES.index("holiday"), None)
MERGED_SHARE = 0.4
MARGIN_HOURS = 2 * WINDOW_HOURS  # blank, so that no window, however augmented, reaches another building


@dataclass(frozen=True, eq=False)
class Track:
    """One building, by the hours of its local clock. Unknown values are NaN."""

    first_clock_hour: int
    load_kwh: Floats32  # [hours]
    weather: Floats32  # [hours, variables]
    calendar: Floats32  # [hours, features]
    usual_change_kwh: float  # errors are weighed against this, so that every building counts alike

    @classmethod
    def of(cls, site: Site) -> "Track":
        start_s, hours = site.load.start_s, len(site.load)
        clock_hours = site.calendar.clock_hours(start_s, hours)
        first = int(clock_hours[0])
        positions, length = clock_hours - first, int(clock_hours[-1]) - first + 1
        load = by_clock_hour(site.load.values, positions, length)
        weather = by_clock_hour(weather_hours(site.weather, start_s, hours), positions, length)
        return cls(first, load, weather, site.calendar.clock_features(first, length), _usual_change_kwh(load))

    def before(self, hours: int) -> "Track":
        arrays = self.load_kwh[:hours], self.weather[:hours], self.calendar[:hours]
        return Track(self.first_clock_hour, *arrays, self.usual_change_kwh)

    def origins(self, first: int) -> Integers:
        """The positions from `first` on that have readings both to go on and to forecast."""
        if not self.usual_change_kwh:
            return np.empty(0, np.int64)
        known = np.pad(~np.isnan(self.load_kwh), (CONTEXT_HOURS, HORIZON_HOURS))
        windows = sliding_window_view(known, WINDOW_HOURS)[:-1]
        counts = np.minimum(windows[:, :CONTEXT_HOURS].sum(1), windows[:, CONTEXT_HOURS:].sum(1))
        usable = first + np.flatnonzero(counts[first:] >= MIN_KNOWN_HOURS)
        at_midnight, festive = (
            (self.first_clock_hour + usable) % 24 == 0,
            self.calendar[usable, FESTIVE_FEATURES].any(1),
        )
        return np.repeat(usable, np.where(at_midnight, MIDNIGHT_REPEATS, 1) * np.where(festive, FESTIVE_REPEATS, 1))


class BuildingWindows:
    """Windows go through the runtime's own numpy code, so they are cut on the CPU whatever the device."""

    def __init__(self, tracks: Sequence[Track], first_origins: Sequence[int]) -> None:
        self._load = _joined([track.load_kwh for track in tracks], np.nan)
        self._weather = _joined([track.weather for track in tracks], np.nan)
        self._calendar = _joined([track.calendar for track in tracks], 0)
        starts = MARGIN_HOURS + np.cumsum([0, *(len(track.load_kwh) + MARGIN_HOURS for track in tracks[:-1])])
        origins = [track.origins(first) for track, first in zip(tracks, first_origins, strict=True)]
        self._building = np.repeat(np.arange(len(tracks)), [len(found) for found in origins])
        self._origins = np.concatenate(origins) + starts[self._building]
        self._clock_offset = np.array([track.first_clock_hour for track in tracks]) - starts
        self._usual_change = np.array([track.usual_change_kwh for track in tracks], np.float32)
        self._starts, self._neighbours = starts, _neighbours(tracks)
        self._device = torch.device("cpu")

    def __len__(self) -> int:
        return len(self._origins)

    def move_to(self, device: torch.device) -> None:
        self._device = device

    def batch(self, indices: Tensor, noise: torch.Generator | None = None) -> Batch:
        chosen = indices.cpu().numpy()
        building = self._building[chosen, None]
        hours = self._origins[chosen, None] + np.arange(-CONTEXT_HOURS, HORIZON_HOURS)
        random = None if noise is None else np.random.default_rng(int(torch.randint(2**62, (), generator=noise)))
        weather = np.ascontiguousarray(self._weather[hours].transpose(0, 2, 1))
        load_hours = hours
        if random:
            hours = hours + augmentation.closure_shifts(hours + self._clock_offset[building], random)
            load_hours = hours + augmentation.schedule_shifts(len(hours), random)
        load, usual_change = self._load[load_hours], self._usual_change[building]
        if random:
            self._add_neighbours(load, usual_change, building[:, 0], load_hours, random)
        past, target = load[:, :CONTEXT_HOURS], load[:, CONTEXT_HOURS:]
        if random:
            augmentation.drop_readings(past, random)
            augmentation.disturb_weather(weather, random)
        else:
            weather[:, :, CONTEXT_HOURS:] = np.nan
        weight = ~np.isnan(target) / usual_change
        inputs = model_inputs(past, weather, self._calendar[hours])
        return Batch(tuple(map(self._tensor, inputs)), self._tensor(np.nan_to_num(target)), self._tensor(weight))

    def _add_neighbours(
        self, load: Floats32, usual_change: Floats32, building: Integers, hours: Integers, random: np.random.Generator
    ) -> None:
        """Two buildings of one site behind one meter are a new building, and as real as either."""
        for row in np.flatnonzero(random.random(len(load)) < MERGED_SHARE):
            if neighbours := self._neighbours[building[row]]:
                other, size = neighbours[random.integers(len(neighbours))], random.uniform(0.2, 1)
                theirs = self._load[hours[row] + self._starts[other] - self._starts[building[row]]]
                load[row] += theirs * (size * usual_change[row] / self._usual_change[other])
                usual_change[row] *= np.hypot(1, size)

    def _tensor(self, values: Floats32) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(values)).to(self._device)


def _neighbours(tracks: Sequence[Track]) -> list[list[int]]:
    """For each building, the others with the same hours, weather and calendar."""
    sites = [(track.first_clock_hour, hash(track.weather.tobytes() + track.calendar.tobytes())) for track in tracks]
    alive = [index for index, track in enumerate(tracks) if track.usual_change_kwh]
    return [[other for other in alive if other != own and sites[other] == site] for own, site in enumerate(sites)]


def _joined(arrays: Sequence[Floats32], blank: float) -> Floats32:
    margin = np.full((MARGIN_HOURS, *arrays[0].shape[1:]), blank, np.float32)
    return np.concatenate([margin, *(part for array in arrays for part in (array, margin))], dtype=np.float32)


def _usual_change_kwh(load_kwh: Floats32) -> float:
    """The RMS change from one week to the next, with a floor for loads that barely change. 0 for a dead meter."""
    change = (load_kwh[CONTEXT_HOURS:] - load_kwh[:-CONTEXT_HOURS]).astype(np.float64)
    change, known = change[change == change], load_kwh[load_kwh == load_kwh]
    mean_kwh = float(np.abs(known).sum() / max(len(known), 1))
    return max(float(np.sqrt(np.mean(change**2))), 0.03 * mean_kwh) if len(change) else 0.2 * mean_kwh
