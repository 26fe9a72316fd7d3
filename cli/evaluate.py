"""`edgecast evaluate`."""

from pathlib import Path
from typing import Any

import click

from ..edge.backends import Backend
from ..edge.bundle import load_bundle
from ..edge.errors import EdgecastError
from ..edge.model import Model
from ..trainer import registry
from ..trainer.results.report import write_report
from .options import backend_option, json_option, report_option
from .output import print_json, refuse_overwriting
from .tasks import ALL_DATA_OPTIONS, TASKS, data_argument, data_source


@click.command()
@click.argument("model_path", metavar="MODEL")
@data_argument
@json_option
@report_option
@backend_option
def evaluate(
    model_path: str, data: tuple[Path, ...], as_json: bool, report: Path | None, backend: Backend, **flags: Any
) -> None:
    """Score a model beside the baselines.

    MODEL is a bundle, a run, or `drone` or `building` for a shipped model. DATA is what `train` takes; where it marks
    a test split, only that is scored.

    Example: edgecast evaluate model.edgecast flights/ --report accuracy.html
    """
    refuse_overwriting(report, Path(model_path), *data)
    model = _load(model_path, backend)
    source = data_source(data, flags)
    own_flags = {option.name for option in TASKS[model.card.task].options}
    for option in ALL_DATA_OPTIONS:
        if option.name not in own_flags and source.flags.pop(str(option.name), None):
            raise EdgecastError(f"{option.opts[0]} does not apply to a {model.card.task} model")
    evaluation = registry.evaluate(model, source)
    if report:
        write_report(report, f"Accuracy of {Path(model_path).name}", evaluation.report_sections(), model.card.simulated)
    if as_json:
        print_json(evaluation.summary())
    else:
        click.echo(evaluation.text())


evaluate.params += ALL_DATA_OPTIONS


def _load(path: str, backend: Backend) -> Model:
    if (Path(path) / "run.json").is_file():
        from ..trainer.run import load_trained

        return load_trained(path)
    return load_bundle(path, backend)
