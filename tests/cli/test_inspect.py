import json

import pytest

from edgecast.edge.bundle import SHIPPED_FOLDER


def test_a_flight_shows_its_energy(cli, tmp_path):
    (tmp_path / "f.csv").write_text("time_s,voltage_v,current_a\n" + "".join(f"{t},12,10\n" for t in range(61)))
    assert json.loads(cli("inspect", "f.csv", "--json").out)["energy_wh"] == pytest.approx(2.0)
    assert "energy_wh: 2\n" in cli("inspect", "f.csv").out


def test_a_meter_shows_its_energy(cli, tmp_path):
    (tmp_path / "m.csv").write_text("time,kWh\n" + "".join(f"2025-01-01T{h:02}:00Z,{h % 3}\n" for h in range(24)))
    assert json.loads(cli("inspect", "m.csv", "--json").out)["energy_kwh"] == pytest.approx(24.0)


def test_a_bundle_shows_its_credit_and_graphs_under_any_name(cli, tmp_path):
    (tmp_path / "renamed").write_bytes((SHIPPED_FOLDER / "drone.edgecast").read_bytes())
    text = cli("inspect", "renamed").out
    assert "task: drone" in text and "10.1184/R1/12683453" in text and "decode.cpu.int8.onnx" in text


def test_a_cut_bundle_is_not_taken_for_a_table(cli, tmp_path):
    (tmp_path / "m.edgecast").write_bytes((SHIPPED_FOLDER / "drone.edgecast").read_bytes()[:999])
    assert "truncated" in cli("inspect", "m.edgecast").refusal()


def test_a_flight_without_current_names_the_column(cli, tmp_path):
    (tmp_path / "f.csv").write_text("time_s,voltage_v\n0,12\n1,12\n")
    assert "current" in cli("inspect", "f.csv").refusal()
