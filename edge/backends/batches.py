"""Serving a batch with a graph that takes one row."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats32
from ..manifest import BATCH
from ..model import Session, TensorSpec


def accept_batches(session: Session, inputs: Sequence[TensorSpec], outputs: Sequence[TensorSpec]) -> Session:
    return _RowByRow(session, inputs, outputs) if any(BATCH in spec.shape for spec in inputs) else session


def batch_row(specs: Sequence[TensorSpec], tensors: Sequence[Floats32], row: int) -> tuple[Floats32, ...]:
    return tuple(
        tensor.take([row], spec.shape.index(BATCH)) if BATCH in spec.shape else tensor
        for spec, tensor in zip(specs, tensors, strict=True)
    )


class _RowByRow:
    """INT8 kernels scale by a tensor's range, so rows run together would change each other's forecasts."""

    def __init__(self, session: Session, inputs: Sequence[TensorSpec], outputs: Sequence[TensorSpec]) -> None:
        self._session, self._inputs, self._outputs = session, inputs, outputs
        self._batched = next(index for index, spec in enumerate(inputs) if BATCH in spec.shape)
        self._axis = inputs[self._batched].shape.index(BATCH)

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        count = inputs[self._batched].shape[self._axis]
        if count == 1:
            return self._session.run(*inputs)
        rows = [
            [tensor.copy() for tensor in self._session.run(*batch_row(self._inputs, inputs, row))]
            for row in range(count)
        ]
        return [
            np.concatenate([row[index] for row in rows], spec.shape.index(BATCH))
            for index, spec in enumerate(self._outputs)
        ]
