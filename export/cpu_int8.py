"""INT8 for ONNX Runtime: computed in INT8 where that measures faster, and otherwise only stored so."""

import functools
from collections.abc import Sequence

import numpy as np
import onnx

from ..edge.backends.cpu import CpuSession
from ..edge.backends.timing import time_rounds
from .editing import ORT_DOMAIN, Editor, attributes_of, input_of
from .layers import FLOAT, Form, Layer, rewrite, round_weights
from .windows import Call

# An x86 CPU without VNNI adds pairs of uint8 × int8 products in 16 bits, and 2 × 255 × 64 is the most that fits.
COMPUTE_LIMIT = 64
ROUNDS = 21
MIN_GAIN = 0.02  # of the whole graph's time, in three rounds out of four


def cpu_ladders(model: onnx.ModelProto, layers: Sequence[Layer], call: Call) -> dict[Layer, list[Form]]:
    """Each layer's forms, from the fastest to the most accurate.

    Layers are switched to INT8 compute one at a time, largest first, and a switch stays only if the whole graph is
    clearly faster for it. In doubt a layer is stored, which runs exactly as fast as float.
    """
    forms = dict.fromkeys(layers, STORED)
    fastest = _timed_call(model, forms, call)
    for layer in sorted(layers, key=lambda layer: -layer.size):
        if all(_has_int8_kernel(model.graph.node[index], layer, model) for index in layer.nodes):
            candidate = _timed_call(model, forms | {layer: COMPUTED}, call)
            before_us, after_us = time_rounds([fastest, candidate], ROUNDS).T
            if np.quantile(after_us / before_us, 0.75) < 1 - MIN_GAIN:
                forms[layer], fastest = COMPUTED, candidate
    return {layer: [COMPUTED, STORED, FLOAT] if forms[layer] is COMPUTED else [STORED, FLOAT] for layer in layers}


def _timed_call(model: onnx.ModelProto, forms: dict[Layer, Form], call: Call) -> functools.partial[object]:
    return functools.partial(CpuSession(rewrite(model, forms).SerializeToString()).run, *call)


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


def _write_product(editor: Editor, node: onnx.NodeProto, layer: Layer) -> None:
    (weight,), stem = layer.weights, f"w{layer.nodes[0]}"
    integers, scales = round_weights(editor.constants[weight.name], weight, COMPUTE_LIMIT)
    matrix = editor.constant(stem, integers.T if weight.summed_axes == (1,) else integers)
    inputs = [node.input[0], matrix, editor.constant(f"{stem}.scale", scales.ravel())]
    bias, output = input_of(node, 2), node.output[0]
    if bias in editor.constants and editor.constants[bias].shape == (scales.size,):
        editor.add("DynamicQuantizeMatMul", [*inputs, "", bias], output, domain=ORT_DOMAIN)
    elif bias:
        product = editor.add("DynamicQuantizeMatMul", inputs, f"{output}.product", domain=ORT_DOMAIN)
        editor.add("Add", [product, bias], output)
    else:
        editor.add("DynamicQuantizeMatMul", inputs, output, domain=ORT_DOMAIN)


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
