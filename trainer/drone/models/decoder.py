"""The autoregressive LSTM decoder, computed as one fused LSTM.

Each step takes the last output y and the covariates, and gives y[t] = Wh·h[t] + Wc·cov[t] + b. That head is linear, so
feeding y back through input weights Wy equals adding Wy·Wh to the recurrent weights and feeding in Wc·cov[t-1] + b.
"""

import torch
from torch import Tensor, nn


class AutoregressiveDecoder(nn.Module):
    """Its context is h, c and the last measured y, side by side."""

    def __init__(self, covariate_width: int, hidden: int) -> None:
        super().__init__()
        self.hidden = hidden
        self.cell = nn.LSTMCell(1 + covariate_width, hidden)
        self.from_state = nn.Linear(hidden, 1, bias=False)
        self.from_covariates = nn.Linear(covariate_width, 1)
        for parameter in (*self.from_state.parameters(), *self.from_covariates.parameters()):
            nn.init.normal_(parameter, std=0.01)  # start from the power curve's forecast

    def forward(self, context: Tensor, covariates: Tensor) -> Tensor:
        """[B, 2·hidden + 1], [B, H, C] -> [B, H]"""
        h, c, y = context.split([self.hidden, self.hidden, 1], 1)
        covariates = covariates.transpose(0, 1)
        direct = self.from_covariates(covariates)  # [H, B, 1]
        fed_back = torch.cat([(y - self.from_state(h))[None], direct[:-1]])
        states = self._recur(torch.cat([fed_back, covariates], 2), h[None].contiguous(), c[None].contiguous())
        excess: Tensor = self.from_state(states) + direct
        return excess[..., 0].transpose(0, 1)

    def step_loop(self, context: Tensor, covariates: Tensor) -> Tensor:
        """`forward` as the paper writes it: the reference for tests and benchmarks."""
        h, c, y = context.split([self.hidden, self.hidden, 1], 1)
        outputs = []
        for covariate in covariates.unbind(1):
            h, c = self.cell(torch.cat([y, covariate], 1), (h, c))
            y = self.from_state(h) + self.from_covariates(covariate)
            outputs.append(y)
        return torch.cat(outputs, 1)

    def fused_weights(self) -> list[Tensor]:
        recurrent = self.cell.weight_hh + self.cell.weight_ih[:, :1] * self.from_state.weight
        return [self.cell.weight_ih, recurrent, self.cell.bias_ih, self.cell.bias_hh]

    def _recur(self, inputs: Tensor, h: Tensor, c: Tensor) -> Tensor:
        return torch.lstm(inputs, (h, c), self.fused_weights(), True, 1, 0.0, self.training, False, False)[0]


class FrozenDecoder(AutoregressiveDecoder):
    """A trained decoder with its weights fused once, which exports as a single LSTM node for any horizon."""

    def __init__(self, trained: AutoregressiveDecoder) -> None:
        super().__init__(trained.from_covariates.in_features, trained.hidden)
        self.load_state_dict(trained.state_dict())
        self.lstm = nn.LSTM(trained.cell.input_size, trained.hidden)
        self.lstm.load_state_dict(dict(zip(self.lstm.state_dict(), trained.fused_weights(), strict=True)))

    def _recur(self, inputs: Tensor, h: Tensor, c: Tensor) -> Tensor:
        states: Tensor = self.lstm(inputs, (h, c))[0]
        return states
