"""The architectures that the native engine runs, each packed in the order that its `open` in C reads."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ...edge.backends.native import open_native
from ...edge.building.features import CONTEXT_DAYS, HORIZON_DAYS, HORIZON_HOURS
from ...edge.errors import EdgecastError
from ...edge.model import Session
from ...trainer.architecture import Architecture
from ...trainer.building.models.a_seq2seq import AttentionSeq2Seq
from ...trainer.building.models.blend import BLENDS, KINSHIP_WIDTH, PLAIN_BLENDS, TERMS
from ...trainer.drone.models.tcn_lstm import TcnLstm
from ...trainer.run import TrainedModel
from .weights import floats, header, layer, sizes

DRONE_WEIGHTS, BUILDING_WEIGHTS = 1, 2


@dataclass(frozen=True)
class MultiplyAdds:
    """In a graph's products, for one step or window."""

    int8: int
    fp32: int


@dataclass(frozen=True)
class Port:
    weights: bytes
    multiply_adds: dict[str, MultiplyAdds]  # for each graph

    @property
    def int8_share(self) -> float:
        """In the graph that has the least."""
        return min(count.int8 / (count.int8 + count.fp32) for count in self.multiply_adds.values())


def port(architecture: Architecture) -> Port:
    """A subclass may compute something else, so only these very classes have a port."""
    if type(architecture) is TcnLstm:
        return _port_tcn_lstm(architecture)
    if type(architecture) is AttentionSeq2Seq:
        return _port_a_seq2seq(architecture)
    raise EdgecastError("the native engine runs only tcn-lstm and this release's a-seq2seq")


def native_sessions(weights: bytes, model: TrainedModel, rank: int = 0) -> dict[str, Session]:
    return {name: open_native(weights, name, graph.inputs, graph.outputs, rank) for name, graph in model.graphs.items()}


def _port_tcn_lstm(model: TcnLstm) -> Port:
    tcn, decoder, cell = model.tcn, model.decoder, model.decoder.cell
    widths = model.layout.history_width, model.layout.covariate_width, tcn.channels, decoder.hidden
    linears = [tcn.embed, *(linear for *pair, _ in tcn.blocks() for linear in pair), model.to_h, model.to_c]
    gates = torch.cat([cell.weight_hh, cell.weight_ih[:, 1:], cell.weight_ih[:, :1]], 1)  # h, covariates, excess
    head = torch.cat([decoder.from_state.weight[0], decoder.from_covariates.weight[0], decoder.from_covariates.bias])
    items = [
        header(DRONE_WEIGHTS),
        sizes(*widths, len(tcn.dilations) // 2, tcn.length),
        *(layer(linear.weight, linear.bias) for linear in linears),
        floats(model.over_time),
        layer(gates, cell.bias_ih + cell.bias_hh),
        floats(head),
    ]
    encode = MultiplyAdds(sum(linear.weight.numel() for linear in linears), tcn.length * tcn.channels)
    return Port(b"".join(items), {"encode": encode, "decode": MultiplyAdds(gates.numel(), len(head))})


def _port_a_seq2seq(model: AttentionSeq2Seq) -> Port:
    head, width = model.head, model.decoder.hidden_size
    query_bias = model.query.bias + nn.functional.pad(PLAIN_BLENDS, (width, 0)).flatten()
    layers = [  # weight, bias, and uses in a forecast
        (*_gates(model.encoder, "l0"), CONTEXT_DAYS),
        (*_gates(model.encoder, "l0_reverse"), CONTEXT_DAYS),
        (*_gates(model.decoder, "l0"), HORIZON_DAYS),
        (model.query.weight, query_bias, HORIZON_DAYS),
        *((linear.weight, linear.bias, HORIZON_DAYS) for linear in (head.day, head.to_hours)),
        *((linear.weight, linear.bias, HORIZON_HOURS) for linear in (head.hour, head.hidden, head.output)),
    ]
    items = [
        header(BUILDING_WEIGHTS),
        sizes(model.encoder.hidden_size, head.hidden.in_features),
        *(layer(weight, bias) for weight, bias, _ in layers),
        floats(head.lead),
    ]
    # For each past day, each blend has a score and blends six rows of hours; the summary blends the states.
    attention = HORIZON_DAYS * CONTEXT_DAYS * (BLENDS * (width + KINSHIP_WIDTH + 6 * 24) + width)
    counts = MultiplyAdds(sum(weight.numel() * uses for weight, _, uses in layers), attention + HORIZON_HOURS * TERMS)
    return Port(b"".join(items), {"forecast": counts})


def _gates(lstm: nn.LSTM, part: str) -> tuple[Tensor, Tensor]:
    """One layer that reads the input and then h."""
    weight_ih, weight_hh, bias_ih, bias_hh = (
        lstm.get_parameter(f"{name}_{part}") for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
    )
    return torch.cat([weight_ih, weight_hh], 1), bias_ih + bias_hh
