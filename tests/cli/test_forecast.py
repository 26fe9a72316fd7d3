import io
import json
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

from edgecast.edge import load_bundle
from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.simulation.office import write_simulated_files
from support.stored import STORED

ROME = make_calendar("Europe/Rome", "IT")
PLACE = "--timezone", "Europe/Rome", "--country", "IT"


@pytest.fixture
def files(tmp_path):
    """Readings to the end of Tuesday 7 October 2025, and weather for a day more."""
    start_s = ROME.midnight_s(date(2025, 9, 1))
    meter, _ = write_simulated_files(tmp_path, start_s, 24 * 37, ROME)
    return meter, write_simulated_files(tmp_path / "later", start_s, 24 * 38, ROME)[1]


def rows(outcome):
    assert outcome.code == 0, outcome
    return pd.read_csv(io.StringIO(outcome.out))


def test_csv_json_table_and_plot_tell_the_same(cli, files, tmp_path, monkeypatch):
    command = "forecast", files[0], *PLACE
    table = rows(cli(*command))
    assert list(table) == ["origin", "time", "forecast", "low", "high", "status"] and set(table.status) == {"ok"}
    assert table.time.tolist() == [f"2025-10-08T{hour:02}:00:00+02:00" for hour in range(24)]
    truth = pd.read_csv(tmp_path / "later/simulated-meter.csv").energy_kwh[-24:]
    np.testing.assert_allclose(table.forecast, truth, rtol=0.25)

    summary = json.loads(cli(*command, "--json", "-o", "day.csv", "--plot", "day.png").out)
    assert (summary["peak_kwh"], summary["peak_time"]) == (table.forecast.max(), table.time[table.forecast.idxmax()])
    assert pd.DataFrame(summary["hours"]).equals(table) and pd.read_csv("day.csv").equals(table)
    assert (tmp_path / "day.png").read_bytes().startswith(b"\x89PNG")

    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = cli(*command).out.splitlines()
    assert lines[1].startswith("Wed 2025-10-08 00:00") and lines[-1].startswith(f"peak {summary['peak_kwh']:.2f} kWh")


def test_future_weather_counts_only_when_called_a_forecast(cli, files, tmp_path):
    meter, weather = files
    past = rows(cli("forecast", meter, *PLACE, "--weather", tmp_path / "simulated-weather.csv"))
    assert rows(cli("forecast", meter, *PLACE, "--weather", weather)).equals(past)
    assert not rows(cli("forecast", meter, *PLACE, "--weather-forecast", weather)).forecast.equals(past.forecast)


def test_a_weather_forecast_with_no_past_says_what_is_missing(cli, files):
    pd.read_csv(files[1])[-24:].to_csv("tomorrow.csv", index=False)
    assert "with --weather" in cli("forecast", files[0], *PLACE, "--weather-forecast", "tomorrow.csv").err


def test_hours_sets_how_far_ahead(cli, files):
    summary = json.loads(cli("forecast", files[0], *PLACE, "--hours", 36, "--json", "--plot", "days.png").out)
    assert summary["hours"][-1]["time"] == "2025-10-09T11:00:00+02:00"
    for name in ("total", "peak"):
        assert summary[f"{name}_low_kwh"] <= summary[f"{name}_kwh"] < summary[f"{name}_high_kwh"]
    assert len(rows(cli("backtest", files[0], *PLACE, "--start", "2025-10-06", "--hours", 48))) == 96


def test_two_days_of_history_give_a_degraded_forecast(cli, tmp_path):
    meter, _ = write_simulated_files(tmp_path, ROME.midnight_s(date(2025, 9, 1)), 48, ROME)
    outcome = cli("forecast", meter, *PLACE)
    assert set(rows(outcome).status) == {"degraded"} and "only 48 h of history" in outcome.err


