"""A-seq2seq (Zhang, Deng, Zhang and Zhang): a BiLSTM encoder, and a decoder that attends to it."""

import msgspec
import torch
from torch import Tensor, nn

from ....edge.building.features import HORIZON_DAYS, Layout
from .base import BuildingArchitecture, Dropout, HoursPerStep, Units
from .blend import BLENDS, KINSHIP_WIDTH, PLAIN_BLENDS, BlendHead, kinship
from .window import AHEAD_WIDTH, PAST_WIDTH, Window


class Seq2SeqOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    units: Units = 32
    hours_per_step: HoursPerStep = 24
    dropout: Dropout = 0.1
    head_units: Units = 96


class AttentionSeq2Seq(BuildingArchitecture):
    """A step is a day. The attention chooses the past days that each blend is made of."""

    Options = Seq2SeqOptions
    search_space = {"units": (24, 32, 48), "head_units": (64, 96, 128), "dropout": (0.0, 0.1, 0.2)}

    def __init__(self, options: Seq2SeqOptions, layout: Layout) -> None:
        super().__init__()
        width = 2 * options.units
        self.encoder = nn.LSTM(PAST_WIDTH, options.units, batch_first=True, bidirectional=True)
        self.decoder = nn.LSTM(AHEAD_WIDTH + width + PAST_WIDTH, width, batch_first=True)
        self.query = nn.Linear(width, BLENDS * (width + KINSHIP_WIDTH))
        self.head = BlendHead(AHEAD_WIDTH + 2 * width, options.head_units, options.dropout)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        return self.head.forward(window, *self.attend(window))

    def attend(self, window: Window) -> tuple[Tensor, Tensor]:
        """A summary of each day ahead, and the attention, [batch, 2, BLENDS, 42]."""
        past, ahead = window.past(), window.ahead()
        encoded, _ = self.encoder(past)  # [batch, 42, width]
        width = self.decoder.hidden_size
        yesterday = torch.cat([encoded[:, -1:], past[:, -1:]], 2).expand(-1, HORIZON_DAYS, -1)
        decoded, _ = self.decoder(torch.cat([ahead, yesterday], 2))  # [batch, 2, width]

        query = self.query(decoded).reshape(-1, HORIZON_DAYS, BLENDS, width + KINSHIP_WIDTH)
        for_state, for_kinship = query.split([width, KINSHIP_WIDTH], 3)
        by_state = (for_state.flatten(1, 2) @ encoded.transpose(1, 2)).reshape(len(query), HORIZON_DAYS, BLENDS, -1)
        by_kinship = (for_kinship + PLAIN_BLENDS.to(query.device)) @ kinship(window).transpose(2, 3)
        shares = (by_state + by_kinship).softmax(3)
        return torch.cat([ahead, decoded, shares.mean(2) @ encoded], 2), shares
