"""ONNX Runtime on one CPU thread."""

import functools
from collections.abc import Callable, Sequence

import onnxruntime

from ..arrays import Floats32

MAX_BOUND_SHAPES = 4  # a tick repeats its shapes for ever; a route shrinks, and gains little from binding

_Binding = tuple[Callable[[], None], list[Floats32], list[Floats32]]


def session_options() -> onnxruntime.SessionOptions:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4  # a failure is raised as well, and must not be printed twice
    # Run Q/DQ pairs as written: fused, they would use kernels that saturate on some CPUs, unlike TensorRT's.
    options.add_session_config_entry("session.disable_quant_qdq", "1")
    return options


class OnnxSession:
    """Binds buffers for the first few input shapes it meets, so that later calls allocate and convert nothing."""

    def __init__(self, graph: bytes) -> None:
        self._session = onnxruntime.InferenceSession(graph, session_options(), providers=["CPUExecutionProvider"])
        self._input_names = [tensor.name for tensor in self._session.get_inputs()]
        self._output_names = [tensor.name for tensor in self._session.get_outputs()]
        self._bindings: dict[tuple[tuple[int, ...], ...], _Binding] = {}

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        shapes = tuple([tensor.shape for tensor in inputs])
        bound = self._bindings.get(shapes)
        if bound is None:
            outputs: list[Floats32] = self._session.run(None, dict(zip(self._input_names, inputs, strict=True)))
            if len(self._bindings) < MAX_BOUND_SHAPES:
                self._bindings[shapes] = self._bind(inputs, outputs)
            return outputs
        run_bound, buffers, outputs = bound
        for index, tensor in enumerate(inputs):
            buffers[index][...] = tensor
        run_bound()
        return outputs

    def _bind(self, inputs: Sequence[Floats32], outputs: Sequence[Floats32]) -> _Binding:
        binding = self._session.io_binding()
        inputs, outputs = [tensor.copy() for tensor in inputs], [tensor.copy() for tensor in outputs]
        for name, buffer in zip(self._input_names, inputs, strict=True):
            binding.bind_input(name, "cpu", 0, buffer.dtype.type, buffer.shape, buffer.ctypes.data)
        for name, buffer in zip(self._output_names, outputs, strict=True):
            binding.bind_output(name, "cpu", 0, buffer.dtype.type, buffer.shape, buffer.ctypes.data)
        return _bound_call(self._session, binding), inputs, outputs


def _bound_call(session: onnxruntime.InferenceSession, binding: onnxruntime.IOBinding) -> Callable[[], None]:
    """Past the Python wrapper where that can be done: in newer wheels its checks take longer than a small graph."""
    try:
        return functools.partial(session._sess.run_with_iobinding, binding._iobinding, onnxruntime.RunOptions())
    except AttributeError:
        return functools.partial(session.run_with_iobinding, binding)
