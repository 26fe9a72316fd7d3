"""A-seq2seq (Zhang, Deng, Zhang and Zhang): a BiLSTM encoder and decoder joined by attention."""

import msgspec
import torch
from torch import Tensor, nn

from .....edge.building.weekly import CONTEXT_DAYS
from .base import CONDITIONS, BuildingArchitecture, Dropout, HoursPerStep, Units, Window, WindowLayout, past_width
from .blend import HOUR_FEATURES, BlendHead


class Seq2SeqOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    units: Units = 60
    hours_per_step: HoursPerStep = 12
    dropout: Dropout = 0.1


class AttentionSeq2Seq(BuildingArchitecture):
    """The decoder reads only what is known at the origin, so it runs both ways, in one pass, without a leak."""

    Options = Seq2SeqOptions
    search_space = {"units": (32, 60, 96), "hours_per_step": (4, 6, 8, 12), "dropout": (0.0, 0.1, 0.2)}

    def __init__(self, options: Seq2SeqOptions, layout: WindowLayout) -> None:
        super().__init__()
        self.hours_per_step = hours = options.hours_per_step
        units = options.units
        self.encoder = nn.LSTM(past_width(hours), units, 2, batch_first=True, bidirectional=True)
        self.decoder = nn.LSTM(CONDITIONS + CONTEXT_DAYS * hours, units, 2, batch_first=True, bidirectional=True)
        self.query = nn.Linear(2 * units, 2 * units, bias=False)
        self.to_hours = nn.Sequential(nn.Dropout(options.dropout), nn.Linear(4 * units, hours * HOUR_FEATURES))
        self.head = BlendHead()

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        features, _ = self.attend(window)
        load, half_width = self.head(window, self.to_hours(features))
        return load, half_width

    def attend(self, window: Window) -> tuple[Tensor, Tensor]:
        """The decoder's steps beside what they attend to, and the attention, [batch, steps ahead, past steps]."""
        hours = self.hours_per_step
        past, ahead = window.steps(hours)
        same_hours = window.load.reshape(-1, CONTEXT_DAYS, 24 // hours, hours).transpose(1, 2)
        encoded, state = self.encoder(past)  # [batch, past steps, 2 * units]
        decoder_input = torch.cat([ahead, same_hours.reshape(-1, 24 // hours, CONTEXT_DAYS * hours)], 2)
        decoded, _ = self.decoder(decoder_input, state)  # [batch, steps ahead, 2 * units]
        attention = (self.query(decoded) @ encoded.transpose(1, 2)).softmax(2)
        return torch.cat([decoded, attention @ encoded], 2), attention
