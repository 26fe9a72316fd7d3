"""What the samples say of the pack itself: its cells, its capacity and its gauge."""

import statistics

import msgspec

from ...sample import Sample
from ..history import Reading
from .gauge import Gauge

WEAK_CELL_V, WEAK_CELL_CLEARS_V = 0.1, 0.07  # under the others; a sound pack's are within 0.03
BALANCE_MEMORY_S = 8.0
_CELL_V, _CAPACITY_MAH = (1.0, 4.7), (50.0, 2e6)


class Reported(msgspec.Struct):
    cells: int | None = None
    capacity_ah: float | None = None
    is_smart: bool = False
    gauge: Gauge | None = None
    deficits_v: list[float] = []  # how far each cell lies under the middle one
    weak_cell: int | None = None  # counted from 1

    @property
    def weak_by_v(self) -> float:
        return self.deficits_v[self.weak_cell - 1] if self.weak_cell else 0.0

    @property
    def weak_cell_warning(self) -> str:
        return f"cell {self.weak_cell} is weak: {self.weak_by_v:.2f} V under the others" if self.weak_cell else ""

    def take(self, reading: Reading, sample: Sample, counted_ah: float | None) -> bool:
        """`sample` is the last of the reading. True if it tells something new about the kind of pack."""
        before = self.cells, self.capacity_ah
        cells_v = sample.cell_voltages_v
        if cells_v and all(_CELL_V[0] < cell_v < _CELL_V[1] for cell_v in cells_v):
            self.cells = self.cells or round(sample.voltage_v / statistics.fmean(cells_v))
            self._balance(cells_v, reading.duration_s)
        if sample.capacity_mah is not None and _CAPACITY_MAH[0] <= sample.capacity_mah <= _CAPACITY_MAH[1]:
            self.capacity_ah = self.capacity_ah or sample.capacity_mah / 1000
        self.is_smart = self.is_smart or bool(sample.smart_pack)
        pct = _percentage(sample, counted_ah)
        if self.gauge:
            self.gauge.take(reading, pct)
        elif pct is not None:
            self.gauge = Gauge.start(pct)
        return before != (self.cells, self.capacity_ah)

    def _balance(self, cells_v: tuple[float, ...], duration_s: float) -> None:
        if len(cells_v) != len(self.deficits_v):
            self.deficits_v, self.weak_cell = [0.0] * len(cells_v), None
        middle_v, weight = statistics.median_high(cells_v), min(duration_s / BALANCE_MEMORY_S, 0.5)
        pairs = zip(self.deficits_v, cells_v, strict=True)
        self.deficits_v = [old_v + weight * (middle_v - cell_v - old_v) for old_v, cell_v in pairs]
        worst_v = max(self.deficits_v)
        is_weak = worst_v > (WEAK_CELL_CLEARS_V if self.weak_cell else WEAK_CELL_V)
        self.weak_cell = self.deficits_v.index(worst_v) + 1 if is_weak else None


def _percentage(sample: Sample, counted_ah: float | None) -> float | None:
    """Old logs have only the count that the autopilot's percentage is made from."""
    if sample.battery_pct is not None and 0 <= sample.battery_pct <= 100:
        return sample.battery_pct
    if sample.used_mah is not None and counted_ah and 0 <= sample.used_mah <= _CAPACITY_MAH[1]:
        return max(100 - sample.used_mah / counted_ah / 10, 0.0)
    return None
