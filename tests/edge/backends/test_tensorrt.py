import gc
import json
import sys

import numpy as np
import onnx
import pytest
import torch

from edgecast.edge import EdgecastError, load_bundle
from edgecast.edge.backends.gpu import is_installed
from edgecast.edge.bundle import write_bundle
from support.toy_run import WIDTH, toy_run, toy_windows

every_version = pytest.mark.parametrize(
    "tensorrt",
    ["8.6.2", "10.3.0", "10.13.0.35", "11.4.0", pytest.param("installed", marks=pytest.mark.gpu)],
    indirect=True,
)


def assert_forecasts_like_pytorch(bundle, horizon=6):
    architecture = toy_run().model.architecture
    inputs = toy_windows(architecture, count=2, horizon=horizon).inputs
    sessions = {name: bundle.session(name) for name in ("encode", "decode")}
    found = architecture.run_graphs(sessions, *(tensor.numpy() for tensor in inputs))
    with torch.no_grad():
        np.testing.assert_allclose(found, architecture(*inputs), atol=5e-3)


@every_version
def test_engines_build_verify_and_forecast(tensorrt, toy_bundles, cli):
    assert "engine build" in cli("engine", "verify", toy_bundles.gpu).refusal()
    built = cli("engine", "build", toy_bundles.gpu)
    assert [line.partition(":")[0] for line in built.out.splitlines()] == ["encode fp32", "decode fp32", "encode int8"]
    assert cli("engine", "verify", toy_bundles.gpu).code == 0
    bundle = load_bundle(toy_bundles.gpu, "tensorrt")
    for horizon in (1, 600, 10):
        assert_forecasts_like_pytorch(bundle, horizon)


@every_version
def test_bench_times_both_back_ends(tensorrt, toy_bundles, cli):
    cli("engine", "build", toy_bundles.gpu)
    result = json.loads(cli("bench", toy_bundles.gpu, "--json").out)
    rows = [row for row in result["timings"] if row["graph"] == "decode"]
    assert {row["backend"] for row in rows} == {"cpu", "tensorrt"}
    assert result["fastest"]["decode"] == min(rows, key=lambda row: row["time_us"])["backend"]


def test_memory_is_allocated_once_and_given_back(tensorrt, toy_bundles):
    bundle = load_bundle(toy_bundles.gpu, "tensorrt")
    assert_forecasts_like_pytorch(bundle)
    allocations = tensorrt.cuda.allocations
    assert_forecasts_like_pytorch(bundle, horizon=300)
    assert tensorrt.cuda.allocations == allocations
    del bundle
    gc.collect()
    assert not (tensorrt.cuda.device or tensorrt.cuda.pinned or tensorrt.cuda.streams)


def test_the_cache_is_keyed_by_graph_version_and_gpu(tensorrt, toy_bundles, cli, tmp_path):
    def builds():
        before = tensorrt.builds
        assert cli("engine", "build", toy_bundles.gpu).code == 0
        return tensorrt.builds - before

    assert (builds(), builds()) == (3, 0)
    tensorrt.__version__ = "10.4.0"
    assert builds() == 3
    tensorrt.cuda.gpu_name = b"NVIDIA A/10"
    assert builds() == 3
    engines = list((tmp_path / "cache" / "edgecast").iterdir())
    assert len(engines) == 9
    next(path for path in engines if "A-10" in path.name).write_bytes(b"cut short")
    assert "cannot load" in cli("engine", "verify", toy_bundles.gpu).refusal()
    assert builds() == 1


@pytest.mark.parametrize("gain", [1.05, np.nan])
def test_an_engine_with_wrong_answers_is_not_kept(tensorrt, toy_bundles, cli, tmp_path, gain):
    tensorrt.output_gain = gain
    assert "differs from the bundle's reference outputs" in cli("engine", "build", toy_bundles.gpu).refusal()
    assert not (tmp_path / "cache").exists()


def test_the_float_engine_stands_in_for_int8(tensorrt, toy_bundles, caplog):
    tensorrt.refuses_int8 = True
    assert_forecasts_like_pytorch(load_bundle(toy_bundles.gpu, "tensorrt"))
    assert "using the float engine: TensorRT could not build" in caplog.text


