"""Running a model's graphs over sample windows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import onnx
import torch

from ..edge.arrays import Floats, Floats32
from ..edge.backends.batches import accept_batches
from ..edge.backends.cpu import CpuSession
from ..edge.model import Session
from ..trainer.architecture import Batch
from ..trainer.run import TrainedModel

Call = tuple[Floats32, ...]
Graphs = Mapping[str, onnx.ModelProto]


def open_sessions(graphs: Graphs) -> dict[str, Session]:
    return {name: CpuSession(graph.SerializeToString()) for name, graph in graphs.items()}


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

    def forecast(self, sessions: Mapping[str, Session]) -> Floats32:
        served = {
            name: accept_batches(sessions[name], graph.inputs, graph.outputs)
            for name, graph in self.model.graphs.items()
        }
        inputs = [np.ascontiguousarray(tensor.numpy()) for tensor in self.windows.inputs]
        rows = ([tensor[row : row + 1] for tensor in inputs] for row in range(len(self)))
        return np.concatenate([self.model.architecture.run_graphs(served, *row).copy() for row in rows])

    def calls(self, sessions: Mapping[str, Session]) -> dict[str, list[Call]]:
        """What each graph is fed while the windows are forecast."""
        recorders = {name: _Recorder(session) for name, session in sessions.items()}
        self.forecast(recorders)
        return {name: recorder.calls for name, recorder in recorders.items()}

    def error(self, sessions: Mapping[str, Session]) -> float:
        return self._error(self.forecast(sessions), slice(None))

    def error_by_window(self, sessions: Mapping[str, Session]) -> Floats:
        forecast = self.forecast(sessions)
        return np.array([self._error(forecast, slice(row, row + 1)) for row in range(len(self))])

    def _error(self, forecast: Floats32, rows: slice) -> float:
        with torch.inference_mode():
            return float(self.model.architecture.error(torch.from_numpy(forecast[rows]), self.windows.rows(rows)))


class _Recorder:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.calls: list[Call] = []

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        self.calls.append(tuple(tensor.copy() for tensor in inputs))
        return self._session.run(*inputs)
