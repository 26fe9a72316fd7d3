"""From a PyTorch module to an ONNX graph."""

import io
import warnings
from collections.abc import Sequence

import onnx
import torch

from ..edge.arrays import Floats32
from ..edge.manifest import BATCH
from ..trainer.architecture import Graph

OPSET = 17
IR_VERSION = 8


def trace(graph: Graph, example: Sequence[Floats32]) -> onnx.ModelProto:
    """The graph for the example's batch size, with its other named dimensions left to vary."""
    dynamic_axes = {
        spec.name: {axis: size for axis, size in enumerate(spec.shape) if isinstance(size, str) and size != BATCH}
        for spec in (*graph.inputs, *graph.outputs)
    }
    written = io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")  # the tracer warns of what might go wrong; the parity check finds what did
        torch.onnx.export(
            graph.module.eval(),
            tuple(map(torch.from_numpy, example)),
            written,  # type: ignore[arg-type]
            input_names=[spec.name for spec in graph.inputs],
            output_names=[spec.name for spec in graph.outputs],
            dynamic_axes=dynamic_axes,
            opset_version=OPSET,
            dynamo=False,  # the newer exporter mishandles an LSTM of varying length
        )
    model = onnx.load_from_string(written.getvalue())
    model.ir_version = IR_VERSION
    _declare(model, graph, sizes_in(graph, example).get(BATCH, 1))
    return model


def sizes_in(graph: Graph, call: Sequence[Floats32]) -> dict[str, int]:
    """The size of each named dimension."""
    return {
        dimension: size
        for spec, tensor in zip(graph.inputs, call, strict=True)
        for dimension, size in zip(spec.shape, tensor.shape, strict=True)
        if isinstance(dimension, str)
    }


def _declare(model: onnx.ModelProto, graph: Graph, rows: int) -> None:
    """Make the graph's signature that of its specs. The tracer drops unused inputs, and loses track of sizes."""
    for declared, specs in ((model.graph.input, graph.inputs), (model.graph.output, graph.outputs)):
        del declared[:]
        for spec in specs:
            shape = [rows if size == BATCH else size for size in spec.shape]
            declared.append(onnx.helper.make_tensor_value_info(spec.name, onnx.TensorProto.FLOAT, shape))
