"""Giving up INT8, layer by layer, where accuracy needs it. Only training windows are looked at."""

import bisect
from collections.abc import Mapping, Sequence

import numpy as np

from .layers import Form, Layer, rewrite
from .windows import Graphs, Sample, open_sessions

ALLOWED_RISE = 0.006  # of the error, leaving the rest of the gate's 1% for windows unlike these
STANDARD_ERRORS = 2
RANKING_WINDOWS = 16


def apply_forms(graphs: Graphs, forms: Mapping[Layer, Form]) -> Graphs:
    return {
        name: rewrite(graph, {layer: form for layer, form in forms.items() if layer.graph == name})
        for name, graph in graphs.items()
    }


def choose_forms(graphs: Graphs, ladders: Mapping[Layer, Sequence[Form]], training: Sample) -> dict[Layer, Form]:
    """Each layer starts at the top of its ladder. The fewest steps down are taken that keep the error."""
    float_errors = training.error_by_window(open_sessions(graphs))

    def forms_after(steps: Sequence[Layer]) -> dict[Layer, Form]:
        return {layer: ladder[steps.count(layer)] for layer, ladder in ladders.items()}

    def keeps_error(steps: Sequence[Layer]) -> bool:
        """A fall counts as a rise would: either shows a change that other windows may feel the other way."""
        changes = training.error_by_window(open_sessions(apply_forms(graphs, forms_after(steps)))) - float_errors
        likely_worst = abs(changes.mean()) + STANDARD_ERRORS * changes.std() / np.sqrt(len(changes))
        return bool(likely_worst <= ALLOWED_RISE * float_errors.mean())

    if keeps_error([]):
        return forms_after([])
    steps = _steps_by_worth(graphs, ladders, training.thinned(RANKING_WINDOWS))
    taken = bisect.bisect_left(range(len(steps)), True, lo=1, key=lambda count: keeps_error(steps[:count]))
    return forms_after(steps[:taken])


def _steps_by_worth(graphs: Graphs, ladders: Mapping[Layer, Sequence[Form]], sample: Sample) -> list[Layer]:
    """A layer once for each step it can go down; first those that remove the most noise for each weight."""
    float_sessions = open_sessions(graphs)
    expected = sample.forecast(float_sessions)

    def noise(layer: Layer, form: Form) -> float:
        changed = open_sessions({layer.graph: rewrite(graphs[layer.graph], {layer: form})})
        return float(np.nan_to_num(np.square(sample.forecast(float_sessions | changed) - expected).mean(), nan=1e30))

    steps = []
    for layer, ladder in ladders.items():
        noises = [*(noise(layer, form) for form in ladder[:-1]), 0.0]
        steps += [(removed / layer.size, layer) for removed in -np.diff(noises)]
    return [layer for _, layer in sorted(steps, key=lambda step: -step[0])]
