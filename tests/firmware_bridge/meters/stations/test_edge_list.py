import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters.stations import edge_list
from edgecast.firmware_bridge.meters.stations.edge_list import read_edges

STATIONS = ("A", "B", "W", "kW", "1", "2", "Zürich")


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "edges.csv"
    path.write_bytes(text.encode(encoding))
    return read_edges(path, STATIONS)


@pytest.mark.parametrize(
    "text",
    [
        "from,to\nA,B\n1,Zürich\n",
        "A,B\n1,Zu\u0308rich",
        "Source;Target;km\r\nA;B;1,5\r\n\r\n1;Zürich;2\r\n",
        "line,toNode,fromNode\n7,B,A\n8,Zürich,1\n",
        "Lines of the campus\n\nbus0\tbus1\nA\tB\nbus0\tbus1\n1\tZürich\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [("A", "B"), ("1", "Zürich")]


@given(
    st.lists(st.tuples(*[st.sampled_from(STATIONS)] * 2), min_size=1, max_size=6), st.sampled_from(["", "from,to\n"])
)
def test_no_edge_is_taken_for_a_header_or_for_units(tmp_path_factory, edges, header):
    assert read(tmp_path_factory.mktemp("edges"), header + "".join(f"{a},{b}\n" for a, b in edges)) == edges


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\nA,B\nB,Zurich\n", r"edges.csv, line 3: 'Zurich' is not a station.*did you mean 'Zürich'"),
        ("up,down\nA,B\n", "line 1: 'up' is not a station.*name its columns from and to"),
        ("from,to\nA,B\nA,\n", "line 3: an edge needs two stations"),
        ("A\nB\n", "has one column"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(EdgecastError, match=message):
        read(tmp_path, text)


def test_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_list, "MAX_EDGES", 2)
    with pytest.raises(EdgecastError, match="line 3: over 2 edges"):
        read(tmp_path, "A,B\n" * 3)


def test_re_europe(real_data):
    edges = read_edges(real_data / "network/re-europe/network_edges.csv", [str(node) for node in range(1, 1600)])
    assert len(edges) == 2156
    assert len({node for edge in edges for node in edge}) == 1494
