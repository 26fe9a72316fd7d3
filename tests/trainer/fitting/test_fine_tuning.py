import numpy as np
import pytest
import torch

from edgecast.trainer.architecture import Batch
from edgecast.trainer.config import Training
from edgecast.trainer.fitting.fine_tuning import judge_fine_tuning
from edgecast.trainer.fitting.muon import Muon


class Errs(torch.nn.Module):
    """A model with a given error on each window."""

    def __init__(self, errors):
        super().__init__()
        self.errors = torch.tensor(errors)

    def forward(self, indices):
        return self.errors[indices]

    def error(self, forecast, batch):
        return forecast.mean()


class Numbered(list):
    def batch(self, indices):
        return Batch((indices,), indices, indices)


@pytest.mark.parametrize(
    ("errors", "kept", "verdict"),
    [
        (np.full(30, 0.9), True, "fine-tuned model: it changed the validation error by -10.0%"),
        (np.full(30, 0.99), False, "no clear gain"),
        (np.full(30, 1.2), False, "+20.0%"),
        (np.r_[np.full(5, 0.1), np.ones(25)], False, "-15.0%"),  # all of the gain is in one stretch
        (np.full(5, 0.5), False, "5 validation windows"),
    ],
)
def test_only_a_clear_gain_replaces_the_starting_model(errors, kept, verdict):
    judged = judge_fine_tuning(Errs(errors), Errs(np.ones(len(errors))), Numbered(errors), Training())
    assert judged.kept == kept and verdict in judged.verdict


def test_muon_steps_alike_in_strong_and_weak_directions_and_leaves_biases_to_adam():
    layer = torch.nn.Linear(3, 3)
    before = [tensor.detach().clone() for tensor in layer.parameters()]
    layer.weight.grad, layer.bias.grad = torch.diag(torch.tensor([50.0, 5.0, 1.0])), torch.tensor([9.0, -1.0, 0.1])
    Muon(layer.parameters(), weight_decay=0).step()
    steps = torch.diag(before[0] - layer.weight)
    assert 0 < steps.max() < 2 * steps.min()
    torch.testing.assert_close(before[1] - layer.bias, 1e-3 * torch.tensor([1.0, -1.0, 1.0]))
