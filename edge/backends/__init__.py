"""Choosing what runs a bundle's graphs."""

import functools
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, get_args

from ..arrays import Floats32
from ..errors import EdgecastError
from ..manifest import GraphSpec, Manifest
from ..model import Session
from .batches import accept_batches
from .gpu import load_engine, require_graphs
from .native import NATIVE_WEIGHTS_FILE, NOT_BUILT, kernel_names, open_native

Backend = Literal["auto", "cpu", "tensorrt", "onnxruntime"]

log = logging.getLogger(__name__)

# ONNX Runtime's newer wheels send usage events to Microsoft unless this is set before they are imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def open_session(manifest: Manifest, files: Mapping[str, bytes], graph: str, backend: Backend) -> Session:
    """`auto` takes an engine that is already built and passes its check. `tensorrt` builds one if it must."""
    if backend not in get_args(Backend):
        raise EdgecastError(f"no back end is named {backend!r}: choose from {', '.join(get_args(Backend))}")
    spec, gpu_specs = manifest.variants(graph, "cpu")[0], manifest.variants(graph, "tensorrt")
    open_cpu = functools.partial(_open_on_cpu, spec, files)
    if backend == "tensorrt":
        require_graphs(manifest)
        return _in_batches(_open_on_gpu(gpu_specs, files, build=True), spec)
    if backend == "auto" and gpu_specs:
        session = _GpuOrCpu(lambda: _in_batches(_open_on_gpu(gpu_specs, files, build=False), spec), open_cpu)
        return session.current if session.fell_back else session
    return _in_batches(open_onnx(spec, files), spec) if backend == "onnxruntime" else open_cpu()


def why_not_native(files: Mapping[str, bytes]) -> str:
    """Empty if the native engine can run this bundle here."""
    if NATIVE_WEIGHTS_FILE not in files:
        return "the bundle has no weights for the native engine, which `export --int8` adds to tcn-lstm and a-seq2seq"
    return "" if kernel_names() else NOT_BUILT


def open_onnx(spec: GraphSpec, files: Mapping[str, bytes]) -> Session:
    try:
        from .onnx_runtime import OnnxSession
    except ImportError as error:
        because = f", and {reason}" if (reason := why_not_native(files)) else ""
        raise EdgecastError(f"ONNX Runtime cannot be imported ({error}){because}") from error
    try:
        return OnnxSession(files[spec.file])
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise EdgecastError(f"ONNX Runtime cannot load {spec.file} ({error}): upgrade it, or export again") from error


def _open_on_cpu(spec: GraphSpec, files: Mapping[str, bytes]) -> Session:
    if not why_not_native(files):
        try:
            return open_native(files[NATIVE_WEIGHTS_FILE], spec.name, spec.inputs, spec.outputs)
        except EdgecastError as error:
            _warn_once(f"running on ONNX Runtime, because {error}")
    return _in_batches(open_onnx(spec, files), spec)


def _in_batches(session: Session, spec: GraphSpec) -> Session:
    return accept_batches(session, spec.inputs, spec.outputs, spec.rows_per_call)


def _open_on_gpu(specs: Sequence[GraphSpec], files: Mapping[str, bytes], *, build: bool) -> Session:
    """The INT8 engine, or else the float one."""
    try:
        return load_engine(specs[0], files, build=build).session
    except EdgecastError as error:
        if len(specs) == 1:
            raise
        session = _open_on_gpu(specs[1:], files, build=build)
        log.warning("using the float engine: %s", error)
        return session


class _GpuOrCpu:
    """The GPU until it first fails, whether on opening or in flight; the CPU from then on."""

    def __init__(self, open_gpu: Callable[[], Session], open_cpu: Callable[[], Session]) -> None:
        self._open_cpu, self.fell_back = open_cpu, False
        try:
            self.current = open_gpu()
        except EdgecastError as error:
            self._fall_back(error)

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        try:
            return self.current.run(*inputs)
        except EdgecastError as error:  # only the GPU raises this
            self._fall_back(error)
            return self.current.run(*inputs)

    def _fall_back(self, reason: EdgecastError) -> None:
        _warn_once(f"running on the CPU, because {reason}")
        self.current, self.fell_back = self._open_cpu(), True


@functools.cache
def _warn_once(message: str) -> None:
    """A bundle's graphs tend to fail for one reason."""
    log.warning(message)
