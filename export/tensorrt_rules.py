"""What TensorRT 8.6, 10 and 11 all accept, checked without a GPU."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray

from ..edge.errors import EdgecastError
from .editing import attributes_of, constants_of, input_of
from .tracing import OPSET

# Those of the ONNX parser's support matrix that a forecaster can use. None of them has a data-dependent shape.
_OPERATOR_NAMES = """
    Abs Acos Add And ArgMax ArgMin Asin Atan AveragePool BatchNormalization Cast Ceil Celu Clip Concat Constant
    ConstantOfShape Conv ConvTranspose Cos Cosh CumSum DequantizeLinear Div Einsum Elu Equal Erf Exp Expand Flatten
    Floor Gather GatherElements GatherND Gemm GlobalAveragePool GlobalMaxPool Greater GreaterOrEqual GRU HardSigmoid
    Identity InstanceNormalization IsNaN LayerNormalization LeakyRelu Less LessOrEqual Log LogSoftmax LSTM MatMul Max
    MaxPool Mean Min Mod Mul Neg Not Or Pad Pow PRelu QuantizeLinear Range Reciprocal ReduceL1 ReduceL2 ReduceLogSumExp
    ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum ReduceSumSquare Relu Reshape Round ScatterElements ScatterND
    Selu Shape Sigmoid Sign Sin Sinh Size Slice Softmax Softplus Softsign Split Sqrt Squeeze Sub Sum Tan Tanh Tile
    Transpose Unsqueeze Where Xor
"""
OPERATORS = frozenset(_OPERATOR_NAMES.split())
CONSTANT_SLOTS = {"CumSum": 1, "ReduceSum": 1, "Slice": 3, "Squeeze": 1, "Unsqueeze": 1}  # their axes
CONSTANT_TYPES = ("bool", "float32", "int8", "int32", "int64")

_Constants = Mapping[str, NDArray[Any]]


def check_for_tensorrt(graph: str, model: onnx.ModelProto) -> None:
    problems = list(dict.fromkeys(_problems(model)))
    if problems:
        raise EdgecastError(f"TensorRT would reject {graph}: {'; '.join(problems[:3])}; export with --target cpu")


def _problems(model: onnx.ModelProto) -> Iterator[str]:
    constants = constants_of(model)
    producers = {name: node for node in model.graph.node for name in node.output}
    if any(opset.domain == "" and opset.version > OPSET for opset in model.opset_import):
        yield f"its opset is newer than {OPSET}"
    for name, value in constants.items():
        if value.dtype.name not in CONSTANT_TYPES:
            yield f"{name} is {value.dtype}"
    for node in model.graph.node:
        for problem in (*_operator_problems(node, constants), *_pairing_problems(node, producers, constants)):
            yield f"{node.op_type} {problem}"


def _operator_problems(node: onnx.NodeProto, constants: _Constants) -> Iterator[str]:
    attributes = attributes_of(node)
    if node.domain or node.op_type not in OPERATORS:
        yield "is not supported"
    if node.op_type in CONSTANT_SLOTS and input_of(node, CONSTANT_SLOTS[node.op_type]) not in ("", *constants):
        yield "needs constant axes"
    if node.op_type in ("LSTM", "GRU") and (attributes.get("layout") or attributes.get("input_forget")):
        yield "must have layout 0 and separate input and forget gates"
    if node.op_type.startswith("Scatter") and attributes.get("reduction", b"none") != b"none":
        yield "cannot have a reduction"
    if node.op_type == "Einsum" and b"..." in attributes["equation"]:
        yield "cannot have an ellipsis"
    if node.op_type in ("QuantizeLinear", "DequantizeLinear"):
        scale, zero = constants.get(node.input[1]), constants.get(input_of(node, 2))
        if scale is None or not (np.isfinite(scale) & (scale > 0)).all():
            yield "needs constant, positive scales"
        if zero is None or zero.dtype != np.int8 or zero.any():
            yield "needs a signed INT8 zero point of 0"


def _pairing_problems(
    node: onnx.NodeProto, producers: Mapping[str, onnx.NodeProto], constants: _Constants
) -> Iterator[str]:
    sources = [producers.get(name, onnx.NodeProto()) for name in node.input]
    quantized = [slot for slot, source in enumerate(sources) if source.op_type == "QuantizeLinear"]
    if quantized != ([0] if node.op_type == "DequantizeLinear" else []):
        yield "breaks a QuantizeLinear, DequantizeLinear pair"
    elif quantized and not all(
        np.array_equal(constants.get(ours, ()), constants.get(theirs, ()))
        for ours, theirs in zip(node.input[1:], sources[0].input[1:], strict=False)
    ):
        yield "has another scale than its QuantizeLinear"

    paired = [slot for slot, source in enumerate(sources) if source.op_type == "DequantizeLinear"]
    if not paired:
        return
    if node.op_type not in ("Conv", "Gemm", "MatMul"):
        yield "must stay float"
    elif paired != [0, 1]:
        yield "needs its input and weights in INT8, and its bias in float"
    else:
        input_scale, weight_scale = (constants.get(source.input[1], np.empty(0)) for source in sources[:2])
        if input_scale.size != 1:
            yield "needs one scale for its whole input"
        output_axis = 0 if node.op_type == "Conv" or attributes_of(node).get("transB") else 1
        if weight_scale.ndim != 1 or attributes_of(sources[1]).get("axis", 1) != output_axis:
            yield "needs a weight scale for each output channel"
