import numpy as np
import pytest
import torch
from msgspec.structs import replace

from edgecast.edge.building.calendar import Calendar
from edgecast.edge.network.features import calendar_rows
from edgecast.edge.network.layout import Layout
from edgecast.export.editing import constants_of
from edgecast.export.tracing import trace
from edgecast.export.windows import open_sessions
from edgecast.trainer.network.models.gap_filling import fill_last_day
from edgecast.trainer.network.models.level import follow_level
from edgecast.trainer.network.models.links import Links
from edgecast.trainer.network.models.multi_encoder_decoder import StationAttention
from edgecast.trainer.network.models.profile import Profile
from edgecast.trainer.network.models.recurrent import Encoders
from edgecast.trainer.registry import ARCHITECTURES, architecture_class

EDGES = ((0, 1), (0, 2), (0, 3), (0, 4), (1, 2))  # station 5 is isolated


def layout(stations=6, edges=EDGES, **changes):
    plain = Layout(
        stations=tuple(map(str, range(stations))),
        idle_stations=(),
        targets=("load",),
        signals=("sun",),
        edges=edges,
        centre=((5.0, 0.0),) * stations,
        scale=((2.0, 1.0),) * stations,
        context_hours=24,
        horizon_hours=48,
        schedule="hourly",
        seasonal=True,
        timezone=None,
        country=None,
        test_start_s=0,
    )
    return replace(plain, **changes)


def random_model(arch, shape, **options):
    """With no weight left at zero, so that every path carries something."""
    torch.manual_seed(0)
    kind = architecture_class("network", arch)
    model = kind(kind.Options(width=4, **options), shape).eval()
    for tensor in model.state_dict().values():
        tensor.normal_(0, 0.2)
    return model.requires_grad_(False)


def window(shape, start_s=0):
    readings = 5 + torch.randn(1, shape.context_hours, len(shape.stations), len(shape.variables))
    dates = calendar_rows(Calendar(), start_s, shape.context_hours + shape.horizon_hours, seasonal=True)
    return readings, torch.ones_like(readings), torch.from_numpy(dates)[None]


def moved_by_station_1(model):
    readings, known, dates = window(model.layout)
    changed = readings.clone()
    changed[:, :, 1] += torch.randn_like(changed[:, :, 1])
    known[:, -2:, 0] = 0
    return (model(changed, known, dates) != model(readings, known, dates)).any(3).any(1)[0].tolist()


def test_messages_equal_the_dense_normalised_adjacency():
    adjacency = np.eye(6)
    for a, b in EDGES:
        adjacency[a, b] = adjacency[b, a] = 1
    root = np.diag(adjacency.sum(axis=1) ** -0.5)
    links, values = Links(6, EDGES), torch.randn(6, 1, 3)
    received = links.receive(links.send(values) * links.normalised_weights()[:, None, None])
    np.testing.assert_allclose(received[:, 0], root @ adjacency @ root @ values[:, 0].numpy(), atol=1e-6)


def test_batched_encoders_equal_one_torch_rnn_for_each_station():
    encoders, steps = Encoders(3, 5, 4).requires_grad_(False), torch.randn(3, 2, 6, 5)
    for tensor in encoders.parameters():
        tensor.normal_()
    states = encoders(steps, torch.zeros(3, 2, 4))
    for station in range(3):
        rnn = torch.nn.RNN(5, 4, batch_first=True).requires_grad_(False)
        for side, layer in (("ih", encoders.read), ("hh", encoders.recur)):
            weight, bias = layer.weights()
            getattr(rnn, f"weight_{side}_l0").copy_(weight[station].T)
            getattr(rnn, f"bias_{side}_l0").copy_(bias[station, 0])
        torch.testing.assert_close(states[station], rnn(steps[station])[1][0], atol=1e-4, rtol=0)


def test_attention_leaves_a_silent_station_out_and_shares_its_weight_among_the_rest():
    links = Links(6, EDGES)
    attention = StationAttention(links, 4).requires_grad_(False)
    attention.query.normal_()
    encoded, reporting = torch.randn(6, 1, 4), torch.tensor([1.0, 0, 1, 1, 1, 0])[:, None, None]
    weights = attention.weights(encoded, reporting)
    assert not weights[links.sender == 1].any()
    assert links.receive(weights).flatten().tolist() == pytest.approx([1, 1, 1, 1, 1, 0])


