"""The arguments that `train`, `compare`, `tune` and `evaluate` share for each task."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from ..edge.files import read_toml
from ..edge.model import TaskName
from ..trainer.config import Config, DataSource
from ..trainer.registry import ARCHITECTURES, default_architecture
from .building.options import DATA_OPTIONS as BUILDING_OPTIONS
from .drone.options import DATA_OPTIONS as DRONE_OPTIONS
from .network.options import DATA_OPTIONS as NETWORK_OPTIONS
from .options import EXISTING_FILE

Callback = Callable[..., None]


@dataclass(frozen=True)
class TaskArguments:
    data_help: str
    example: str
    options: list[click.Option]


TASKS: dict[TaskName, TaskArguments] = {
    "drone": TaskArguments(
        "DATA is flight logs or folders of them; a folder's split.csv is honoured.", "flights/", DRONE_OPTIONS
    ),
    "building": TaskArguments(
        "DATA is meter files, or a sites.csv that lists them.", "meter.csv --timezone Europe/Rome", BUILDING_OPTIONS
    ),
    "network": TaskArguments(
        "DATA is a wide or long table of stations.", "stations.csv --edges edges.csv", NETWORK_OPTIONS
    ),
}
ALL_DATA_OPTIONS = list({option.name: option for task in TASKS.values() for option in task.options}.values())

data_argument = click.argument("data", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
device_option = click.option("--device", help="cpu, cuda or cuda:N.  [default: CUDA when present]")
config_option = click.option(
    "--config",
    type=EXISTING_FILE,
    callback=lambda _context, _option, path: read_toml(path, Config) if path else Config(),
    help="A TOML file with [training], [model] and [data] tables.",
)
seed_option = click.option("--seed", type=int, help="Overrides the config's seed.  [default: 0]")
epochs_option = click.option("--epochs", type=int, help="Overrides the config's number of epochs.")


def arch_option(task_name: TaskName) -> Callable[[Callback], Callback]:
    choices = click.Choice(list(ARCHITECTURES[task_name]))
    return click.option("--arch", type=choices, help=f"[default: {default_architecture(task_name)}]")


def overridden(config: Config, arch: str | None = None, **training: int | None) -> Config:
    """`config` with the flags that were given."""
    given = {key: value for key, value in training.items() if value is not None}
    return replace(config, arch=arch or config.arch, training=config.training | given)


def data_source(paths: tuple[Path, ...], flags: Mapping[str, Any]) -> DataSource:
    """Paths become absolute strings, so that a run can be stored and resumed."""

    def stored(value: Any) -> Any:
        if isinstance(value, tuple):
            return [stored(item) for item in value]
        return str(value.absolute()) if isinstance(value, Path) else value

    given = {name: stored(value) for name, value in flags.items() if value is not None and value != ()}
    return DataSource(tuple(map(stored, paths)), given)


def task_group(name: str, summary: str, example_flags: str, callback: Callable[[TaskName], Callback]) -> click.Group:
    """`edgecast NAME drone|building|network`, from a function that makes each task's decorated callback."""
    example = f"Example: edgecast {name} {{}} {{}} {example_flags}"
    group = click.Group(name, help=f"{summary}\n\n{example.format('drone', TASKS['drone'].example)}")
    for task_name, task in TASKS.items():
        text = f"{task.data_help}\n\n{summary}\n\n{example.format(task_name, task.example)}"
        command = click.command(task_name, help=text)(callback(task_name))
        command.params += task.options
        group.add_command(command)
    return group
