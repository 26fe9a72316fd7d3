"""A tiny simulated network on disk."""

from edgecast.trainer.network.simulation import simulated_load, write_wide_table

STATIONS = ("north", "east", "south", "west", "island", "spare")  # the island has no edge; the spare is always zero
EDGES = ((0, 1), (1, 2), (2, 3), (3, 5))
DAYS = 35
QUICK_CONFIG = """
[training]
epochs = 1
steps_per_epoch = 4
validation_windows = 16
[model]
width = 8
[data]
context_hours = 24
"""


def network_load():
    load = simulated_load(len(STATIONS), EDGES, DAYS)
    load[:, STATIONS.index("spare")] = 0
    return load


def write_network(folder):
    """Returns the arguments that follow `edgecast train network` for a run of about a second."""
    write_wide_table(folder / "stations.csv", STATIONS, network_load())
    (folder / "edges.csv").write_text("from,to\n" + "".join(f"{STATIONS[a]},{STATIONS[b]}\n" for a, b in EDGES))
    (folder / "quick.toml").write_text(QUICK_CONFIG)
    return [str(folder / "stations.csv"), "--edges", str(folder / "edges.csv"), "--config", str(folder / "quick.toml")]
