"""The layers of a graph that hold weights, and rounding those weights."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import onnx
from numpy.typing import NDArray

from ..edge.arrays import Floats32
from .editing import Editor, attributes_of, constants_of

MIN_WEIGHTS = 128  # below this, the scales and the extra nodes cost more bytes than INT8 saves


@dataclass(frozen=True)
class Weight:
    slot: int  # among the node's inputs
    name: str
    summed_axes: tuple[int, ...]  # one scale is shared along these, so each output channel has its own


@dataclass(frozen=True)
class Layer:
    """The nodes that use one set of weights: several, if the model is unrolled over time."""

    graph: str
    name: str
    operator: str
    weights: tuple[Weight, ...]
    size: int
    nodes: tuple[int, ...]


@dataclass(frozen=True)
class Form:
    """One way to run a layer. `write` adds the nodes that stand for one of the layer's own."""

    name: str
    write: Callable[[Editor, onnx.NodeProto, Layer], None]


FLOAT = Form("float", lambda editor, node, layer: editor.keep(node))


def find_layers(graph: str, model: onnx.ModelProto) -> list[Layer]:
    constants = {name: value for name, value in constants_of(model).items() if value.dtype == np.float32}
    users: dict[tuple[str, tuple[Weight, ...]], list[int]] = {}
    for index, node in enumerate(model.graph.node):
        weights = tuple(
            Weight(slot, name, axes)
            for slot, name in enumerate(node.input)
            if name in constants and (axes := _summed_axes(node, slot, constants[name].ndim))
        )
        users.setdefault((node.op_type, weights), []).append(index)
    layers = []
    for (operator, weights), nodes in users.items():
        size = sum(constants[weight.name].size for weight in weights)
        if size >= MIN_WEIGHTS:
            layers.append(Layer(graph, _module_path(model.graph.node[nodes[0]]), operator, weights, size, tuple(nodes)))
    return layers


def activations_of(model: onnx.ModelProto, layers: Iterable[Layer]) -> list[str]:
    """The tensors that the layers' weights multiply."""
    return sorted({model.graph.node[index].input[0] for layer in layers for index in layer.nodes})


def rewrite(model: onnx.ModelProto, forms: Mapping[Layer, Form]) -> onnx.ModelProto:
    """`model` with each of the given layers, which must be its own, in the given form."""
    editor = Editor(model)
    layers = {index: layer for layer in forms for index in layer.nodes}
    for index, node in enumerate(model.graph.node):
        if index in layers:
            forms[layers[index]].write(editor, node, layers[index])
        else:
            editor.keep(node)
    return editor.model()


def round_weights(values: Floats32, weight: Weight, limit: int = 127) -> tuple[NDArray[np.int8], Floats32]:
    """Integers within ±limit, and the positive scales that they are multiplied by."""
    largest = np.abs(values).max(axis=weight.summed_axes, keepdims=True)
    scales = (np.maximum(largest, 1e-12) / limit).astype(np.float32)
    return np.rint(values / scales).astype(np.int8), scales


def _summed_axes(node: onnx.NodeProto, slot: int, rank: int) -> tuple[int, ...]:
    """Empty if this input is not a weight."""
    if rank < 2:
        return ()
    match node.op_type, slot:
        case "MatMul", 1:
            return (rank - 2,)
        case "Gemm", 1:
            return (attributes_of(node).get("transB", 0),)
        case "Conv", 1:
            return tuple(range(1, rank))
        case ("MatMul" | "Gemm" | "Gather", 0) | ("LSTM" | "GRU", 1 | 2) | ("Einsum", _):
            return (rank - 1,)
    return ()


def _module_path(node: onnx.NodeProto) -> str:
    """The tracer names a node as in /encoder/blocks.0/MatMul."""
    path = re.split(r"/(?=[A-Z])", node.name)[0].strip("/").replace("/", ".")
    return path or node.name.strip("/").partition("/")[0]
