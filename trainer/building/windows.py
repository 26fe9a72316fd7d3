"""Training windows, cut from many buildings' hours on demand."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from ...edge.arrays import Floats32, Integers
from ...edge.building import weekly
from ...edge.building.features import (
    CONTEXT_DAYS,
    CONTEXT_HOURS,
    WEEK_HOURS,
    WINDOW_HOURS,
    Layout,
    calendar_inputs,
    model_inputs,
)
from ..architecture import Batch
from . import augmentation
from .augmentation import HOLIDAY, mean_size
from .chance import Chance
from .tracks import Shelf, Track

REPEATS = 8  # of an average day; more are needed to weigh kinds of building, and to make an epoch of one building
FESTIVE_REPEATS = 2  # days in and around holidays are few, and have the largest errors
MIDNIGHT_SHARE = 0.6  # when most forecasts are asked for
MERGED_SHARE, SHIFTED_SHARE, MAX_SHIFT_HOURS = 0.25, 0.4, 3


class BuildingWindows:
    """Windows go through the runtime's own numpy code, so they are cut on the CPU whatever the device.

    Unaltered, each starts at midnight, and every other day's has the weather that came as its forecast.
    """

    def __init__(
        self,
        tracks: Sequence[Track],
        days: Sequence[Integers],
        layout: Layout,
        kind_weights: Mapping[str, float] | None = None,
        invents_buildings: bool = False,
    ) -> None:
        """`days` are those of each track that start a window. With no `kind_weights`, each starts one."""
        self._shelf, self._layout, self._invents_buildings = Shelf(tracks, invents_buildings), layout, invents_buildings
        self._device = torch.device("cpu")
        building = np.repeat(np.arange(len(tracks)), [len(own) for own in days])
        day = np.concatenate(days)
        places = self._shelf.first_places[building] + day
        self.dates = np.array([track.first_date for track in tracks])[building] + day
        self._places = places
        self._with_weather = places[np.concatenate([_has_weather(t)[own] for t, own in zip(tracks, days, strict=True)])]

        # Days that share a date and a calendar are neighbours, and lie side by side in this order.
        calendars = {calendar: index for index, calendar in enumerate({track.calendar: 0 for track in tracks})}
        group = np.array([calendars[track.calendar] for track in tracks])[building] * 10**6 + self.dates
        order = np.argsort(group, kind="stable")
        self._by_neighbourhood = places[order]
        self._neighbours = np.searchsorted(group[order], group), np.searchsorted(group[order], group, "right")

        self._entries = np.arange(len(places))
        if kind_weights is not None and len(places):
            kinds = [tracks[index].kind for index in building.tolist()]
            days_of_kind = Counter(kinds)
            shares = np.array([kind_weights.get(kind, 1.0) / days_of_kind[kind] for kind in kinds])
            festive = np.concatenate([_is_festive(t)[own] for t, own in zip(tracks, days, strict=True)])
            repeats = np.ceil(REPEATS * shares / shares.mean() - 0.5).clip(min=1) * np.where(
                festive, FESTIVE_REPEATS, 1
            )
            self._entries = np.repeat(self._entries, repeats.astype(np.int64))

    def __len__(self) -> int:
        return len(self._entries)

    def move_to(self, device: torch.device) -> None:
        self._device = device

    def batch(self, indices: Tensor, noise: torch.Generator | None = None) -> Batch:
        entries = self._entries[indices.cpu().numpy()]
        places = self._places[entries]
        load, weather, dates = self._shelf.load(places), self._shelf.weather(places), self._shelf.dates(places)
        if noise is None:
            weather[self.dates[entries] % 2 == 0, :, CONTEXT_HOURS:] = np.nan
            load, weather = load[:, :WINDOW_HOURS], weather[:, :, :WINDOW_HOURS]
            return self._batch(load, _usual_change(load), weather, dates, np.zeros_like(places))

        chance = Chance(int(torch.randint(2**62, (), generator=noise)))
        with_plant = np.empty(0, np.int64)
        if self._invents_buildings:
            load, with_plant = self._invent(entries, weather, dates, chance)
        rows = np.arange(len(places))
        hours = np.where(
            chance.random.random(len(rows)) < MIDNIGHT_SHARE, 0, chance.random.integers(24, size=len(rows))
        )
        load = sliding_window_view(load, WINDOW_HOURS, axis=1)[rows, hours]
        weather = sliding_window_view(weather, WINDOW_HOURS, axis=2)[rows, :, hours]
        usual_change = _usual_change(load)
        augmentation.drop_readings(load[:, :CONTEXT_HOURS], chance)
        augmentation.forecast_weather(weather, with_plant, chance)
        return self._batch(load, usual_change, weather, dates, hours)

    def _invent(
        self, entries: Integers, weather: Floats32, dates: Floats32, chance: Chance
    ) -> tuple[Floats32, Integers]:
        """The loads of buildings like these but not among them, and which have plant that answers to the weather."""
        shelf, places, random = self._shelf, self._places[entries], chance.random
        shifts = random.integers(-MAX_SHIFT_HOURS, MAX_SHIFT_HOURS + 1, len(places))
        shifts *= random.random(len(places)) < SHIFTED_SHARE
        load = shelf.load(places, shifts)
        augmentation.take_days_off(load, shelf.load(places + 7, shifts), dates, chance)
        load /= mean_size(load)

        # Two buildings behind one meter are a new building, and as real as either.
        rows = chance.some(len(places), MERGED_SHARE)
        rows = rows[(dates[rows] == shelf.dates(places[rows])).all((1, 2))]
        for _ in range(3):
            others = self._by_neighbourhood[random.integers(*(ends[entries[rows]] for ends in self._neighbours))]
            theirs = shelf.load(others, shifts[rows])
            load[rows] += theirs / mean_size(theirs) * chance.between(len(rows), 0.2, 1)
            rows = rows[chance.some(len(rows), 0.5)]
        load /= mean_size(load)

        if len(self._with_weather):
            rows = np.flatnonzero(np.isnan(weather[:, 0]).mean(1) > 0.9)
            weather[rows] = shelf.weather(random.choice(self._with_weather, len(rows)))
        with_plant = augmentation.add_plant(load, weather, dates, chance)
        augmentation.change_levels(load, chance)
        return load, with_plant

    def _batch(
        self, load: Floats32, usual_change: Floats32, weather: Floats32, dates: Floats32, origin_hours: Integers
    ) -> Batch:
        past, target = load[:, :CONTEXT_HOURS], load[:, CONTEXT_HOURS:][:, : self._layout.horizon_hours]
        if self._layout.context_hours == weekly.CONTEXT_HOURS:
            inputs = _weekly_inputs(past, weather, dates, origin_hours)
        else:
            inputs = model_inputs(past, weather, *calendar_inputs(dates, origin_hours))
        weight = np.isfinite(target) * np.isfinite(past).any(1, keepdims=True) / usual_change
        return Batch(tuple(map(self._tensor, inputs)), self._tensor(np.nan_to_num(target)), self._tensor(weight))

    def _tensor(self, values: Floats32) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(values, np.float32)).to(self._device)


def _usual_change(load: Floats32) -> Floats32:
    """The RMS change from week to week, with a floor. Errors are weighed against it, so every building counts alike."""
    size = mean_size(load)
    change = (load[:, WEEK_HOURS:] - load[:, :-WEEK_HOURS]) / size
    pairs = np.isfinite(change).sum(1, keepdims=True)
    squared = (np.nansum(change**2, 1, keepdims=True) + 0.25 * np.maximum(48 - pairs, 0)) / np.maximum(pairs, 48)
    usual: Floats32 = size * np.sqrt(squared + 0.02**2) + 1e-6
    return usual


def _has_weather(track: Track) -> np.ndarray:
    """For each day, whether the weeks before it have most of their temperatures."""
    known = np.isfinite(track.weather[:, 0]).reshape(-1, 24).mean(1)
    return np.asarray(sliding_window_view(np.pad(known, (CONTEXT_DAYS, 2)), CONTEXT_DAYS + 3).mean(1) > 0.95)


def _is_festive(track: Track) -> np.ndarray:
    return np.asarray(track.calendar.date_features(track.first_date, track.days)[:, HOLIDAY:].any(1))


def _weekly_inputs(past: Floats32, weather: Floats32, dates: Floats32, origin_hours: Integers) -> tuple[Floats32, ...]:
    """For fine-tuning a model that reads one week. Of the weather it gets the temperature."""
    first = CONTEXT_HOURS - weekly.CONTEXT_HOURS
    clock = origin_hours[:, None] + first + np.arange(weekly.WINDOW_HOURS)
    angle = clock[:, :, None] * (2 * np.pi / 24)
    calendar = np.concatenate([np.sin(angle), np.cos(angle), dates[np.arange(len(dates))[:, None], clock // 24]], 2)
    variables = np.full((len(past), len(weekly.WEATHER_VARIABLES), weekly.WINDOW_HOURS), np.nan, np.float32)
    variables[:, 0] = weather[:, 0, first : first + weekly.WINDOW_HOURS]
    return weekly.model_inputs(past[:, first:], variables, calendar)
