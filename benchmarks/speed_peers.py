"""The models in textbook form, on PyTorch eager and as a stock export on ONNX Runtime and OpenVINO.

Each peer is a `Model` for edgecast's own forecasters, so every side gets the same code around its network.
"""

import io
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d, relu

from edgecast.edge.arrays import Floats32
from edgecast.edge.buffer import RollingBuffer
from edgecast.edge.model import Session, TensorSpec
from edgecast.trainer.drone.models.tcn import KERNEL
from edgecast.trainer.drone.models.tcn_lstm import TcnLstm
from edgecast.trainer.run import TorchSession, TrainedModel

sys.modules["openvino_telemetry"] = None  # type: ignore[assignment]  # or importing OpenVINO reports to Intel

Runtime = Callable[[nn.Module, Sequence[Floats32]], Session]


class StepLoop(nn.Module):
    """The whole window through the TCN, as matrix products, and then the decoder one step at a time."""

    def __init__(self, model: TcnLstm) -> None:
        super().__init__()
        self.model = model

    def forward(self, history: Tensor, covariates: Tensor, expected_w: Tensor) -> Tensor:
        return expected_w * (1 + self.model.decoder.step_loop(self.encode(history), covariates))

    def encode(self, history: Tensor) -> Tensor:
        return self.model.encode(history)


class ConvolvedStepLoop(StepLoop):
    """The same with dilated `conv1d`, which some runtimes prefer."""

    def __init__(self, model: TcnLstm) -> None:
        super().__init__(model)
        taps = (layer.weight.detach().unflatten(1, (KERNEL, -1)) for layer in model.tcn.convolutions)
        self.kernels = nn.ParameterList(weight.transpose(1, 2).contiguous() for weight in taps)

    def encode(self, history: Tensor) -> Tensor:
        model, tcn = self.model, self.model.tcn
        layers = list(zip(self.kernels, tcn.convolutions, tcn.dilations, strict=True))
        x = tcn.embed(history).transpose(1, 2)
        for (kernel, first, dilation), (next_kernel, second, _) in zip(layers[::2], layers[1::2], strict=True):
            y = relu(conv1d(x, kernel, first.bias, dilation=dilation))
            y = conv1d(y, next_kernel, second.bias, dilation=dilation)
            x = relu(x[:, :, 2 * (KERNEL - 1) * dilation :] + y)
        return model.context(x[:, :, -1], x @ model.over_time[0], history[:, -1])


class StockOnnxRuntime:
    """One thread, and otherwise the default options, which turn on every graph optimization."""

    def __init__(self, module: nn.Module, example: Sequence[Floats32]) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(_stock_export(module, example), options)
        self._names = [tensor.name for tensor in self._session.get_inputs()]

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        outputs: list[Floats32] = self._session.run(None, dict(zip(self._names, inputs, strict=True)))
        return outputs


def openvino_request(graph: bytes) -> Any:
    """It stays in float32, where some CPUs default to bfloat16."""
    import openvino

    core = openvino.Core()
    settings = {"INFERENCE_NUM_THREADS": 1, "INFERENCE_PRECISION_HINT": "f32", "ENABLE_CPU_PINNING": False}
    return core.compile_model(core.read_model(graph), "CPU", settings).create_infer_request()


class StockOpenVino:
    """One request, reused, with no copy in or out."""

    def __init__(self, module: nn.Module, example: Sequence[Floats32]) -> None:
        self._request = openvino_request(_stock_export(module, example))

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        return [self._request.infer(inputs, share_inputs=True, share_outputs=True)[0]]


RUNTIMES: dict[str, Runtime] = {
    "torch_eager": lambda module, example: TorchSession(module),
    "stock_onnx": StockOnnxRuntime,
    "openvino": StockOpenVino,
}


class Peer:
    """A form of a trained model on another runtime. It is exported at its first call, for that call's shapes."""

    def __init__(self, trained: TrainedModel, module: nn.Module, runtime: Runtime) -> None:
        self.card, self._module, self._runtime = trained.card, module.eval(), runtime
        self._window_shape = trained.architecture.input_specs()[0].shape[1:]
        self._opened: Session | None = None

    def session(self, graph: str) -> Session:
        if graph == "encode":
            return _Window(*map(int, self._window_shape))
        return self

    def input_specs(self, graph: str) -> tuple[TensorSpec, ...]:
        return TensorSpec("row", (), ""), TensorSpec("memory", (1, 1), "")

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        self._opened = self._opened or self._runtime(self._module, inputs)
        return self._opened.run(*inputs)


class _Window:
    """In place of the streaming encoder: the context is the window itself, at no cost but a rolling buffer's."""

    def __init__(self, length: int, width: int) -> None:
        self._rows = RollingBuffer(length, width)
        self._nothing = np.zeros((1, 1), np.float32)

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        self._rows.push(inputs[0])
        return self._nothing, self._rows.window()[None]


def _stock_export(module: nn.Module, example: Sequence[Floats32]) -> bytes:
    written: Any = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(module, tuple(map(torch.from_numpy, example)), written, opset_version=17, dynamo=False)
    return bytes(written.getvalue())
