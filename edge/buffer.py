"""The rolling sensor buffer."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats32


class RollingBuffer:
    """The newest `length` rows, zeros before the first. It allocates once.

    Each row is written twice, `length` apart, so the window is always one contiguous view and is never copied.
    """

    def __init__(self, length: int, width: int) -> None:
        rows = np.zeros((2 * length, width), np.float32)
        self._twins = [rows[oldest::length] for oldest in range(length)]
        self._windows = [rows[oldest : oldest + length] for oldest in range(length)]
        self._oldest = 0

    def push(self, row: ArrayLike) -> None:
        self._twins[self._oldest][...] = row
        self._oldest = (self._oldest + 1) % len(self._twins)

    def window(self) -> Floats32:
        """Oldest row first. The view is valid until the next push."""
        return self._windows[self._oldest]
