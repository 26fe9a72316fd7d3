"""A model's score beside the baselines."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .report import Section
from .table import Table


@dataclass(frozen=True)
class Evaluation:
    """Scores are keyed by metric, with the unit in the name. Lower is better for `metric`, the headline one."""

    description: str  # what was measured, on which data
    cases: int  # flights, buildings or windows
    metric: str
    model: Mapping[str, float]
    baselines: Mapping[str, Mapping[str, float]]
    sections: Callable[[], list[Section]] = list  # plots, the best and worst cases among them; drawn on demand
    fine_tuning: str = ""  # which model was kept, and why

    @property
    def error(self) -> float:
        return self.model[self.metric]

    def verdict(self) -> str:
        others = {name: row for name, row in self.baselines.items() if row is not self.model}
        name, error = min(((name, row[self.metric]) for name, row in others.items()), key=lambda pair: pair[1])
        outcome = "beats" if self.error < error else "does NOT beat"
        scores = f"{self.metric} {self.error:.4g} against {error:.4g}"
        return f"The model {outcome} the best baseline, {name}: {scores}. {self.fine_tuning}".rstrip()

    def table(self) -> Table:
        return Table.from_records("method", {"model": self.model, **self.baselines})

    def summary(self) -> dict[str, Any]:
        keys = "description", "cases", "metric", "model", "baselines", *["fine_tuning"] * bool(self.fine_tuning)
        return {key: getattr(self, key) for key in keys}

    def text(self) -> str:
        return f"{self.description}\n\n{self.table().text()}\n\n{self.verdict()}"

    def report_sections(self) -> list[Section]:
        return [Section("Accuracy", f"{self.description} {self.verdict()}", table=self.table()), *self.sections()]
