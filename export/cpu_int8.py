"""INT8 for ONNX Runtime: computed in INT8 where that measures no slower, and otherwise only stored so."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import onnx

from .editing import ORT_DOMAIN, Editor, attributes_of, input_of
from .kernel_timing import layer_ratios, time_ratio
from .layers import FLOAT, Form, Layer, activations_of, rewrite, round_weights
from .windows import Call, Range, value_ranges

# An x86 CPU without VNNI adds pairs of uint8 × int8 products in 16 bits, and 2 × 255 × 64 is the most that fits.
COMPUTE_LIMIT = 64
# INT8 time over float time. A layer that is about even goes to INT8, since it then leaves the others more cache.
MAX_LAYER_RATIO, MAX_GRAPH_RATIO = 1.1, 1.02


def cpu_ladders(
    model: onnx.ModelProto, layers: Sequence[Layer], calls: Sequence[Call], *, rows_share_calls: bool = False
) -> dict[Layer, list[Form]]:
    """Each layer's forms, from the fastest to the most accurate.

    A layer is computed in INT8 if that is no slower, unless the graph as a whole then is: a float product can be
    fused with its neighbours. A stored layer runs exactly as fast as float.

    The usual kernels scale each input by its range, through which rows that share a call would change each other's
    results. There, products get ranges that are fixed from `calls`; an LSTM has no such kernel.
    """
    nodes, call, form = model.graph.node, calls[-1], COMPUTED
    eligible = [layer for layer in layers if all(_has_int8_kernel(nodes[at], layer, model) for at in layer.nodes)]
    if rows_share_calls:
        eligible = [layer for layer in eligible if layer.operator != "LSTM"]
        form = with_fixed_ranges(value_ranges(model, activations_of(model, eligible), calls))
    ratios = layer_ratios(model, eligible, form, call)
    computed = sorted((layer for layer in eligible if ratios[layer] <= MAX_LAYER_RATIO), key=ratios.__getitem__)
    while computed and time_ratio(rewrite(model, dict.fromkeys(computed, form)), model, call) > MAX_GRAPH_RATIO:
        computed.pop()
    return {layer: [form, STORED, FLOAT] if layer in computed else [STORED, FLOAT] for layer in layers}


def with_fixed_ranges(ranges: Mapping[str, Range]) -> Form:
    return Form(COMPUTED.name, functools.partial(_write_product, ranges=ranges))


def _has_int8_kernel(node: onnx.NodeProto, layer: Layer, model: onnx.ModelProto) -> bool:
    slots = [weight.slot for weight in layer.weights]
    if node.op_type == "LSTM":
        return slots == [1, 2]
    is_matrix = any(len(tensor.dims) == 2 for tensor in model.graph.initializer if tensor.name == layer.weights[0].name)
    attributes = {"alpha": 1, "beta": 1, "transA": 0} | attributes_of(node)
    is_plain = (attributes["alpha"], attributes["beta"], attributes["transA"]) == (1, 1, 0)
    return node.op_type in ("MatMul", "Gemm") and slots == [1] and is_matrix and is_plain


def _write_stored(editor: Editor, node: onnx.NodeProto, layer: Layer) -> None:
    """Cast and Mul are folded into a float constant at load, which DequantizeLinear would not be."""
    restored = {}
    for weight in layer.weights:
        stem = f"w{layer.nodes[0]}.{weight.slot}"
        integers, scales = round_weights(editor.constants[weight.name], weight)
        cast = editor.add("Cast", [editor.constant(stem, integers)], f"{stem}.cast", to=onnx.TensorProto.FLOAT)
        restored[weight.slot] = editor.add("Mul", [cast, editor.constant(f"{stem}.scale", scales)], f"{stem}.float")
    editor.keep(node, restored)


def _write_computed(editor: Editor, node: onnx.NodeProto, layer: Layer) -> None:
    (_write_lstm if node.op_type == "LSTM" else _write_product)(editor, node, layer)


def _write_product(
    editor: Editor, node: onnx.NodeProto, layer: Layer, ranges: Mapping[str, Range] | None = None
) -> None:
    (weight,), stem = layer.weights, f"w{layer.nodes[0]}"
    integers, scales = round_weights(editor.constants[weight.name], weight, COMPUTE_LIMIT)
    matrix = editor.constant(stem, integers.T if weight.summed_axes == (1,) else integers)
    activation, bias, output = node.input[0], input_of(node, 2), node.output[0]
    matrix_scale = editor.constant(f"{stem}.scale", scales.ravel())
    operator, inputs = "DynamicQuantizeMatMul", [activation, matrix, matrix_scale, ""]
    if ranges:
        least, greatest = ranges[activation]
        step = (greatest - least) / 255 or 1.0
        scale = editor.constant(f"{output}.input.scale", np.array(step, np.float32))
        zero = editor.constant(f"{output}.input.zero", np.array(round(-least / step), np.uint8))
        quantized = editor.add("QuantizeLinear", [activation, scale, zero], f"{output}.input")
        operator, inputs = "MatMulIntegerToFloat", [quantized, matrix, scale, matrix_scale, zero, ""]
    if not bias or (bias in editor.constants and editor.constants[bias].shape == (scales.size,)):
        editor.add(operator, [*inputs, bias], output, domain=ORT_DOMAIN)
    else:
        editor.add("Add", [editor.add(operator, inputs, f"{output}.product", domain=ORT_DOMAIN), bias], output)


def _write_lstm(editor: Editor, node: onnx.NodeProto, layer: Layer) -> None:
    inputs = [input_of(node, slot) for slot in range(8)]
    for weight in layer.weights:
        stem = f"w{layer.nodes[0]}.{weight.slot}"
        integers, scales = round_weights(editor.constants[weight.name], weight, COMPUTE_LIMIT)
        inputs[weight.slot] = editor.constant(stem, integers.transpose(0, 2, 1))
        zeros = editor.constant(f"w{layer.nodes[0]}.zero", np.zeros(scales.shape[:2], np.int8))
        inputs += [editor.constant(f"{stem}.scale", scales[..., 0]), zeros]
    attributes = {name: value for name, value in attributes_of(node).items() if name != "layout"}
    editor.add("DynamicQuantizeLSTM", inputs, *node.output, domain=ORT_DOMAIN, **attributes)


COMPUTED = Form("int8", _write_computed)
STORED = Form("float, stored as int8", _write_stored)
