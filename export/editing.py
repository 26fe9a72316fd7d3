"""Rewriting an ONNX graph node by node."""

from collections.abc import Sequence
from typing import Any

import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from .tracing import IR_VERSION, OPSET

ORT_DOMAIN = "com.microsoft"


def constants_of(model: onnx.ModelProto) -> dict[str, NDArray[Any]]:
    return {tensor.name: numpy_helper.to_array(tensor) for tensor in model.graph.initializer}


def attributes_of(node: onnx.NodeProto) -> dict[str, Any]:
    return {attribute.name: helper.get_attribute_value(attribute) for attribute in node.attribute}


def input_of(node: onnx.NodeProto, slot: int) -> str:
    """The name of an optional input, or "" if it is left out."""
    return node.input[slot] if slot < len(node.input) else ""


class Editor:
    """A new graph with the signature of `model`. What the outputs do not need is left out of it."""

    def __init__(self, model: onnx.ModelProto) -> None:
        self.constants = constants_of(model)
        self._source = model.graph
        self._nodes: dict[tuple[str, ...], onnx.NodeProto] = {}  # by outputs, so shared work is added once

    def constant(self, name: str, value: NDArray[Any]) -> str:
        self.constants[name] = value
        return name

    def add(self, operator: str, inputs: Sequence[str], *outputs: str, **attributes: Any) -> str:
        self._nodes.setdefault(outputs, helper.make_node(operator, inputs, outputs, **attributes))
        return outputs[0]

    def keep(self, node: onnx.NodeProto, new_inputs: dict[int, str] | None = None) -> None:
        copy = self._nodes[tuple(node.output)] = onnx.NodeProto()
        copy.CopyFrom(node)
        for slot, name in (new_inputs or {}).items():
            copy.input[slot] = name

    def model(self) -> onnx.ModelProto:
        needed = {output.name for output in self._source.output}
        nodes: list[onnx.NodeProto] = []
        for node in reversed(self._nodes.values()):
            if needed.intersection(node.output):
                nodes.insert(0, node)
                needed.update(filter(None, node.input))
        constants = [numpy_helper.from_array(value, name) for name, value in self.constants.items() if name in needed]
        graph = helper.make_graph(nodes, self._source.name, self._source.input, self._source.output, constants)
        opsets = [helper.make_opsetid("", OPSET)]
        if any(node.domain == ORT_DOMAIN for node in nodes):
            opsets.append(helper.make_opsetid(ORT_DOMAIN, 1))
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION, producer_name="edgecast")