@pytest.mark.parametrize("arch", ["stgcn-meta", "stg-lstm-meta", "multi-encoder-decoder"])
def test_neighbours_count_only_along_edges_and_not_when_switched_off(arch):
    moved = moved_by_station_1(random_model(arch, layout(), linear_path="own"))
    assert moved[:3] == [True] * 3
    assert not moved[5]
    alone = moved_by_station_1(random_model(arch, layout(), linear_path="own", spatial=False))
    assert alone == [False, True, False, False, False, False]


@pytest.mark.parametrize("arch", ARCHITECTURES["network"])
def test_what_stands_in_a_gap_is_never_read(arch):
    model = random_model(arch, layout(context_hours=168))
    readings, known, dates = window(model.layout)
    known[:, :, 1] = known[:, -5:, 2] = 0
    forecast = model(readings * known, known, dates)
    torch.testing.assert_close(model(readings.masked_fill(known == 0, 1e4), known, dates), forecast)
    assert model(0 * readings, 0 * known, dates).isfinite().all()


@pytest.mark.parametrize(("arch", "reads_the_date"), [("stgcn", False), ("stgcn-meta", True)])
def test_only_metadata_brings_in_the_date(arch, reads_the_date):
    model = random_model(arch, layout())
    readings, known, dates = window(model.layout)
    later = window(model.layout, start_s=100 * 86400)[2]
    assert torch.equal(model(readings, known, dates), model(readings, known, later)) != reads_the_date


def test_the_profile_finds_each_weekday_s_mean_and_variance_from_known_hours_only():
    dates = torch.from_numpy(calendar_rows(Calendar(), 0, 24 * 7 * 60, seasonal=False))
    sunday = (torch.arange(len(dates)) // 24 % 7 == 3).float()  # 1970 began on a Thursday
    noise = torch.randn(len(dates), generator=torch.Generator().manual_seed(0))
    values, known = 3 - 2 * sunday + noise * sunday / 2, (torch.arange(len(dates)) % 5 > 0).float()
    profile = Profile(1, 1)
    profile.fit(values.masked_fill(known == 0, 99)[:, None, None], known[:, None, None], dates)
    assert profile.mean(dates[None, : 24 * 7]).view(7, 24).mean(1).tolist() == pytest.approx(
        [3, 3, 3, 1, 3, 3, 3], abs=0.1
    )
    assert profile.variance(dates[[0, 3 * 24]]).flatten().tolist() == pytest.approx([0, 0.25], abs=0.03)


def test_a_gap_follows_the_neighbours_at_its_last_distance_from_them():
    neighbour = torch.arange(24.0)
    history, known = torch.stack([neighbour + 2, neighbour])[:, None, :, None], torch.ones(2, 1, 24, 1)
    known[0, :, 18:] = 0
    torch.testing.assert_close(fill_last_day(history * known, known, Links(2, [(0, 1)])), history)


def test_a_load_that_doubled_three_days_ago_is_expected_to_stay_doubled():
    zero = torch.tensor(-10.0)
    usual = torch.sin(torch.arange(24 * 15) * torch.pi / 12)[None, None, :, None]
    doubled = 2 * (usual - zero) + zero
    readings = torch.cat([usual[:, :, : 24 * 11], doubled[:, :, 24 * 11 : 24 * 14]], 2)
    expected, gain, _ = follow_level(readings, torch.ones_like(readings), usual, zero)
    assert float(gain) == pytest.approx(2, abs=0.02)
    torch.testing.assert_close(expected[:, :, -24:], doubled[:, :, -24:], atol=0.2, rtol=0)


@pytest.mark.parametrize("arch", ["stgcn-meta", "multi-encoder-decoder"])
def test_an_exported_star_matches_torch_and_grows_with_its_edges(arch):
    sizes = []
    for stations in (100, 400):
        model = random_model(arch, layout(stations, tuple((0, leaf) for leaf in range(1, stations - 1))))
        inputs = [tensor.numpy() for tensor in window(model.layout)]
        graph = trace(model.graphs()["forecast"], inputs)
        exported = open_sessions({"forecast": graph})["forecast"].run(*inputs)[0]
        np.testing.assert_allclose(exported, model(*map(torch.from_numpy, inputs)), rtol=1e-3, atol=1e-2)
        assert not any(node.op_type.startswith("Scatter") for node in graph.graph.node)
        sizes.append((len(graph.graph.node), sum(value.size for value in constants_of(graph).values())))
    assert sizes[1][0] == sizes[0][0]  # no loop over stations
    assert sizes[1][1] < 4.1 * sizes[0][1]
