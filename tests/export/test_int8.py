import numpy as np
import pytest
import torch
from torch import nn

from edgecast.edge import EdgecastError, load_bundle
from edgecast.edge.backends.cpu import CpuSession
from edgecast.edge.model import TensorSpec
from edgecast.export import cpu_int8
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
    (found,) = CpuSession(quantized.SerializeToString()).run(example)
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
    ("int8_times_us", "expected"),
    [([50] * 21, COMPUTED), ([50] * 18 + [900] * 3, COMPUTED), ([99] * 21, STORED), ([20] * 12 + [110] * 9, STORED)],
)
def test_int8_compute_needs_a_clear_win(monkeypatch, int8_times_us, expected):
    monkeypatch.setattr(cpu_int8, "time_rounds", lambda jobs, rounds: np.c_[[100] * 21, int8_times_us])
    model, example, _ = traced("gemm")
    (ladder,) = cpu_ladders(model, find_layers("graph", model), (example,)).values()
    assert ladder[0] is expected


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
