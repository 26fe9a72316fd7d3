"""A small two-graph model with each kind of layer that the exporter rewrites."""

import torch
from torch import nn

from edgecast.edge.model import ModelCard, TensorSpec
from edgecast.trainer.architecture import Architecture, Batch, Graph
from edgecast.trainer.run import Run, TrainedModel

WIDTH = 64
PAST = TensorSpec("past", ("batch", 4, 8), "W")
UNUSED = TensorSpec("unused", ("batch", 1), "")
PLAN = TensorSpec("plan", ("batch", "horizon", 4), "m/s")
STATE = TensorSpec("state", (1, "batch", WIDTH), "")
POWER = TensorSpec("power", ("batch", "horizon"), "W")


class Encoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.convolution = nn.Conv1d(4, 16, 3)
        self.mix = nn.Linear(16 * 6, WIDTH)

    def forward(self, past, unused):
        return self.mix(self.convolution(past).relu().flatten(1)).tanh()[None]


class Decoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.lstm = nn.LSTM(4, WIDTH, batch_first=True)
        self.head = nn.Linear(WIDTH, 1)

    def forward(self, state, plan):
        return self.head(self.lstm(plan, (state, state))[0])[..., 0]


class Toy(Architecture):
    def __init__(self):
        super().__init__()
        self.encoder, self.decoder = Encoder(), Decoder()

    def input_specs(self):
        return PAST, UNUSED, PLAN

    def output_spec(self):
        return POWER

    def forward(self, past, unused, plan):
        return self.decoder(self.encoder(past, unused), plan)

    def graphs(self):
        return {
            "encode": Graph(self.encoder, (PAST, UNUSED), (STATE,)),
            "decode": Graph(self.decoder, (STATE, PLAN), (POWER,)),
        }

    def run_graphs(self, sessions, past, unused, plan):
        return sessions["decode"].run(*sessions["encode"].run(past, unused), plan)[0].copy()


def toy_windows(architecture, count=64, noise=0.1, horizon=6):
    """Windows on which the model's error is `noise`."""
    inputs = torch.randn(count, 4, 8), torch.zeros(count, 1), torch.randn(count, horizon, 4)
    with torch.no_grad():
        target = architecture(*inputs) + noise * torch.randn(count, horizon).sign()
    return Batch(inputs, target, torch.ones_like(target))


def toy_run(kind=Toy, training_noise=0.1, held_out_noise=0.1):
    torch.manual_seed(0)
    architecture = kind().eval()
    card = ModelCard(task="drone", arch="toy", step_s=1.0, options={}, layout={})
    windows = (toy_windows(architecture, noise=noise) for noise in (training_noise, held_out_noise))
    return Run(TrainedModel(card, architecture), *windows)
