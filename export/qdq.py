"""INT8 for TensorRT: QuantizeLinear and DequantizeLinear pairs before each convolution and matrix product."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import onnx

from ..edge.arrays import Floats32
from .editing import Editor, constants_of
from .layers import FLOAT, Form, Layer, activations_of, round_weights
from .windows import Call, Range, value_ranges


def tensorrt_ladders(model: onnx.ModelProto, layers: Sequence[Layer], calls: Sequence[Call]) -> dict[Layer, list[Form]]:
    """Each layer's forms, from the fastest to the most accurate. TensorRT has no INT8 LSTM, so those stay float."""
    constants = constants_of(model)
    quantizable = [
        layer
        for layer in layers
        if layer.operator in ("Conv", "Gemm", "MatMul")
        and [weight.slot for weight in layer.weights] == [1]
        and constants[layer.weights[0].name].ndim - len(layer.weights[0].summed_axes) == 1
    ]
    ranges = value_ranges(model, activations_of(model, quantizable), calls)
    paired = Form("int8", functools.partial(_write_pairs, ranges=ranges))
    return {layer: [paired, FLOAT] if layer in quantizable else [FLOAT] for layer in layers}


def _write_pairs(editor: Editor, node: onnx.NodeProto, layer: Layer, ranges: Mapping[str, Range]) -> None:
    """The weights stay float behind a pair of their own, the one form that every TensorRT version reads."""
    (weight,), activation = layer.weights, node.input[0]
    values = editor.constants[weight.name]
    (channel_axis,) = set(range(values.ndim)) - set(weight.summed_axes)
    _, scales = round_weights(values, weight)
    activation_scale = np.array((max(map(abs, ranges[activation])) or 1.0) / 127, np.float32)
    stem = node.output[0]  # TensorRT fuses a pair into the one node that follows, so nodes do not share pairs
    new_inputs = {
        0: _add_pair(editor, activation, f"{stem}.input", activation_scale),
        1: _add_pair(editor, weight.name, f"{stem}.weight", scales.ravel(), axis=channel_axis),
    }
    editor.keep(node, new_inputs)


def _add_pair(editor: Editor, tensor: str, stem: str, scale: Floats32, **attributes: int) -> str:
    parameters = [
        editor.constant(f"{stem}.scale", scale),
        editor.constant(f"{stem}.zero", np.zeros(scale.shape, np.int8)),
    ]
    quantized = editor.add("QuantizeLinear", [tensor, *parameters], f"{stem}.int8", **attributes)
    return editor.add("DequantizeLinear", [quantized, *parameters], stem, **attributes)
