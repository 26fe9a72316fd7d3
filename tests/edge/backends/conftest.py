import logging
import sys
from types import SimpleNamespace

import pytest

from edgecast.edge import backends
from edgecast.export.pipeline import export_run
from support.fake_cuda import FakeCuda
from support.fake_tensorrt import FakeTensorRt
from support.toy_run import toy_run

GPU_MODULES = [f"edgecast.edge.backends.gpu.{name}" for name in ("builder", "cuda", "engines", "session")]


@pytest.fixture(scope="session")
def toy_bundles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    export_run(toy_run(), folder / "cpu.edgecast")
    export_run(toy_run(), folder / "gpu.edgecast", int8=True, target="tensorrt")
    return SimpleNamespace(cpu=folder / "cpu.edgecast", gpu=folder / "gpu.edgecast")


@pytest.fixture(autouse=True)
def fresh_device(tmp_path, monkeypatch, caplog):
    """No cached engine, no warning given yet, and no module that holds another test's TensorRT."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(logging.getLogger("edgecast"), "handlers", [caplog.handler])
    monkeypatch.setattr(logging.getLogger("edgecast"), "propagate", False)
    backends._warn_once.cache_clear()
    yield
    for name in GPU_MODULES:
        sys.modules.pop(name, None)


@pytest.fixture
def tensorrt(request, monkeypatch):
    """The stand-in, of the version given as the parameter. "installed" is the real library."""
    version = getattr(request, "param", "10.3.0")
    if version == "installed":
        return pytest.importorskip("tensorrt")
    api = FakeTensorRt(version, FakeCuda())
    monkeypatch.setitem(sys.modules, "tensorrt", api)
    monkeypatch.setitem(sys.modules, "cuda", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "cuda.bindings", SimpleNamespace(runtime=api.cuda))
    return api
