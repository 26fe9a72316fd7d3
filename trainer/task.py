"""What a subject (drone, building, network) gives the training loop."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import msgspec
import torch
from torch import Tensor

from ..edge.model import Model, ModelCard
from .architecture import Architecture, Batch
from .config import DataSource, Training
from .results.evaluation import Evaluation
from .results.report import Section


class Windows(Protocol):
    """Training examples, cut from the series on demand so that memory does not grow with the window."""

    def __len__(self) -> int: ...

    def move_to(self, device: torch.device) -> None:
        """Keep the series on `device`, so that batches are cut there."""

    def batch(self, indices: Tensor, noise: torch.Generator | None = None) -> Batch:
        """With `noise`, a CPU generator, the windows are augmented and sensors are dropped at random."""


class Task(ABC):
    """A loaded data set, split three ways. It serves any of the task's architectures."""

    default_training: ClassVar[Training]
    # When fine-tuning hands back the starting weights, is their calibration still fitted to the new data?
    recalibrates_kept_model: ClassVar[bool] = True

    step_s: float
    layout: msgspec.Struct  # the architectures' `Layout`
    train: Windows
    validation: Windows

    @abstractmethod
    def __init__(self, source: DataSource, settings: Mapping[str, Any], parent: ModelCard | None = None) -> None:
        """`settings` is the config's [data] table; `parent` is the model being fine-tuned, whose layout must fit."""

    def initialise(self, architecture: Architecture) -> None:  # noqa: B027 - most tasks have nothing to add
        """Fill a new model's buffers from the training data."""

    @abstractmethod
    def calibrate(self, model: Model) -> msgspec.Struct:
        """Fit the card's `calibration`, never on test data."""

    @abstractmethod
    def score(self, model: Model) -> Evaluation:
        """The calibrated model beside the baselines, on the test split."""

    def report_sections(self, architecture: Architecture) -> list[Section]:
        """What the training report shows besides loss curves and the score."""
        return []
