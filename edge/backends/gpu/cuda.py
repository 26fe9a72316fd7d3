"""The few CUDA runtime calls that TensorRT needs around it."""

import ctypes
import math
import weakref
from typing import Any

import numpy as np
from cuda.bindings import runtime

from ...arrays import Floats32
from ...errors import EdgecastError

FLOAT_BYTES = 4


def _call(function: str, *arguments: object) -> Any:
    """Each function returns its status, and then its result if it has one."""
    try:
        status, *results = getattr(runtime, function)(*arguments)
    except RuntimeError as error:  # raised when the CUDA libraries cannot be loaded
        raise EdgecastError(f"CUDA failed in {function}: {error}") from error
    if status != runtime.cudaError_t.cudaSuccess:
        raise EdgecastError(f"CUDA failed in {function}: {status.name}")
    return results[0] if results else None


def gpu_name() -> str:
    """The GPU's model and compute capability."""
    gpu = _call("cudaGetDeviceProperties", _call("cudaGetDevice"))
    model = gpu.name.partition(b"\0")[0].decode(errors="replace")
    return f"{model} sm{gpu.major}{gpu.minor}"


class Stream:
    def __init__(self) -> None:
        self.handle = int(_call("cudaStreamCreate"))
        weakref.finalize(self, runtime.cudaStreamDestroy, self.handle)

    def wait(self) -> None:
        _call("cudaStreamSynchronize", self.handle)


class Buffer:
    """Floats on the GPU, with a twin in page-locked memory so that copies between them do not block."""

    def __init__(self, capacity: int) -> None:
        self.device_address = int(_call("cudaMalloc", capacity * FLOAT_BYTES))
        weakref.finalize(self, runtime.cudaFree, self.device_address)
        self._host_address = int(_call("cudaMallocHost", capacity * FLOAT_BYTES))
        memory = (ctypes.c_float * capacity).from_address(self._host_address)
        weakref.finalize(memory, runtime.cudaFreeHost, self._host_address)  # a caller's view may outlive the buffer
        self._host: Floats32 = np.frombuffer(memoryview(memory), np.float32)

    def upload(self, tensor: Floats32, stream: Stream) -> None:
        self._host[: tensor.size] = tensor.ravel()
        direction = runtime.cudaMemcpyKind.cudaMemcpyHostToDevice
        size = tensor.size * FLOAT_BYTES
        _call("cudaMemcpyAsync", self.device_address, self._host_address, size, direction, stream.handle)

    def download(self, shape: tuple[int, ...], stream: Stream) -> Floats32:
        """A view that is filled once the stream has been waited for."""
        view = self._host[: math.prod(shape)].reshape(shape)
        direction = runtime.cudaMemcpyKind.cudaMemcpyDeviceToHost
        _call("cudaMemcpyAsync", self._host_address, self.device_address, view.nbytes, direction, stream.handle)
        return view
