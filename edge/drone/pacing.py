"""Which estimates become rows. `replay` and the daemon share this, so they write the same ones."""

import math
from collections.abc import Iterable, Iterator

from .estimate import Estimate
from .estimator import DroneEstimator
from .sample import Sample

ROWS_PER_S = 5
MAX_ROWS_PER_GAP = 600  # a clock that jumps by years must not fill the disk


class RowPacer:
    """Up to five rows a second of the samples' own clock, and one a second while there are no samples."""

    def __init__(self, estimator: DroneEstimator) -> None:
        self._estimator = estimator
        self._last_row_s: float | None = None

    def push(self, sample: Sample) -> list[Estimate]:
        """Feed the estimator, and return the rows that are due up to and including this sample."""
        rows = [] if self._last_row_s is None else self.tick(sample.time_s)
        estimate = self._estimator.push(sample)
        if self._last_row_s is None or _slot(sample.time_s) > _slot(self._last_row_s):
            self._last_row_s = sample.time_s
            rows.append(estimate)
        return rows

    def tick(self, time_s: float) -> list[Estimate]:
        """The rows that are due before `time_s` if no sample has come. The very first call gives one at once."""
        if self._last_row_s is None:
            self._last_row_s = time_s
            return [self._estimator.estimate_at(time_s)]
        silent_since_s = self._last_row_s
        due = max(math.ceil(time_s - silent_since_s - 1e-6) - 1, 0)
        self._last_row_s += due
        return [self._estimator.estimate_at(silent_since_s + 1 + i) for i in range(min(due, MAX_ROWS_PER_GAP))]


def replay(estimator: DroneEstimator, samples: Iterable[Sample]) -> Iterator[Estimate]:
    """The rows that the daemon would have written for these samples."""
    pacer = RowPacer(estimator)
    for sample in samples:
        yield from pacer.push(sample)


def _slot(time_s: float) -> int:
    return math.floor(time_s * ROWS_PER_S + 1e-6)  # 0.6 × 5 falls a hair short of 3
