import numpy as np
import pytest
import torch
from torch import nn

from edgecast.edge import EdgecastError, load_bundle
from edgecast.edge.backends.onnx_runtime import OnnxSession
from edgecast.edge.model import TensorSpec
from edgecast.export import kernel_timing
from edgecast.export.cleanup import clean
from edgecast.export.cpu_int8 import COMPUTED, STORED, cpu_ladders
from edgecast.export.editing import constants_of
from edgecast.export.layers import find_layers, rewrite
from edgecast.export.pipeline import export_run
from edgecast.export.tracing import trace
from edgecast.trainer.architecture import Graph
from support.toy_run import Toy, toy_run


class Recurrent(nn.LSTM):
    def forward(self, steps):
        return super().forward(steps)[0]


class Twice(nn.Linear):
    def forward(self, rows):
        return super().forward(super().forward(rows).tanh())


class Residual(nn.Linear):
    def forward(self, rows):
        return torch.addmm(rows, rows, self.weight)


MODULES = {
    "gemm": (lambda: nn.Linear(32, 48), (1, 32)),
    "matmul": (lambda: nn.Linear(32, 48, bias=False), (1, 5, 32)),
    "shared": (lambda: Twice(32, 32), (3, 32)),
    "residual": (lambda: Residual(32, 32), (3, 32)),
    "lstm": (lambda: Recurrent(8, 32, bidirectional=True), (5, 1, 8)),
}


def traced(name):
    torch.manual_seed(0)
    build, shape = MODULES[name]
    module, example = build(), torch.randn(shape)
    expected = module(example).detach().numpy()
    graph = Graph(module, (TensorSpec("x", shape, ""),), (TensorSpec("y", expected.shape, ""),))
    return clean(trace(graph, [example.numpy()])), example.numpy(), expected


@pytest.mark.parametrize("form", [COMPUTED, STORED], ids=lambda form: form.name)
@pytest.mark.parametrize("name", MODULES)
def test_each_form_is_close_to_pytorch_and_small(name, form):
    model, example, expected = traced(name)
    (layer,) = find_layers("graph", model)
    quantized = rewrite(model, {layer: form})
    (found,) = OnnxSession(quantized.SerializeToString()).run(example)
    assert 0 < np.abs(found - expected).max() < 0.02 * np.abs(expected).max()
    assert quantized.ByteSize() < 0.5 * model.ByteSize()
    assert any(node.op_type.startswith("DynamicQuantize") for node in quantized.graph.node) == (form is COMPUTED)


@pytest.mark.parametrize("name", MODULES)
def test_computed_weights_cannot_saturate_a_cpu_without_vnni(name):
    model, _, _ = traced(name)
    constants = constants_of(rewrite(model, dict.fromkeys(find_layers("graph", model), COMPUTED))).values()
    largest = max(np.abs(value.astype(int)).max() for value in constants if value.dtype == np.int8)
    assert 2 * 255 * largest <= np.iinfo(np.int16).max


def test_stored_weights_load_as_the_float_graph():
    model, _, _ = traced("gemm")
    stored = rewrite(model, dict.fromkeys(find_layers("graph", model), STORED))
    assert [node.op_type for node in clean(stored).graph.node] == ["Gemm"]


@pytest.mark.parametrize(
    ("layer_us", "graph_us", "expected"),
    [
        ([50] * 15, [90] * 15, COMPUTED),
        ([50] * 9 + [900] * 6, [90] * 9 + [900] * 6, COMPUTED),
        ([103] * 15, [100] * 15, COMPUTED),
        ([20] * 6 + [150] * 9, [100] * 15, STORED),
        ([50] * 15, [110] * 15, STORED),
    ],
    ids=["faster", "faster but interrupted", "even", "slower but lucky", "slower in the graph"],
)
def test_int8_is_computed_where_it_is_no_slower(monkeypatch, layer_us, graph_us, expected):
    times_us = [layer_us, graph_us]
    monkeypatch.setattr(kernel_timing, "time_rounds", lambda *_: np.c_[times_us.pop(0), [100] * 15])
    model, example, _ = traced("gemm")
    (ladder,) = cpu_ladders(model, find_layers("graph", model), [(example,)]).values()
    assert ladder[0] is expected


@pytest.mark.parametrize("name", ["matmul", "shared", "residual", "lstm"])
def test_rows_that_share_a_call_do_not_change_each_other(monkeypatch, name):
    monkeypatch.setattr(kernel_timing, "time_rounds", lambda *_: np.array([[1.0, 2.0]]))
    model, example, expected = traced(name)
    ladders = cpu_ladders(model, find_layers("graph", model), [(example,)], rows_share_calls=True)
    ((layer, (form, *_)),) = ladders.items()
    assert form.name == (STORED if name == "lstm" else COMPUTED).name
    session = OnnxSession(rewrite(model, {layer: form}).SerializeToString())
    found = session.run(example)[0].copy()
    assert np.abs(found - expected).max() < 0.03 * np.abs(expected).max()
    if name != "lstm":
        example[..., -1, :] *= 100
        np.testing.assert_array_equal(session.run(example)[0][..., 0, :], found[..., 0, :])


def test_int8_weights_are_a_third_of_the_size(tmp_path):
    before, after = export_run(toy_run(), tmp_path / "model", int8=True).measurements
    assert after.weight_bytes < before.weight_bytes / 3
    assert before.error == pytest.approx(0.1, rel=1e-4) and after.error == pytest.approx(0.1, rel=0.01)


class Fragile(Toy):
    """One huge weight in each filter, on an input that is always zero, leaves INT8 no steps for the others."""

    def __init__(self):
        super().__init__()
        with torch.no_grad():
            self.encoder.convolution.weight *= 10
            self.encoder.convolution.weight[:, 0] = 1000
        self.encoder.convolution.register_forward_pre_hook(lambda module, x: x[0] * torch.arange(4.0).sign()[:, None])


def test_only_the_layer_that_needs_float_gets_it(tmp_path):
    report = export_run(toy_run(Fragile, 0.02, 0.02), tmp_path / "model", int8=True, target="tensorrt")
    assert [layer.name for layer in report.layers if layer.runs_as["cpu"] == "float"] == ["convolution"]
    assert {layer.name: layer.runs_as["tensorrt"] for layer in report.layers} == {
        "convolution": "float",
        "mix": "int8",
        "lstm": "float",
    }


def test_the_gate_refuses_a_loss_on_held_out_windows_and_keeps_the_old_bundle(tmp_path):
    path = tmp_path / "model.edgecast"
    run = toy_run(held_out_noise=1e-5)
    export_run(run, path)
    with pytest.raises(EdgecastError, match="by more than 1%, so nothing was written"):
        export_run(run, path, int8=True)
    assert {spec.precision for spec in load_bundle(path).manifest.graphs} == {"fp32"}
