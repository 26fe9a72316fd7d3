"""Running a model's graphs over sample windows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import onnx
import torch

from ..edge.arrays import Floats, Floats32
from ..edge.backends.batches import accept_batches
from ..edge.backends.onnx_runtime import OnnxSession
from ..edge.building.weekly import CHECKED_DAYS, reads_one_week
from ..edge.model import Session
from ..trainer.architecture import Batch
from ..trainer.run import TrainedModel

Call = tuple[Floats32, ...]
Range = tuple[float, float]
Graphs = Mapping[str, onnx.ModelProto]


def open_sessions(graphs: Graphs) -> dict[str, Session]:
    return {name: OnnxSession(graph.SerializeToString()) for name, graph in graphs.items()}


def tapped(model: onnx.ModelProto, tensors: Sequence[str]) -> Session:
    """A session that returns these inner tensors in place of the graph's outputs."""
    opened = onnx.ModelProto()
    opened.CopyFrom(model)
    del opened.graph.output[:]
    for name in tensors:
        opened.graph.node.append(onnx.helper.make_node("Identity", [name], [f"{name}.tap"]))
        opened.graph.output.append(onnx.helper.make_tensor_value_info(f"{name}.tap", onnx.TensorProto.FLOAT, None))
    return OnnxSession(opened.SerializeToString())


def value_ranges(model: onnx.ModelProto, tensors: Sequence[str], calls: Sequence[Call]) -> dict[str, Range]:
    """The least and the greatest value that each tensor takes in the calls, widened to hold 0."""
    if not tensors:
        return {}
    session = tapped(model, tensors)
    ends = np.array([[(value.min(initial=0), value.max(initial=0)) for value in session.run(*call)] for call in calls])
    return dict(zip(tensors, zip(ends[..., 0].min(0).tolist(), ends[..., 1].max(0).tolist(), strict=True), strict=True))


@dataclass(frozen=True)
class Sample:
    """A model and some of its windows. Sessions stand in for the model's graphs, as in the runtime."""

    model: TrainedModel
    windows: Batch

    def __len__(self) -> int:
        return len(self.windows.target)

    def thinned(self, count: int) -> "Sample":
        """At most `count` windows, evenly spread."""
        return Sample(self.model, self.windows.rows(slice(None, None, -(-len(self) // count))))

    @property
    def rows_per_call(self) -> int:
        """A forecast from one week also runs the days that check its band. One call for them all is twice as fast."""
        return 1 + CHECKED_DAYS if reads_one_week(self.model.card) else 1

    def forecast(self, sessions: Mapping[str, Session]) -> Floats32:
        return np.concatenate(list(self._forecasts(sessions)))

    def calls(self, sessions: Mapping[str, Session]) -> dict[str, list[Call]]:
        """The last thing that each graph is fed for each forecast, by when any streamed state has filled."""
        recorders = {name: _Recorder(session) for name, session in sessions.items()}
        last_calls = [[recorder.last for recorder in recorders.values()] for _ in self._forecasts(recorders)]
        return dict(zip(recorders, map(list, zip(*last_calls, strict=True)), strict=True))

    def error(self, sessions: Mapping[str, Session]) -> float:
        return self._error(self.forecast(sessions), slice(None))

    def torch_error(self) -> float:
        with torch.inference_mode():
            return self._error(self.model.architecture(*self.windows.inputs).numpy(), slice(None))

    def error_by_window(self, sessions: Mapping[str, Session]) -> Floats:
        forecast = self.forecast(sessions)
        return np.array([self._error(forecast, slice(row, row + 1)) for row in range(len(self))])

    def _forecasts(self, sessions: Mapping[str, Session]) -> Iterator[Floats32]:
        rows = self.rows_per_call
        served = {
            name: accept_batches(sessions[name], graph.inputs, graph.outputs, rows)
            for name, graph in self.model.graphs.items()
        }
        inputs = [np.ascontiguousarray(tensor.numpy()) for tensor in self.windows.inputs]
        for first in range(0, len(self), rows):
            yield self.model.architecture.run_graphs(
                served, *(tensor[first : first + rows] for tensor in inputs)
            ).copy()

    def _error(self, forecast: Floats32, rows: slice) -> float:
        with torch.inference_mode():
            return float(self.model.architecture.error(torch.from_numpy(forecast[rows]), self.windows.rows(rows)))


class _Recorder:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.last: Call = ()

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        self.last = tuple(tensor.copy() for tensor in inputs)
        return self._session.run(*inputs)
