"""Running a model's graphs over sample windows."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch

from ..edge.arrays import Floats32
from ..edge.model import Session
from ..trainer.architecture import Architecture, Batch

Call = tuple[Floats32, ...]


class Recorder:
    """A session that keeps what it was fed."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.calls: list[Call] = []

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        self.calls.append(tuple(tensor.copy() for tensor in inputs))
        return self._session.run(*inputs)


def forecast_windows(architecture: Architecture, sessions: Mapping[str, Session], windows: Batch) -> Floats32:
    """One window at a time, as the runtime would."""
    inputs = [np.ascontiguousarray(tensor.numpy()) for tensor in windows.inputs]
    rows = ([tensor[row : row + 1] for tensor in inputs] for row in range(len(windows.target)))
    return np.concatenate([architecture.run_graphs(sessions, *row) for row in rows])


def record_calls(architecture: Architecture, sessions: Mapping[str, Session], windows: Batch) -> dict[str, list[Call]]:
    """What each graph is fed while the windows are forecast."""
    recorders = {name: Recorder(session) for name, session in sessions.items()}
    forecast_windows(architecture, recorders, windows)
    return {name: recorder.calls for name, recorder in recorders.items()}


def forecast_error(architecture: Architecture, forecast: Floats32, windows: Batch) -> float:
    with torch.inference_mode():
        return float(architecture.error(torch.from_numpy(forecast), windows))
