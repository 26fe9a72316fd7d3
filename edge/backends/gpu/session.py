"""Running a TensorRT engine."""

import math
from collections.abc import Sequence

import tensorrt

from ...arrays import Floats32
from ...errors import EdgecastError
from ...manifest import GraphSpec, shape_of
from .builder import LOGGER, MAX_VARYING_SIZE, sizes_at
from .cuda import Buffer, Stream


class TensorRtSession:
    """Buffers are allocated once, for the largest shapes that the engine takes."""

    def __init__(self, spec: GraphSpec, engine: bytes) -> None:
        self._spec = spec
        self._runtime = tensorrt.Runtime(LOGGER)  # it must outlive the engine, and the engine its context
        self._engine = self._runtime.deserialize_cuda_engine(engine)
        context = None if self._engine is None else self._engine.create_execution_context()
        if context is None:
            raise EdgecastError(f"TensorRT cannot load the engine for {spec.file}: run `edgecast engine build` again")
        self._context = context
        self._stream = Stream()
        self._buffers, largest = {}, sizes_at(spec, MAX_VARYING_SIZE)
        for tensor in (*spec.inputs, *spec.outputs):
            buffer = self._buffers[tensor.name] = Buffer(math.prod(shape_of(tensor, largest)))
            if not self._context.set_tensor_address(tensor.name, buffer.device_address):
                raise EdgecastError(f"the engine for {spec.file} has no tensor named {tensor.name}")

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        for spec, tensor in zip(self._spec.inputs, inputs, strict=True):
            if not self._context.set_input_shape(spec.name, tensor.shape):
                raise EdgecastError(
                    f"the engine for {self._spec.file} cannot take {spec.name} shaped {tensor.shape} "
                    f"(a varying size is at most {MAX_VARYING_SIZE})"
                )
            self._buffers[spec.name].upload(tensor, self._stream)
        if not self._context.execute_async_v3(self._stream.handle):
            raise EdgecastError(f"TensorRT failed to run the engine for {self._spec.file}")
        outputs = [
            self._buffers[spec.name].download(tuple(self._context.get_tensor_shape(spec.name)), self._stream)
            for spec in self._spec.outputs
        ]
        self._stream.wait()
        return outputs
