"""The multi-encoder-decoder paper's baseline: an RNN encoder and decoder for each station, which sees no other."""

from .multi_encoder_decoder import MultiEncoderDecoder
from .recurrent import PlainOptions


class RnnPerStation(MultiEncoderDecoder):
    Options = PlainOptions
