"""`export --int8` measures the native engine, and ships its weights only if they pass."""

import copy

import pytest
import torch

from edgecast.edge import load_bundle
from edgecast.edge.backends import native
from edgecast.edge.backends.native import NATIVE_WEIGHTS_FILE
from edgecast.export import pipeline
from edgecast.export.native.ports import port
from edgecast.export.windows import Sample
from edgecast.trainer.run import Run, load_trained
from support.native import needs_engine
from support.runs import tiny_run

pytestmark = needs_engine


@pytest.fixture(scope="module")
def run():
    whole = tiny_run("drone", "tcn-lstm")
    return Run(whole.model, whole.training_windows.rows(slice(4)), whole.held_out_windows.rows(slice(8)))


@pytest.fixture(autouse=True)
def float_fallback(monkeypatch):
    """Quantizing for ONNX Runtime is slow, and has its own tests."""
    monkeypatch.setattr(pipeline, "_quantize", lambda target, graphs, _: pipeline.Variant(target, "int8", graphs))


def test_the_reported_error_is_that_of_what_the_bundle_runs(run, tmp_path):
    report = pipeline.export_run(run, tmp_path / "model", int8=True)
    bundle, measured = load_bundle(tmp_path / "model"), report.measurements[-1]
    error = Sample(run.model, run.held_out_windows).error({name: bundle.session(name) for name in run.model.graphs})
    assert (measured.runtime, measured.error) == ("native", error) and error != report.measurements[0].error


def test_weights_that_fail_the_gate_are_left_out(run, tmp_path, monkeypatch):
    wrong = copy.deepcopy(run.model.architecture)
    with torch.no_grad():
        wrong.decoder.from_covariates.bias += 0.5
    monkeypatch.setattr(pipeline, "port", lambda _: port(wrong))
    assert "by more than 1%" in pipeline.export_run(run, tmp_path / "model", int8=True).why_not_native
    assert NATIVE_WEIGHTS_FILE not in load_bundle(tmp_path / "model").files


def test_weights_that_cannot_be_measured_are_left_out(run, tmp_path, monkeypatch):
    monkeypatch.setattr(native, "kernel_names", tuple)
    assert "no C compiler" in pipeline.export_run(run, tmp_path / "model", int8=True).why_not_native
    assert NATIVE_WEIGHTS_FILE not in load_bundle(tmp_path / "model").files


@pytest.mark.parametrize("task", ["drone", "building"])
def test_a_shipped_models_engine_weights_are_those_of_its_float_ones(task):
    ported = port(load_trained(task).architecture)
    assert ported.weights == load_bundle(task).files[NATIVE_WEIGHTS_FILE]
    assert ported.int8_share >= 0.9
