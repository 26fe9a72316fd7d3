"""Everything that a killed run needs to go on, in one file of plain tensors."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from ...edge.errors import EdgecastError
from ...edge.files import write_atomically
from ..run import Epoch, pack_tensors, unpack_tensors


@dataclass
class TrainingState:
    """No random state is kept: each epoch seeds itself from its number."""

    model: nn.Module
    optimizer: torch.optim.Optimizer
    history: list[Epoch] = field(default_factory=list)
    best_weights: dict[str, Tensor] = field(default_factory=dict)

    def keep_as_best(self) -> None:
        self.best_weights = {name: value.detach().clone() for name, value in self.model.state_dict().items()}

    def save(self, path: Path) -> None:
        history = [[epoch.training_loss, epoch.validation_error] for epoch in self.history]
        tensors = {"history": torch.tensor(history, dtype=torch.float64)}
        tensors |= {f"model/{name}": value for name, value in self.model.state_dict().items()}
        tensors |= {f"best/{name}": value for name, value in self.best_weights.items()}
        for index, moments in self.optimizer.state_dict()["state"].items():
            tensors |= {f"optimizer/{index}/{name}": value for name, value in moments.items()}
        write_atomically(path, pack_tensors(tensors))

    def load(self, path: Path) -> None:
        tensors = unpack_tensors(path.read_bytes(), path)

        def under(prefix: str) -> dict[str, Tensor]:
            return {name.removeprefix(prefix): value for name, value in tensors.items() if name.startswith(prefix)}

        try:
            self.model.load_state_dict(under("model/"))
        except RuntimeError as error:
            raise EdgecastError(f"{path} does not fit the data as it is now: train again without --resume") from error
        self.history = [Epoch(*values) for values in tensors["history"].tolist()]
        self.best_weights = under("best/")
        moments: dict[int, dict[str, Any]] = {}
        for key, value in under("optimizer/").items():
            index, name = key.split("/")
            moments.setdefault(int(index), {})[name] = value
        self.optimizer.load_state_dict({**self.optimizer.state_dict(), "state": moments})
