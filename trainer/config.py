"""What a user chooses for a training run."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

Count = Annotated[int, Meta(ge=1)]


class DataSource(msgspec.Struct, frozen=True):
    """The DATA arguments, and those of the task's data flags that were given (`weather`, `timezone`, ...)."""

    paths: tuple[str, ...]
    flags: dict[str, Any] = {}


class Training(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A config's [training] table. Each task has its own defaults."""

    epochs: Count = 30
    steps_per_epoch: Count = 100  # an epoch is the stretch between validations, and is capped at one pass
    batch_size: Count = 64  # over all processes
    learning_rate: Annotated[float, Meta(gt=0, le=1)] = 3e-3
    weight_decay: Annotated[float, Meta(ge=0)] = 0.01
    patience: Count = 8  # epochs without a better validation error before stopping
    validation_windows: Count = 2048
    cpu_bfloat16: bool = False  # faster only on CPUs that have the instructions; CUDA always uses half precision
    seed: Annotated[int, Meta(ge=0, lt=2**31)] = 0
    optimizer: Literal["adamw", "muon"] = "adamw"


class Config(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The file that `--config` takes and `tune` writes. Every key is optional."""

    arch: str | None = None
    training: dict[str, Any] = {}
    model: dict[str, Any] = {}
    data: dict[str, Any] = {}
