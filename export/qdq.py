"""INT8 for TensorRT: QuantizeLinear and DequantizeLinear pairs before each convolution and matrix product."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import onnx

from ..edge.arrays import Floats32
from ..edge.backends.cpu import CpuSession
from .editing import Editor, constants_of
from .layers import FLOAT, Form, Layer, round_weights
from .windows import Call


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
    activations = sorted({model.graph.node[index].input[0] for layer in quantizable for index in layer.nodes})
    paired = Form("int8", functools.partial(_write_pairs, largest=_largest_values(model, activations, calls)))
    return {layer: [paired, FLOAT] if layer in quantizable else [FLOAT] for layer in layers}


def _largest_values(model: onnx.ModelProto, tensors: Sequence[str], calls: Sequence[Call]) -> dict[str, float]:
    """The largest magnitude that each tensor takes in the calibration calls."""
    if not tensors:
        return {}
    tapped = onnx.ModelProto()
    tapped.CopyFrom(model)
    del tapped.graph.output[:]
    for name in tensors:
        tapped.graph.node.append(onnx.helper.make_node("Abs", [name], [f"{name}.magnitude"]))
        tapped.graph.node.append(onnx.helper.make_node("ReduceMax", [f"{name}.magnitude"], [f"{name}.largest"]))
        tapped.graph.output.append(onnx.helper.make_tensor_value_info(f"{name}.largest", onnx.TensorProto.FLOAT, None))
    session = CpuSession(tapped.SerializeToString())
    largest = np.max([[value.item() for value in session.run(*call)] for call in calls], axis=0)
    return dict(zip(tensors, largest, strict=True))


def _write_pairs(editor: Editor, node: onnx.NodeProto, layer: Layer, largest: Mapping[str, float]) -> None:
    """The weights stay float behind a pair of their own, the one form that every TensorRT version reads."""
    (weight,), activation = layer.weights, node.input[0]
    values = editor.constants[weight.name]
    (channel_axis,) = set(range(values.ndim)) - set(weight.summed_axes)
    _, scales = round_weights(values, weight)
    activation_scale = np.array((largest[activation] or 1.0) / 127, np.float32)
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