def test_the_parser_s_reason_is_passed_on(tensorrt, toy_bundles, tmp_path):
    bundle = load_bundle(toy_bundles.gpu)
    graph = onnx.load_from_string(bundle.files["decode.tensorrt.fp32.onnx"])
    graph.graph.node[0].op_type = "MatMulInteger"
    files = {**bundle.files, "decode.tensorrt.fp32.onnx": graph.SerializeToString()}
    write_bundle(tmp_path / "bad", bundle.card, bundle.manifest.graphs, files)
    with pytest.raises(EdgecastError, match="no importer for MatMulInteger"):
        load_bundle(tmp_path / "bad", "tensorrt").session("decode")


@pytest.mark.parametrize("tensorrt", ["8.5.2"], indirect=True)
def test_an_old_version_is_refused(tensorrt, toy_bundles, cli):
    assert "8.5.2 is too old" in cli("engine", "build", toy_bundles.gpu).refusal()


def test_a_cpu_bundle_is_refused(tensorrt, toy_bundles, cli):
    assert "--target tensorrt" in cli("engine", "build", toy_bundles.cpu).refusal()
    with pytest.raises(EdgecastError, match="--target tensorrt"):
        load_bundle(toy_bundles.cpu, "tensorrt").session("encode")


def test_too_long_a_horizon_is_refused(tensorrt, toy_bundles):
    session = load_bundle(toy_bundles.gpu, "tensorrt").session("decode")
    with pytest.raises(EdgecastError, match="at most 16384"):
        session.run(np.zeros((1, 1, WIDTH), np.float32), np.zeros((1, 16_385, 4), np.float32))


def test_auto_is_quiet_and_loads_nothing_for_a_cpu_bundle(tensorrt, toy_bundles, caplog):
    assert_forecasts_like_pytorch(load_bundle(toy_bundles.cpu))
    assert not caplog.messages and "edgecast.edge.backends.gpu.engines" not in sys.modules


def test_auto_takes_built_engines_until_one_fails_in_flight(tensorrt, toy_bundles, caplog):
    assert_forecasts_like_pytorch(load_bundle(toy_bundles.gpu, "tensorrt"))
    caplog.clear()
    bundle = load_bundle(toy_bundles.gpu)
    assert_forecasts_like_pytorch(bundle)
    inferences = tensorrt.inferences
    assert_forecasts_like_pytorch(bundle)
    assert tensorrt.inferences == inferences + 4 and not caplog.messages
    tensorrt.fails_to_execute = True
    assert_forecasts_like_pytorch(bundle)
    assert "running on the CPU, because TensorRT failed to run" in caplog.text


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda api, patch: patch.setitem(sys.modules, "tensorrt", None), 'pip install ".[tensorrt]"'),
        (lambda api, patch: patch.setattr(api.cuda, "has_driver", False), "cudaErrorInsufficientDriver"),
        (lambda api, patch: None, "run `edgecast engine build`"),
    ],
)
def test_auto_says_once_why_it_is_on_the_cpu(tensorrt, toy_bundles, caplog, monkeypatch, fault, reason):
    fault(tensorrt, monkeypatch)
    assert_forecasts_like_pytorch(load_bundle(toy_bundles.gpu))
    (message,) = caplog.messages
    assert message.startswith("running on the CPU") and reason in message
    assert tensorrt.builds == 0


def test_auto_tries_a_real_inference(tensorrt, toy_bundles, caplog):
    assert_forecasts_like_pytorch(load_bundle(toy_bundles.gpu, "tensorrt"))
    tensorrt.output_gain = 2.0
    assert_forecasts_like_pytorch(load_bundle(toy_bundles.gpu))
    assert "differs from the bundle's reference outputs" in caplog.text


@pytest.mark.skipif(is_installed(), reason="TensorRT is installed")
def test_a_shipped_model_does_not_warn_of_a_tensorrt_that_was_never_installed(caplog):
    load_bundle("drone").session("encode")
    assert not caplog.records
