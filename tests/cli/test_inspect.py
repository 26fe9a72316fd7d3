import json

import pytest

from edgecast.edge.bundle import SHIPPED_FOLDER
from support.flight_logs import dataflash


def test_a_flight_shows_its_energy(cli, tmp_path):
    (tmp_path / "f.csv").write_text("time_s,voltage_v,current_a\n" + "".join(f"{t},12,10\n" for t in range(61)))
    assert json.loads(cli("inspect", "f.csv", "--json").out)["energy_wh"] == pytest.approx(2.0)
    assert "energy_wh: 2\n" in cli("inspect", "f.csv").out


def test_a_flight_shows_each_setting_and_its_source(cli, tmp_path):
    formats = {"BAT": ("QBff", "TimeUS,Inst,Volt,Curr"), "PARM": ("QNf", "TimeUS,Name,Value")}
    records = [("PARM", 0, b"RTL_ALT", 4000), ("PARM", 0, b"LAND_SPEED", -5), ("BAT", 0, 0, 16.7, 1)]
    (tmp_path / "f.bin").write_bytes(dataflash(formats, records))
    shown = json.loads(cli("inspect", "f.bin", "--json", "--chemistry", "lihv").out)
    assert (shown["cells"], shown["chemistry"], shown["chemistry_source"]) == (4, "lihv", "given")
    assert shown["settings"]["land_speed_m_s"]["source"] == "assumed" and "LAND_SPEED is -5" in str(shown["warnings"])
    assert "return_altitude_m: 40 (stated: RTL_ALT)\n" in cli("inspect", "f.bin").out


def test_a_memory_is_told_by_its_content(cli, tmp_path):
    (tmp_path / "f.csv").write_text("time_s,voltage_v,current_a\n" + "".join(f"{t},16,12\n" for t in range(90)))
    cli("replay", "f.csv", "--memory", "quad")
    assert json.loads(cli("inspect", "quad", "--json").out)["kind"] == "memory"


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("datetime(utc),latitude,altitude(feet),satellites,yaw(deg)", "--mapping"),
        ("Date,Time,RxBt(V),1RSS(dB),Thr", "no column `Curr(A)`"),
    ],
)
def test_a_flight_that_cannot_be_read_is_not_taken_for_a_meter(cli, tmp_path, header, words):
    (tmp_path / "f.csv").write_text(header + "\n" + "".join(f"2025-01-01 {h:02}:00,1,2,3,4\n" for h in range(24)))
    assert words in cli("inspect", "f.csv").refusal()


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
