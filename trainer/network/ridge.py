"""Ridge regression, for the baselines and for the models' linear path."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...edge.arrays import Flags, Floats

PENALTIES = tuple(np.logspace(-1, 5, 13))
MIN_KNOWN_TARGETS = 0.9


@dataclass(frozen=True)
class Ridge:
    weight: Floats
    bias: Floats

    def __call__(self, inputs: Floats) -> Floats:
        return inputs @ self.weight + self.bias


@dataclass(frozen=True)
class Regression:
    """Standardised examples, one to a row."""

    inputs: Floats
    targets: Floats  # NaN where unknown

    def rows(self, selection: Flags) -> "Regression":
        return Regression(self.inputs[selection], self.targets[selection])

    def fit(self, penalty: float) -> Ridge:
        return self.fit_each([penalty])[0]

    def fit_each(self, penalties: Sequence[float]) -> list[Ridge]:
        usable = np.isfinite(self.targets).mean(axis=1) >= MIN_KNOWN_TARGETS
        inputs, targets = self.inputs[usable], np.nan_to_num(self.targets[usable])
        input_mean, target_mean = (values.sum(axis=0) / max(len(values), 1) for values in (inputs, targets))
        inputs, targets = inputs - input_mean, targets - target_mean
        # One decomposition, of the smaller Gram matrix, serves every penalty.
        if len(inputs) < inputs.shape[1]:
            energy, basis = np.linalg.eigh(inputs @ inputs.T)
            directions, projected = inputs.T @ basis, basis.T @ targets
        else:
            energy, directions = np.linalg.eigh(inputs.T @ inputs)
            projected = directions.T @ (inputs.T @ targets)
        weights = (directions @ (projected / (energy[:, None] + penalty)) for penalty in penalties)
        return [Ridge(weight, target_mean - input_mean @ weight) for weight in weights]


def best_penalty(regressions: Iterable[Regression], held_out: Flags) -> float:
    """The one penalty that, fitted on the other rows, does best on the `held_out` rows of all the regressions."""
    errors = np.zeros(len(PENALTIES))
    for regression in regressions:
        check = regression.rows(held_out)
        fits = regression.rows(~held_out).fit_each(PENALTIES)
        errors += [np.nansum((fit(check.inputs) - check.targets) ** 2) for fit in fits]
    return float(PENALTIES[errors.argmin()])
