"""Serving a batch of any size with a graph that takes a fixed number of rows."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats32
from ..manifest import BATCH
from ..model import Session, TensorSpec


def accept_batches(session: Session, inputs: Sequence[TensorSpec], outputs: Sequence[TensorSpec], rows: int) -> Session:
    return _InGroups(session, inputs, outputs, rows) if any(BATCH in spec.shape for spec in inputs) else session


class _InGroups:
    """The exporter sees to it that a row's result does not depend on the rows beside it."""

    def __init__(
        self, session: Session, inputs: Sequence[TensorSpec], outputs: Sequence[TensorSpec], rows: int
    ) -> None:
        self._session, self._rows = session, rows
        self._input_axes = {index: spec.shape.index(BATCH) for index, spec in enumerate(inputs) if BATCH in spec.shape}
        self._output_axes = [spec.shape.index(BATCH) for spec in outputs]

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        count = next(inputs[index].shape[axis] for index, axis in self._input_axes.items())
        if count == self._rows:
            return self._session.run(*inputs)
        groups = [
            self._run_group(inputs, first, min(self._rows, count - first)) for first in range(0, count, self._rows)
        ]
        return [
            np.concatenate(parts, axis)
            for parts, axis in zip(zip(*groups, strict=True), self._output_axes, strict=True)
        ]

    def _run_group(self, inputs: Sequence[Floats32], first: int, count: int) -> list[Floats32]:
        """A short group is filled up with copies of the last row."""
        rows, group = np.arange(first, first + self._rows), list(inputs)
        for index, axis in self._input_axes.items():
            group[index] = inputs[index].take(rows, axis, mode="clip")
        outputs = zip(self._session.run(*group), self._output_axes, strict=True)
        return [tensor.take(np.arange(count), axis) for tensor, axis in outputs]
