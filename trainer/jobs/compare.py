"""`edgecast compare`: several architectures, trained and scored on one split."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ...edge.model import TaskName
from ..config import Config, DataSource
from ..fitting.devices import Worker
from ..fitting.pipeline import Job, complete_config, load_task
from ..registry import default_architecture
from ..results.evaluation import Evaluation
from ..results.report import BASELINE_COLOUR, FORECAST_COLOUR, Section, new_plot
from ..results.table import Table
from ..run import Run, RunRecord
from .train import check_folder, train_in_folder

log = logging.getLogger(__name__)

Exporter = Callable[[Run, Path], dict[str, float]]  # writes a bundle, and gives its size and latency


@dataclass(frozen=True)
class Contender:
    arch: str
    validation_error: float
    evaluation: Evaluation
    costs: dict[str, float]

    def row(self) -> dict[str, float]:
        return {"validation_error": self.validation_error, **self.evaluation.model, **self.costs}


@dataclass(frozen=True)
class Comparison:
    contenders: list[Contender]  # by validation error, so that the test data chooses nothing

    @property
    def _scored(self) -> Evaluation:
        return self.contenders[0].evaluation

    def summary(self) -> dict[str, Any]:
        models = {contender.arch: contender.row() for contender in self.contenders}
        return {
            "metric": self._scored.metric,
            "best": self.contenders[0].arch,
            "models": models,
            "baselines": self._scored.baselines,
        }

    def table(self) -> Table:
        return Table.from_records("method", {**self.summary()["models"], **self._scored.baselines})

    def verdict(self) -> str:
        return f"{self.contenders[0].arch} is best on validation data. On test data: {self._scored.verdict()}"

    def text(self) -> str:
        return f"{self._scored.description}\n\n{self.table().text()}\n\n{self.verdict()}"

    def report_sections(self) -> list[Section]:
        metric, baselines = self._scored.metric, self._scored.baselines
        figure, axes = new_plot(f"{metric} on test data", "", 1 + 0.3 * (len(self.contenders) + len(baselines)))
        models = {contender.arch: contender.evaluation.error for contender in self.contenders}
        others = {name: scores[metric] for name, scores in baselines.items()}
        for errors, colour in ((models, FORECAST_COLOUR), (others, BASELINE_COLOUR)):
            axes.bar_label(axes.barh(list(errors), list(errors.values()), color=colour), fmt="%.3g", padding=3)
        axes.invert_yaxis()
        sections = [Section("Accuracy and cost", f"{self._scored.description} {self.verdict()}", figure, self.table())]
        for contender in self.contenders:
            for case in contender.evaluation.sections():
                sections.append(Section(f"{contender.arch}: {case.title}", case.text, case.figure, case.table))
        return sections


def compare_architectures(
    task_name: TaskName,
    source: DataSource,
    config: Config,
    archs: Sequence[str],
    folder: Path,
    worker: Worker,
    export: Exporter,
) -> Comparison:
    """Each gets the same [training] and [data], and a run and a bundle in `folder`. [model] is for its own arch."""
    records = {}
    for arch in archs:
        own_model = config.model if arch == (config.arch or default_architecture(task_name)) else {}
        complete = complete_config(task_name, replace(config, arch=arch, model=own_model))
        records[arch] = RunRecord(source=source, config=complete)
        check_folder(folder / arch, records[arch], resume=False)
    task = load_task(task_name, source, config)
    contenders = []
    for arch, record in records.items():
        log.info("training %s", arch)
        started_s = time.monotonic()
        finished = train_in_folder(Job(task_name, task, record.config, worker), record, folder / arch)
        assert finished, "a comparison runs in one process"
        costs = {
            "parameters": sum(parameter.numel() for parameter in finished.run.model.architecture.parameters()),
            "training_s": round(time.monotonic() - started_s),
            **export(finished.run, folder / f"{arch}.edgecast"),
        }
        contenders.append(Contender(arch, finished.validation_error, finished.evaluation, costs))
    return Comparison(sorted(contenders, key=lambda contender: contender.validation_error))
