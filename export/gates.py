"""The checks that a graph must pass before it is written."""

from collections.abc import Mapping

import numpy as np
import torch

from ..edge.backends.reference import relative_difference
from ..edge.errors import EdgecastError
from ..edge.manifest import BATCH
from ..edge.model import Session
from .windows import Call, Sample

PARITY_TOLERANCE = 2e-4  # of the largest output
MAX_ERROR_RISE = 0.01


def check_parity(sample: Sample, sessions: Mapping[str, Session], examples: Mapping[str, Call]) -> float:
    """The largest difference from PyTorch: over whole windows, and with each varying dimension at a new size."""
    with torch.inference_mode():
        expected = sample.model.architecture(*sample.windows.inputs).numpy()
    if not np.isfinite(expected).all():
        raise EdgecastError("the run's model forecasts NaN or infinity: train it again with a lower learning_rate")
    differences = [relative_difference(sample.forecast(sessions), expected)]
    for name, graph in sample.model.graphs.items():
        resized = list(examples[name])
        for index, spec in enumerate(graph.inputs):
            for axis, size in enumerate(spec.shape):
                if isinstance(size, str) and size != BATCH:
                    resized[index] = np.repeat(resized[index], 2, axis)
        differences += map(relative_difference, sessions[name].run(*resized), sample.model.session(name).run(*resized))
    if max(differences) > PARITY_TOLERANCE:
        raise EdgecastError(
            f"the graphs of {sample.model.card.arch} differ from its forward() by {max(differences):.2%}, so nothing "
            "was written: look for a branch or a size that tracing made constant"
        )
    return max(differences)


def check_accuracy(target: str, float_error: float, int8_error: float) -> None:
    if not int8_error <= float_error * (1 + MAX_ERROR_RISE):
        raise EdgecastError(
            f"INT8 for {target} raises the error on held-out windows from {float_error:.4g} to {int8_error:.4g}, "
            f"by more than {MAX_ERROR_RISE:.0%}, so nothing was written: export without --int8"
        )


def check_native(held_out: Sample, sessions: Mapping[str, Session], float_error: float) -> float:
    """The error on the native engine, unless it is too large."""
    error = held_out.error(sessions)
    if not error <= float_error * (1 + MAX_ERROR_RISE):
        raise EdgecastError(
            f"the native engine raises the error on held-out windows from {float_error:.4g} to {error:.4g}, "
            f"by more than {MAX_ERROR_RISE:.0%}"
        )
    return error
