"""Calls to a graph with the outputs that ONNX Runtime gave, kept in a bundle to check an engine against."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats32
from ..errors import EdgecastError
from ..manifest import GraphSpec, Precision
from ..model import Session

# Shares of an output's largest value. In INT8, a last-bit difference can move an activation by a whole step.
TOLERANCES: dict[Precision, float] = {"fp32": 1e-3, "int8": 2e-2}


def record_reference(session: Session, calls: Sequence[Sequence[Floats32]]) -> bytes:
    arrays: dict[str, Any] = {}
    for call, inputs in enumerate(calls):
        for index, tensor in enumerate((*inputs, *session.run(*inputs))):
            arrays[f"{call}.{index}"] = tensor.copy()
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


def verify(session: Session, spec: GraphSpec, reference: bytes) -> float:
    """Repeat the recorded calls and return the largest relative difference, unless it is too large."""
    width = len(spec.inputs) + len(spec.outputs)
    differences: list[float] = []
    with np.load(io.BytesIO(reference), allow_pickle=False) as arrays:
        for call in range(len(arrays.files) // width):
            tensors = [arrays[f"{call}.{index}"] for index in range(width)]
            outputs = session.run(*tensors[: len(spec.inputs)])
            differences += map(relative_difference, outputs, tensors[len(spec.inputs) :])
    worst = max(differences)
    if worst > TOLERANCES[spec.precision]:
        raise EdgecastError(
            f"the engine for {spec.file} differs from the bundle's reference outputs by {worst:.2%}, "
            f"and {TOLERANCES[spec.precision]:.1%} is allowed"
        )
    return worst


def relative_difference(found: Floats32, expected: Floats32) -> float:
    """The largest difference as a share of the largest expected value; infinite for a wrong shape or a NaN."""
    if found.shape != expected.shape:
        return np.inf
    share = np.abs(found - expected).max() / max(np.abs(expected).max(), 1e-6)
    return float(share) if np.isfinite(share) else np.inf
