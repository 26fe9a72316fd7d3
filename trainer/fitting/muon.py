"""Muon (Jordan et al., 2024) for weight matrices, with AdamW for all else.

PyTorch's own is too recent for us to require, and works in bfloat16, which most CPUs only emulate.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.95
ADAM_RMS = 0.2  # updates are scaled to the usual size of Adam's, so that one learning rate serves both


class Muon(torch.optim.AdamW):
    """A matrix steps along its momentum with all singular values set near 1, so rare directions are learned too."""

    def __init__(self, parameters: Iterable[nn.Parameter], weight_decay: float) -> None:
        super().__init__(parameters, weight_decay=weight_decay, fused=True)
        self._step_supports_amp_scaling = False  # a step with infinite gradients must be skipped whole

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for weights in group["params"]:
            if weights.ndim == 2 and weights.grad is not None:
                state = self.state[weights]
                if not state:
                    state.update(step=torch.zeros(()), exp_avg=torch.zeros_like(weights))
                momentum = state["exp_avg"].lerp_(weights.grad, 1 - MOMENTUM)
                update = _orthogonalised(weights.grad.lerp(momentum, MOMENTUM))
                weights.mul_(1 - group["lr"] * group["weight_decay"])
                weights.add_(update, alpha=-group["lr"] * ADAM_RMS * max(weights.shape) ** 0.5)
                weights.grad = None  # so that AdamW passes it over
        super().step()


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Five Newton-Schulz steps, with the coefficients that Jordan et al. tuned."""
    tall = matrix.shape[0] > matrix.shape[1]
    wide: Tensor = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), wide, beta=3.4445)
    return wide.T if tall else wide
