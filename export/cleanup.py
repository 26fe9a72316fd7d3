"""Taking out of a traced graph the work that need not be done on each call."""

import tempfile
from pathlib import Path

import onnx
import onnxruntime

from ..edge.backends.onnx_runtime import session_options
from .shortcuts import take_shortcuts


def clean(model: onnx.ModelProto) -> onnx.ModelProto:
    """The same function in standard operators, with every weight a constant of the node that uses it."""
    return take_shortcuts(_fold_constants(model))


def _fold_constants(model: onnx.ModelProto) -> onnx.ModelProto:
    """ONNX Runtime's basic optimizations, which hold on any runtime and processor."""
    options = session_options()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    with tempfile.TemporaryDirectory() as folder:
        options.optimized_model_filepath = str(Path(folder) / "folded.onnx")
        onnxruntime.InferenceSession(model.SerializeToString(), options, providers=["CPUExecutionProvider"])
        return onnx.load(options.optimized_model_filepath)
