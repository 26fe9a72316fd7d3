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
        inputs, state = torch.cat([fed_back, covariates], 2), (h[None].contiguous(), c[None].contiguous())
        states = torch.lstm(inputs, state, self.fused_weights(), True, 1, 0.0, self.training, False, False)[0]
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


class FrozenDecoder(nn.Module):
    """A trained decoder for a batch of one. Its weights are fused once, so it exports as one LSTM node."""

    def __init__(self, trained: AutoregressiveDecoder) -> None:
        super().__init__()
        self.from_covariates = trained.from_covariates
        self.lstm = nn.LSTM(trained.cell.input_size, trained.hidden)
        self.lstm.load_state_dict(dict(zip(self.lstm.state_dict(), trained.fused_weights(), strict=True)))
        head = trained.from_state.weight.detach().T
        self.from_state = nn.Parameter(head.clone())
        self.first_input = nn.Parameter(torch.cat([-head, torch.zeros_like(head), torch.ones(1, 1)]))  # y - Wh·h

    def forward(self, context: Tensor, covariates: Tensor) -> Tensor:
        hidden, width = self.lstm.hidden_size, self.from_covariates.in_features
        h, c, _ = context.view(1, 1, -1).split([hidden, hidden, 1], 2)
        covariates = covariates.view(-1, width)
        direct = self.from_covariates(covariates)  # [H, 1]
        fed_back = torch.cat([context @ self.first_input, direct])[:-1]
        states, _ = self.lstm(torch.cat([fed_back, covariates], 1).view(-1, 1, 1 + width), (h, c))
        return torch.addmm(direct, states.view(-1, hidden), self.from_state).view(1, -1)
