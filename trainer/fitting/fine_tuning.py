"""Whether fine-tuning has earned its place. Without a clear gain on validation data, the starting model stays."""

from dataclasses import dataclass

import numpy as np
import torch

from ..architecture import Architecture
from ..config import Training
from ..task import Windows
from .loop import mean_error, sample_indices

MIN_GAIN = 0.03  # the best of many epochs always looks a little better than it is
STRETCHES = 6  # neighbouring windows err alike, so the evidence is counted in stretches of them
STANDARD_ERRORS = 2.0  # one-sided 95% for Student's t on so few
MIN_WINDOWS = 2 * STRETCHES


@dataclass(frozen=True)
class FineTuning:
    kept: bool
    verdict: str


def judge_fine_tuning(tuned: Architecture, start: Architecture, windows: Windows, training: Training) -> FineTuning:
    if len(windows) < MIN_WINDOWS:
        why = f"{len(windows)} validation windows cannot show a gain, and {MIN_WINDOWS} are needed"
        return FineTuning(False, f"Kept the starting model: {why}.")
    stretches = torch.sort(sample_indices(windows, max(training.validation_windows, MIN_WINDOWS))).values
    before, after = (
        np.array([mean_error(model, windows, own, training.batch_size) for own in stretches.tensor_split(STRETCHES)])
        for model in (start, tuned)
    )
    gains = (before - after) / before.mean()
    gain, doubt = gains.mean(), STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(STRETCHES)
    change = f"changed the validation error by {-gain:+.1%} (give or take {doubt:.1%})"
    if gain > max(MIN_GAIN, doubt):
        return FineTuning(True, f"Kept the fine-tuned model: it {change}.")
    return FineTuning(False, f"Kept the starting model: fine-tuning {change}, which is no clear gain.")
