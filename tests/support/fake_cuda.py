"""A strict stand-in for `cuda.bindings.runtime`. Queued work runs only when its stream is waited for."""

import ctypes
import enum
import itertools
from types import SimpleNamespace


class FakeCuda:
    cudaError_t = enum.IntEnum("cudaError_t", {"cudaSuccess": 0, "cudaErrorInsufficientDriver": 35})
    cudaMemcpyKind = enum.IntEnum("cudaMemcpyKind", {"cudaMemcpyHostToDevice": 1, "cudaMemcpyDeviceToHost": 2})

    def __init__(self):
        self.gpu_name = b"Orin"
        self.has_driver = True
        self.allocations = 0
        self.device = {}  # by addresses that the host cannot read
        self.pinned = {}
        self.streams = {}
        self._handles = itertools.count(256, 256)

    def cudaGetDevice(self):
        return self._ok(0) if self.has_driver else (self.cudaError_t.cudaErrorInsufficientDriver, None)

    def cudaGetDeviceProperties(self, device):
        assert device == 0
        return self._ok(SimpleNamespace(name=self.gpu_name, major=8, minor=7))

    def cudaMalloc(self, size):
        self.allocations += 1
        address = next(self._handles)
        self.device[address] = bytearray(b"\xff" * size)  # NaN until written
        return self._ok(address)

    def cudaMallocHost(self, size):
        self.allocations += 1
        memory = ctypes.create_string_buffer(b"\xff" * size, size)
        self.pinned[ctypes.addressof(memory)] = memory
        return self._ok(ctypes.addressof(memory))

    def cudaFree(self, devPtr):
        del self.device[devPtr]
        return self._ok()

    def cudaFreeHost(self, ptr):
        del self.pinned[ptr]
        return self._ok()

    def cudaStreamCreate(self):
        handle = next(self._handles)
        self.streams[handle] = []
        return self._ok(handle)

    def cudaStreamDestroy(self, stream):
        del self.streams[stream]
        return self._ok()

    def cudaMemcpyAsync(self, dst, src, count, kind, stream):
        assert isinstance(kind, self.cudaMemcpyKind) and type(count) is int
        uploads = kind is self.cudaMemcpyKind.cudaMemcpyHostToDevice
        host = memoryview(self.pinned[src if uploads else dst]).cast("B")
        device = memoryview(self.device[dst if uploads else src])
        assert count <= min(len(host), len(device)), "the copy overruns a buffer"
        to, source = (device, host) if uploads else (host, device)
        self.streams[stream].append(lambda: to.__setitem__(slice(count), source[:count]))
        return self._ok()

    def cudaStreamSynchronize(self, stream):
        while self.streams[stream]:
            self.streams[stream].pop(0)()
        return self._ok()

    def _ok(self, *results):
        return (self.cudaError_t.cudaSuccess, *results)
