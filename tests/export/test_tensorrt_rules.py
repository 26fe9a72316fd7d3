import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper
from onnxruntime.quantization import quantize_dynamic

from edgecast.edge import EdgecastError, load_bundle
from edgecast.export.pipeline import export_run
from edgecast.export.tensorrt_rules import check_for_tensorrt
from support.toy_run import Toy, toy_run


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("rules") / "model.edgecast"
    export_run(toy_run(), path, int8=True, target="tensorrt")
    return load_bundle(path).files


def first(model, operator):
    return next(node for node in model.graph.node if node.op_type == operator)


def change_constant(model, ending, change):
    tensor = next(tensor for tensor in model.graph.initializer if tensor.name.endswith(ending))
    tensor.CopyFrom(numpy_helper.from_array(np.asarray(change(numpy_helper.to_array(tensor))), tensor.name))


def feed(model, operator, slot, source_operator):
    first(model, operator).input[slot] = first(model, source_operator).output[0]


def test_calibration_sets_each_input_scale_from_the_training_windows(files):
    model = onnx.load_from_string(files["encode.tensorrt.int8.onnx"])
    check_for_tensorrt("it", model)
    quantize = next(node for node in model.graph.node if node.op_type == "QuantizeLinear" and node.input[0] == "past")
    scale = next(
        numpy_helper.to_array(tensor) for tensor in model.graph.initializer if tensor.name == quantize.input[1]
    )
    assert scale * 127 == pytest.approx(float(toy_run().training_windows.inputs[0].abs().max()))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda model: change_constant(model, "input.zero", lambda zero: zero + 1), "zero point of 0"),
        (lambda model: change_constant(model, "input.zero", np.uint8), "is uint8"),
        (lambda model: change_constant(model, "weight.scale", np.negative), "positive scales"),
        (lambda model: change_constant(model, "weight.scale", np.max), "for each output channel"),
        (lambda model: change_constant(model, "input.scale", lambda scale: scale.repeat(4)), "its whole input"),
        (lambda model: feed(model, "Conv", 2, "DequantizeLinear"), "bias in float"),
        (lambda model: feed(model, "Conv", 0, "QuantizeLinear"), "breaks a QuantizeLinear"),
        (lambda model: feed(model, "Tanh", 0, "DequantizeLinear"), "Tanh must stay float"),
        (lambda model: feed(model, "DequantizeLinear", 1, "Conv"), "constant, positive scales"),
        (lambda model: setattr(first(model, "Conv"), "op_type", "ReduceSum"), "constant axes"),
        (lambda model: setattr(model.opset_import[0], "version", 21), "opset is newer"),
    ],
)
def test_a_wrong_graph_is_rejected(files, spoil, reason):
    model = onnx.load_from_string(files["encode.tensorrt.int8.onnx"])
    spoil(model)
    with pytest.raises(EdgecastError, match=reason):
        check_for_tensorrt("it", model)


def test_a_batch_first_lstm_is_rejected(files):
    model = onnx.load_from_string(files["decode.tensorrt.fp32.onnx"])
    lstm = first(model, "LSTM")
    del lstm.attribute[:]
    lstm.attribute.append(helper.make_attribute("layout", 1))
    with pytest.raises(EdgecastError, match="layout 0"):
        check_for_tensorrt("it", model)


def test_a_scatter_that_adds_is_rejected():
    node = helper.make_node("ScatterElements", ["data", "indices", "updates"], ["sums"], reduction="add")
    with pytest.raises(EdgecastError, match="cannot have a reduction"):
        check_for_tensorrt("it", helper.make_model(helper.make_graph([node], "graph", [], []), opset_imports=[]))


def test_stock_dynamic_quantization_is_rejected(files, tmp_path):
    quantize_dynamic(onnx.load_from_string(files["decode.tensorrt.fp32.onnx"]), tmp_path / "stock.onnx")
    with pytest.raises(EdgecastError, match="DynamicQuantizeLSTM is not supported"):
        check_for_tensorrt("it", onnx.load(tmp_path / "stock.onnx"))


def test_export_runs_the_check(tmp_path):
    class Sorting(Toy):
        def __init__(self):
            super().__init__()
            self.encoder.register_forward_hook(lambda module, inputs, state: state.sort().values)

    with pytest.raises(EdgecastError, match="would reject the encode graph: TopK is not supported"):
        export_run(toy_run(Sorting), tmp_path / "model.edgecast", target="tensorrt")
    assert not list(tmp_path.iterdir())
