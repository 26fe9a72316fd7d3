"""Dropping nodes that only relabel data. In a small graph a node's fixed cost is more than its arithmetic."""

import numpy as np
import onnx

from .editing import Editor, attributes_of

RELABELLING = ("Flatten", "Identity", "Reshape", "Squeeze", "Unsqueeze")
SHAPE_BLIND = ("Abs", "Cos", "Exp", "Neg", "Relu", "Sigmoid", "Sin", "Softplus", "Sqrt", "Tanh")
VARYING = -1

Shape = tuple[int, ...]


def take_shortcuts(model: onnx.ModelProto) -> onnx.ModelProto:
    """The same function, with each run of nodes that leave the values in their order made one Reshape, or none."""
    editor, shapes = Editor(model), shapes_of(model)
    graph_outputs = {tensor.name for tensor in model.graph.output}
    joins = {node.output[0]: node for node in model.graph.node if node.op_type == "Concat"}
    origins: dict[str, str] = {}  # a tensor, to the first one that holds the same values in the same order
    renamed: dict[str, str] = {}

    def relabel(origin: str, output: str) -> None:
        origins[output] = origin
        if shapes.get(origin) == shapes[output] and output not in graph_outputs:
            renamed[output] = origin
        else:
            editor.add("Reshape", [origin, editor.constant(f"{output}.shape", np.array(shapes[output]))], output)

    for node in model.graph.node:
        source, output = next(iter(node.input), ""), node.output[0]
        if output in shapes and _keeps_order(node, shapes):
            relabel(origins.get(source, source), output)
        elif output in shapes and source in joins and (part := _whole_part(node, joins[source], shapes, editor)):
            relabel(origins.get(part, part), output)
        elif output in shapes and node.op_type in SHAPE_BLIND and origins.get(source) in shapes:
            moved = editor.add(node.op_type, [origins[source]], f"{output}.moved")
            shapes[moved] = shapes[origins[source]]
            relabel(moved, output)
        else:
            editor.keep(node, {slot: renamed[name] for slot, name in enumerate(node.input) if name in renamed})
    return editor.model()


def shapes_of(model: onnx.ModelProto) -> dict[str, Shape]:
    """Of the tensors whose shapes a Reshape could state: no size is 0, and at most one varies."""
    graph = onnx.shape_inference.infer_shapes(model, data_prop=True).graph
    shapes = {
        tensor.name: tuple(size.dim_value or VARYING for size in tensor.type.tensor_type.shape.dim)
        for tensor in (*graph.value_info, *graph.input, *graph.output)
    }
    return {name: shape for name, shape in shapes.items() if shape and shape.count(VARYING) <= 1}


def _keeps_order(node: onnx.NodeProto, shapes: dict[str, Shape]) -> bool:
    if node.op_type == "Transpose" and node.input[0] in shapes:
        moved = [axis for axis in attributes_of(node)["perm"] if shapes[node.input[0]][axis] != 1]
        return moved == sorted(moved)
    return node.op_type in RELABELLING


def _whole_part(node: onnx.NodeProto, join: onnx.NodeProto, shapes: dict[str, Shape], editor: Editor) -> str | None:
    """The input of a Concat that a Slice cuts out again, as with the states that one LSTM hands to the next."""
    bounds = [editor.constants.get(name, np.empty(0)).tolist() for name in node.input[1:]]
    axis, start = attributes_of(join)["axis"], 0
    if node.op_type != "Slice" or bounds[2:] not in ([[axis]], [[axis], [1]]):
        return None
    for part in join.input:
        if part not in shapes or VARYING in shapes[part]:
            return None
        if bounds[0] == [start] and shapes[node.output[0]] == shapes[part]:
            return str(part)
        start += shapes[part][axis]
    return None
