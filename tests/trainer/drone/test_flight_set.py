import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone import Sample
from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.flights import read_flight, write_flight_csv
from edgecast.trainer.config import DataSource
from edgecast.trainer.drone.fleet_fit import fit_fleet
from edgecast.trainer.drone.flight_set import load_splits, load_test_flights
from edgecast.trainer.drone.recording import record, timed_waypoints
from support.runs import tiny_source


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(tiny_source("drone").paths[0], tmp_path / "flights"))


def names(folder):
    splits = load_splits(DataSource((str(folder),)))
    return {split: [(flight.name[-6:-4], flight.payload_g) for flight in flights] for split, flights in splits.items()}


@pytest.mark.parametrize(("separator", "payload"), [(",", "payload_g"), (";", "Payload [g]"), (",", "payload_g\n,,g")])
def test_split_csv_is_honoured_as_a_spreadsheet_saves_it(folder, separator, payload):
    text = (folder / "split.csv").read_text().replace("payload_g", payload)
    text = text.replace(",", separator).replace("train", "Train ")
    (folder / "split.csv").write_text(text, encoding="utf-8-sig", newline="\r\n")
    train = [("03", 400), ("04", 0), ("05", 200)]
    assert names(folder) == {"train": train, "validation": [("02", 200)], "test": [("01", 0)]}
    assert [flight.name for flight in load_test_flights(DataSource((str(folder),)))] == ["simulated-01.csv"]


def test_without_a_split_each_flight_is_in_one_part_and_copies_and_strays_are_left_out(folder):
    (folder / "split.csv").unlink()
    shutil.copy(folder / "simulated-01.csv", folder / "z-copy.csv")
    write_flight_csv(folder / "bench.csv", [Sample(t, 16, 0.3) for t in range(60)])
    (folder / "notes.csv").write_text("day,pilot\n1,A\n")
    splits = names(folder)
    assert sorted(name for flights in splits.values() for name, _ in flights) == ["01", "02", "03", "04", "05"]
    assert [len(flights) for flights in splits.values()] == [3, 1, 1] and names(folder) == splits


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("validation", "dev", "line 3: split is 'dev'"),
        ("400.0", "heavy", "line 4: payload_g is 'heavy'"),
        ("simulated-05", "simulated-04", "line 6: .* twice"),
        ("simulated-05", "lost", "line 6: there is no file"),
        ("train", "test", "none for train"),
        ("payload_g", "payload_kg", "give grams"),
        ("file,", "name,", "needs the columns"),
    ],
)
def test_a_wrong_split_csv_names_the_cause(folder, old, new, cause):
    (folder / "split.csv").write_text((folder / "split.csv").read_text().replace(old, new))
    with pytest.raises(EdgecastError, match=cause):
        names(folder)


def test_two_flights_are_too_few(cli, folder):
    assert (
        "too few flights" in cli("train", "drone", folder / "simulated-01.csv", folder / "simulated-02.csv").refusal()
    )


@given(st.lists(st.tuples(*[st.integers(-8, 8)] * 3), min_size=2, max_size=80))
def test_waypoints_keep_the_track_within_two_metres(moves_m):
    track_m, time_s = np.cumsum(moves_m, axis=0, dtype=float), np.arange(len(moves_m), dtype=float)
    kept = timed_waypoints(time_s, track_m)
    filed_m = np.column_stack([np.interp(time_s, time_s[kept], axis[kept]) for axis in track_m.T])
    assert np.linalg.norm(filed_m - track_m, axis=1).max() <= 2 + 1e-9


def test_a_straight_leg_and_a_hover_need_three_waypoints():
    time_s = np.arange(60.0)
    assert timed_waypoints(time_s, np.outer(np.minimum(time_s, 25), [5, 2, 0])).tolist() == [0, 25, 59]


def test_the_fleet_fit_finds_the_payload_and_climb_costs_that_made_the_logs(tmp_path):
    recordings = []
    for payload_g in (0, 500, 1000, 1500):
        samples = []
        for t in range(3000):
            climb_m_s = 3.0 * (t // 20 % 2)
            power_w = 400 * np.exp(0.2 * payload_g / 1000) * (1.3 if climb_m_s else 1.0)
            motion = {"velocity_east_m_s": 0.0, "velocity_north_m_s": 0.0, "velocity_up_m_s": climb_m_s}
            samples.append(Sample(t, 20, power_w / 20, airborne=True, **motion))
        write_flight_csv(tmp_path / "f.csv", samples)
        recordings.append(record(read_flight(tmp_path / "f.csv"), payload_g))
    fleet = fit_fleet(recordings)
    assert np.exp(fleet.level(1000)[0]) == pytest.approx(400 * np.exp(0.2), rel=0.01)
    assert (fleet.per_payload_kg, np.exp(fleet.coefficients[3])) == pytest.approx((0.2, 1.3), rel=0.02)
