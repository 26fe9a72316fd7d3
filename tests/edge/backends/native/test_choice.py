"""When the native engine runs a bundle, and what happens where it cannot."""

import json
import subprocess
import sys

import pytest

from edgecast.edge import load_bundle
from edgecast.edge.backends.native import NATIVE_WEIGHTS_FILE
from edgecast.edge.backends.onnx_runtime import OnnxSession
from edgecast.edge.bundle import write_bundle
from support.native import needs_engine
from support.stored import STORED

BINDING = "edgecast.edge.backends.native._binding"


def bench_without(modules, bundle):
    """In a process where importing these modules fails."""
    hide = f"import sys; sys.modules.update(dict.fromkeys({modules!r}))"
    script = f"{hide}; from edgecast.cli.main import main; main(['bench', {str(bundle)!r}, '--json'])"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@needs_engine
def test_the_shipped_models_run_without_importing_onnx_runtime():
    script = (
        "import sys; from edgecast.edge import load_bundle;"
        "[load_bundle(task).session(spec.name) for task in ('drone', 'building')"
        " for spec in load_bundle(task).manifest.graphs];"
        "print('onnxruntime' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@needs_engine
@pytest.mark.parametrize(
    ("missing", "runtime", "reason"),
    [(BINDING, "onnxruntime", "no C compiler"), ("onnxruntime", "native", "ONNX Runtime cannot be imported")],
)
def test_either_runtime_serves_alone_and_bench_says_why(missing, runtime, reason):
    result = json.loads(bench_without([missing], "drone").stdout)
    assert {timing["runtime"].split()[0] for timing in result["timings"]} == {runtime}
    assert reason in result["skipped"][0]


def test_a_released_bundle_with_no_onnx_runtime_gets_one_line_with_the_way_out():
    done = bench_without(["onnxruntime"], STORED / "bundles-v1/drone.edgecast")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "ONNX Runtime cannot be imported" in line and "export --int8" in line


def test_onnx_runtime_can_be_asked_for():
    assert isinstance(load_bundle("drone", "onnxruntime").session("encode"), OnnxSession)


@needs_engine
def test_weights_that_the_engine_refuses_fall_back_with_a_warning(tmp_path, caplog):
    bundle, path = load_bundle("drone"), tmp_path / "cut.edgecast"
    files = {**bundle.files, NATIVE_WEIGHTS_FILE: bundle.files[NATIVE_WEIGHTS_FILE][:999]}
    write_bundle(path, bundle.card, bundle.manifest.graphs, files)
    assert isinstance(load_bundle(path, "cpu").session("encode"), OnnxSession)
    assert "running on ONNX Runtime" in caplog.text and "cut short" in caplog.text
