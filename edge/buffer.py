"""The rolling sensor buffer."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats32


class RollingBuffer:
    """The newest `length` rows, zeros before the first. It allocates once.

    Each row is written twice, `length` apart, so the window is always one contiguous view and is never copied.
    """

    def __init__(self, length: int, width: int) -> None:
        self._rows = np.zeros((2 * length, width), np.float32)
        self._length = length
        self._oldest = 0

    def push(self, row: ArrayLike) -> None:
        self._rows[self._oldest :: self._length] = row
        self._oldest = (self._oldest + 1) % self._length

    def window(self) -> Floats32:
        """Oldest row first. The view is valid until the next push."""
        return self._rows[self._oldest : self._oldest + self._length]
