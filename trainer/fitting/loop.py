"""The one training loop."""

import logging
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import torch
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from torch import Tensor, distributed, nn
from torch.nn.parallel import DistributedDataParallel

from ...edge.errors import EdgecastError
from ..architecture import Architecture, Batch
from ..config import Training
from ..run import Epoch
from ..task import Windows
from .checkpoint import TrainingState
from .devices import Worker
from .muon import Muon

WARM_UP_FRACTION = 0.05
MAX_GRADIENT_NORM = 1.0

log = logging.getLogger(__name__)


def fit(
    model: Architecture,
    train: Windows,
    validation: Windows,
    training: Training,
    worker: Worker,
    checkpoint: Path | None = None,
    after_epoch: Callable[[int, Epoch], None] | None = None,
) -> list[Epoch]:
    """Train `model`, going on from `checkpoint` if it exists. It is left on the CPU with its best weights."""
    model.to(worker.device)
    train.move_to(worker.device)
    validation.move_to(worker.device)
    stepper = _Stepper(model, training, worker)
    state = TrainingState(model, stepper.optimizer)
    if checkpoint and checkpoint.exists():
        state.load(checkpoint)
        log.info("resuming after epoch %d", len(state.history))
    _require_same_epoch(state, worker)
    steps = min(training.steps_per_epoch, math.ceil(len(train) / training.batch_size))
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, disable=not (worker.leads and console.is_terminal)) as progress:
        bar = progress.add_task("training", total=training.epochs * steps, completed=len(state.history) * steps)
        while len(state.history) < training.epochs and _epochs_since_best(state.history) < training.patience:
            number = len(state.history)
            model.train()
            total_loss = torch.zeros((), device=worker.device)
            for step, batch in enumerate(_epoch_batches(train, training, number, steps)):
                total_loss += stepper.step(batch, (number * steps + step + 0.5) / (training.epochs * steps))
                progress.advance(bar)
            epoch = Epoch(float(total_loss) / steps, _agreed(validation_error(model, validation, training), worker))
            if not math.isfinite(epoch.validation_error):
                raise EdgecastError(f"training diverged in epoch {number + 1}: lower learning_rate in [training]")
            state.history.append(epoch)
            if _epochs_since_best(state.history) == 0:
                state.keep_as_best()
            if worker.leads:
                if checkpoint:
                    state.save(checkpoint)
                summary = f"epoch {number + 1}/{training.epochs}, validation error {epoch.validation_error:.4f}"
                progress.update(bar, description=summary)
                if not console.is_terminal:
                    log.info(summary)
            if after_epoch:
                after_epoch(number, epoch)
    model.load_state_dict(state.best_weights)
    model.cpu().eval()
    for windows in (train, validation):
        windows.move_to(torch.device("cpu"))
    return state.history


def sample_indices(windows: Windows, count: int) -> Tensor:
    """The same random windows each time; an even stride could fall in step with the hour of the day."""
    return torch.randperm(len(windows), generator=torch.Generator().manual_seed(0))[:count]


def validation_error(model: Architecture, windows: Windows, training: Training) -> float:
    return mean_error(model, windows, sample_indices(windows, training.validation_windows), training.batch_size)


def mean_error(model: Architecture, windows: Windows, indices: Tensor, batch_size: int) -> float:
    model.eval()
    total = 0.0
    with torch.no_grad():
        for chunk in indices.split(batch_size):
            batch = windows.batch(chunk)
            total += float(model.error(model(*batch.inputs), batch)) * len(chunk)
    return total / len(indices)


class _Stepper:
    """One gradient step, on this process's share of a batch."""

    def __init__(self, model: Architecture, training: Training, worker: Worker) -> None:
        if training.batch_size < worker.world_size:
            raise EdgecastError(f"batch_size {training.batch_size} cannot be shared by {worker.world_size} processes")
        self._model, self._worker, self._peak_rate = model, worker, training.learning_rate
        self._parallel: nn.Module = model
        if worker.world_size > 1:
            self._parallel = DistributedDataParallel(model, find_unused_parameters=True)
        kind = Muon if training.optimizer == "muon" else partial(torch.optim.AdamW, fused=True)
        self.optimizer = kind(model.parameters(), weight_decay=training.weight_decay)
        self._half = worker.half_precision(training.cpu_bfloat16)
        self._scaler = torch.GradScaler(worker.device.type, enabled=self._half == torch.float16)

    def step(self, whole: Batch, fraction_done: float) -> Tensor:
        worker = self._worker
        rate = min(fraction_done / WARM_UP_FRACTION, 0.5 + 0.5 * math.cos(math.pi * fraction_done))
        self.optimizer.param_groups[0]["lr"] = self._peak_rate * rate
        batch = whole if worker.world_size == 1 else whole.rows(slice(worker.rank, None, worker.world_size))
        with torch.autocast(worker.device.type, self._half, enabled=self._half is not None):
            forecast = self._parallel(*batch.inputs)
        loss = self._model.loss(forecast.float(), batch)
        if worker.world_size > 1:
            # Shares hold unequal numbers of known targets; this makes their mean gradient that of the whole batch.
            loss = loss * self._model.loss_terms(batch) * worker.world_size / self._model.loss_terms(whole).clamp(min=1)
        self.optimizer.zero_grad()
        self._scaler.scale(loss).backward()
        self._scaler.unscale_(self.optimizer)
        nn.utils.clip_grad_norm_(self._model.parameters(), MAX_GRADIENT_NORM, foreach=True)
        self._scaler.step(self.optimizer)
        self._scaler.update()
        return loss.detach()


def _epoch_batches(windows: Windows, training: Training, epoch: int, steps: int) -> Iterator[Batch]:
    """Every process draws the same batches, whatever their number and wherever the run was resumed."""
    seed = (training.seed * 1_000_003 + epoch) % 2**32
    torch.manual_seed(seed)
    noise = torch.Generator().manual_seed(seed)
    order = torch.randperm(len(windows), generator=noise)
    for positions in torch.arange(steps * training.batch_size).split(training.batch_size):
        yield windows.batch(order[positions % len(order)], noise)


def _epochs_since_best(history: list[Epoch]) -> int:
    errors = [epoch.validation_error for epoch in history]
    return len(errors) - 1 - errors.index(min(errors)) if errors else 0


def _agreed(value: float, worker: Worker) -> float:
    """The leader's value, so that all processes stop at the same epoch."""
    shared = torch.tensor(value, dtype=torch.float64, device=worker.device if worker.world_size > 1 else None)
    if worker.world_size > 1:
        distributed.broadcast(shared, 0)
    return float(shared)


def _require_same_epoch(state: TrainingState, worker: Worker) -> None:
    if _agreed(len(state.history), worker) != len(state.history):
        raise EdgecastError("to resume on several machines, each must see the same run folder")
