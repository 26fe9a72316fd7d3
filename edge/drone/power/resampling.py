"""Irregular samples to even steps, reading nothing from the future."""

import math
from typing import NamedTuple

from ..navigation.route import LocalFrame
from ..sample import Sample

STEP_S = 1.0
MAX_GAP_S = 5.0  # a reading says nothing about a silence longer than this
MAX_GAP_STEPS = 120  # more than any model remembers, so the rest of a gap can be skipped
NAN = math.nan


class Step(NamedTuple):
    """Means over the second that ends at `end_s`; NaN where nothing was known."""

    end_s: float
    power_w: float = NAN
    east_m_s: float = NAN
    north_m_s: float = NAN
    up_m_s: float = NAN
    height_m: float = NAN
    airspeed_m_s: float = NAN


_CHANNELS = range(len(Step._fields) - 1)


class Resampler:
    """Steps end on whole seconds of the samples' clock. A reading holds over the time since the one before it."""

    def __init__(self) -> None:
        self._time_s = NAN
        self._sums = [0.0 for _ in _CHANNELS]
        self._known_s = [0.0 for _ in _CHANNELS]
        self._fix: tuple[float, float, float] | None = None  # time, latitude, longitude
        self._height: tuple[float, float] | None = None  # time, metres

    def push(self, sample: Sample) -> list[Step]:
        """The steps that this sample completes."""
        start_s, now_s = self._time_s, sample.time_s
        values = self._channels(sample)
        self._time_s = now_s
        if not now_s > start_s:
            return []
        if now_s - start_s > MAX_GAP_S:
            values = (None,) * len(values)
            start_s = max(start_s, now_s - MAX_GAP_STEPS * STEP_S)
        steps = []
        for index in range(math.floor(start_s / STEP_S) + 1, math.floor(now_s / STEP_S) + 1):
            self._accumulate(values, index * STEP_S - start_s)
            start_s = index * STEP_S
            means = [total / known if known else NAN for total, known in zip(self._sums, self._known_s, strict=True)]
            steps.append(Step(start_s, *means))
            self._sums, self._known_s = [0.0] * len(means), [0.0] * len(means)
        if now_s > start_s:
            self._accumulate(values, now_s - start_s)
        return steps

    def _accumulate(self, values: tuple[float | None, ...], duration_s: float) -> None:
        for channel, value in enumerate(values):
            if value is not None and math.isfinite(value):
                self._sums[channel] += value * duration_s
                self._known_s[channel] += duration_s

    def _channels(self, sample: Sample) -> tuple[float | None, ...]:
        """A velocity that the vehicle does not report comes from its change of position."""
        now_s, east, north, up = (
            sample.time_s,
            sample.velocity_east_m_s,
            sample.velocity_north_m_s,
            sample.velocity_up_m_s,
        )
        if sample.latitude is not None and sample.longitude is not None:
            if (east is None or north is None) and self._fix and 0 < (elapsed_s := now_s - self._fix[0]) <= MAX_GAP_S:
                east_m, north_m = LocalFrame(*self._fix[1:]).to_metres(sample.latitude, sample.longitude)
                east, north = east_m / elapsed_s, north_m / elapsed_s
            self._fix = now_s, sample.latitude, sample.longitude
        if sample.altitude_m is not None:
            if up is None and self._height and 0 < (elapsed_s := now_s - self._height[0]) <= MAX_GAP_S:
                up = (sample.altitude_m - self._height[1]) / elapsed_s
            self._height = now_s, sample.altitude_m
        return sample.power_w, east, north, up, sample.altitude_m, sample.airspeed_m_s
