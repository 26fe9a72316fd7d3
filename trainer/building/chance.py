"""The random draws that alter training windows."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...edge.arrays import Floats32, Integers

_BANK_HOURS = 2**17


class Chance:
    """Each draw is for a number of windows, and has a row for each."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def some(self, windows: int, share: float) -> Integers:
        return np.flatnonzero(self.random.random(windows) < share)

    def between(self, windows: int, low: float, high: float) -> Floats32:
        return self.random.uniform(low, high, (windows, 1)).astype(np.float32)

    def size(self, windows: int, low: float, high: float) -> Floats32:
        """As likely to be in one factor of ten as in another."""
        return np.exp(self.between(windows, np.log(low), np.log(high)))

    def wander(self, windows: int, hours: int, memory_hours: float) -> Floats32:
        """Noise of unit variance, whose correlation falls to 1/e in `memory_hours`."""
        return sliding_window_view(_bank(memory_hours), hours)[self.random.integers(_BANK_HOURS - hours, size=windows)]


@cache
def _bank(memory_hours: float) -> Floats32:
    shocks = np.random.default_rng(round(10 * memory_hours)).normal(size=_BANK_HOURS)
    kernel = np.exp(-np.arange(_BANK_HOURS) / memory_hours)
    noise = np.fft.irfft(np.fft.rfft(shocks) * np.fft.rfft(kernel))
    return np.asarray((noise - noise.mean()) / noise.std(), np.float32)
