"""ONNX Runtime on one CPU thread."""

from collections.abc import Sequence

import onnxruntime

from ..arrays import Floats32


class CpuSession:
    def __init__(self, graph: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        self._input_names = [tensor.name for tensor in self._session.get_inputs()]

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        outputs: list[Floats32] = self._session.run(None, dict(zip(self._input_names, inputs, strict=True)))
        return outputs