def test_backtest_repeats_what_forecast_said_and_scores_it(cli, files, tmp_path):
    later = tmp_path / "later/simulated-meter.csv"
    days = rows(cli("backtest", later, *PLACE, "--start", "2025-10-06"))
    said = rows(cli("forecast", files[0], *PLACE)).drop(columns="status")
    pd.testing.assert_frame_equal(days[48:].reset_index(drop=True), said)
    truth = pd.read_csv(later).energy_kwh[-72:].to_numpy()
    scores = json.loads(cli("backtest", later, *PLACE, "--start", "2025-10-06", "--json").out)
    assert scores["days"] == 3
    assert scores["nrmse_pct"] == pytest.approx(
        100 * np.sqrt(np.mean((days.forecast - truth) ** 2)) / truth.mean(), 1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("backtest", "--start", "2026-01-01"), "runs from 2025-09-01 00:00 to 2025-10-08 00:00"),
        (("forecast", "--weather-forecast", "simulated-weather.csv"), "nothing for the 24 hours from 2025-10-08"),
        (("forecast", "-o", "simulated-meter.csv"), "also an input"),
        (("forecast", "--plot", "day.pdf"), "end the name with .png"),
        (("forecast", "--signal", "simulated-weather.csv"), "only to a network model"),
        (("forecast", "--closures", "Christmas"), "not a closure"),
    ],
)
def test_refusals(cli, files, arguments, message):
    assert message in cli(*arguments, files[0], *PLACE).refusal()


def test_forecast_backtest_and_evaluate_need_no_torch(files):
    meter = str(files[0])
    commands = ["forecast", meter], ["backtest", meter, "--start", "2025-10-01"], ["evaluate", "building", meter]
    program = (
        f"import sys; sys.modules['torch'] = None\nfrom edgecast.cli.main import main\nfor c in {commands}: main(c)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0 and "same hour last week" in done.stdout, done.stderr


def test_fine_tuning_keeps_the_credit_and_reports_what_it_learned(cli, files, tmp_path):
    (tmp_path / "brief.toml").write_text("[training]\nepochs = 2\nsteps_per_epoch = 3\nvalidation_windows = 64\n")
    flags = "--weather", files[1], "--from", "building", "--config", "brief.toml", "-o", "run", "--json"
    scores = json.loads(cli("train", "building", files[0], *PLACE, *flags).out)
    assert scores["model"]["nrmse_pct"] < scores["baselines"]["mean of the last 7 days"]["nrmse_pct"] / 2
    shipped = json.loads(cli("evaluate", "building", files[0], *PLACE, "--weather", files[1], "--json").out)["model"]
    assert scores["baselines"]["before fine-tuning"]["nrmse_pct"] == pytest.approx(shipped["nrmse_pct"], rel=0.02)
    assert scores["fine_tuning"].startswith("Kept the starting model")
    assert (
        json.loads((tmp_path / "run/run.json").read_text())["card"]["calibration"]
        == load_bundle("building").card.calibration
    )
    assert "Building Data Genome" in (tmp_path / "run/run.json").read_text()
    report = (tmp_path / "run/report.html").read_text()
    for title in ("correlation with load", "Loss curves", "Error by hour ahead", "Attention", "The worst day"):
        assert f"{title}</h2>" in report


def test_a_released_bundle_can_still_be_fine_tuned_and_exported(cli, tmp_path):
    meter, _ = write_simulated_files(tmp_path, ROME.midnight_s(date(2025, 3, 1)), 24 * 100, ROME)
    (tmp_path / "brief.toml").write_text("[training]\nepochs = 1\nsteps_per_epoch = 3\nbatch_size = 16\n")
    flags = "--from", STORED / "bundles-v1/building.edgecast", "--config", "brief.toml"
    assert "Kept the" in cli("train", "building", meter, *PLACE, *flags).out
    assert cli("export").code == 0
    assert len(rows(cli("forecast", meter, *PLACE, "--model", "model.edgecast"))) == 24


def test_the_shipped_model_beats_last_week_on_a_real_office_that_it_never_saw(cli, real_data):
    meter = real_data / "building/lbnl-59/ele.csv.gz"
    flags = "--column", "hvac*", "--unit", "kW", "--timezone", "America/Los_Angeles", "--country", "US"
    scores = json.loads(cli("backtest", meter, *flags, "--start", "2018-06-01", "--json").out)
    assert scores["nrmse_pct"] < 0.8 * scores["last_week_nrmse_pct"] and 85 < scores["coverage_pct"] < 95
