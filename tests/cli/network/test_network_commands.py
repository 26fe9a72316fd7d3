import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from edgecast.cli.main import main
from edgecast.trainer.network.simulation import write_wide_table
from support.network_data import STATIONS, network_load, write_network


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with a table, its edges, and an INT8 bundle trained on them in Rome."""
    folder = tmp_path_factory.mktemp("site")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for arguments in (
            ["train", "network", *write_network(folder), "--timezone", "Europe/Rome", "--country", "IT"],
            ["export", "--int8", "-o", "site.edgecast"],
        ):
            try:
                main(arguments)
            except SystemExit as stop:
                assert not stop.code
    return folder


def forecast(cli, model, *arguments):
    outcome = cli("forecast", "--model", model, *arguments)
    assert outcome.code == 0, outcome
    return pd.read_csv(io.StringIO(outcome.out)), outcome.err


def test_the_next_day_of_every_station(cli, site, tmp_path):
    load = network_load()
    write_wide_table(tmp_path / "recent.csv", STATIONS, load[:-24])
    rows, _ = forecast(cli, site / "site.edgecast", "recent.csv", "--plot", "day.png")
    assert set(rows.origin) == {"2024-02-04T00:00:00+01:00"}
    assert set(rows.status) == {"ok"}
    predicted = rows.pivot(index="time", columns="station", values="forecast")[list(STATIONS)].to_numpy()
    assert np.abs(predicted - load[-24:]).mean() < 0.1 * load.mean()
    assert not predicted[:, -1].any()
    assert (rows.low < rows.high)[rows.station != "spare"].all()
    assert (tmp_path / "day.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_table_gives_what_the_wide_one_does(cli, site):
    wide = pd.read_csv(site / "stations.csv")
    wide.melt("time", var_name="station", value_name="load")[::-1].to_csv("long.csv", index=False)
    tables = (forecast(cli, site / "site.edgecast", table)[0] for table in ("long.csv", site / "stations.csv"))
    pd.testing.assert_frame_equal(*tables)


def test_a_missing_station_is_forecast_and_a_new_one_is_named(cli, site):
    pd.read_csv(site / "stations.csv").rename(columns={"east": "annex"}).to_csv("changed.csv", index=False)
    rows, warnings = forecast(cli, site / "site.edgecast", "changed.csv")
    assert set(rows.station[rows.status == "degraded"]) == {"east"}
    assert rows.forecast.notna().all()
    assert "annex: not forecast" in warnings


def test_evaluate_scores_the_bundle_as_training_scored_the_run(cli, site, tmp_path):
    scored = json.loads(
        cli("evaluate", site / "site.edgecast", site / "stations.csv", "--json", "--report", "r.html").out
    )
    recorded = json.loads(next(site.glob("runs/*/run.json")).read_text())["card"]["accuracy"]
    assert scored["baselines"] == recorded["baselines"]
    assert scored["model"]["mae"] == pytest.approx(recorded["model"]["mae"], rel=0.02)
    assert scored["model"]["mae"] < scored["baselines"]["last day"]["mae"]
    assert all(title in (tmp_path / "r.html").read_text() for title in ("Best day", "Worst day", "the silent ones"))


def test_days_that_were_trained_on_are_not_scored(cli, site, tmp_path):
    write_wide_table(tmp_path / "early.csv", STATIONS, network_load()[: 24 * 20])
    assert "nothing to score" in cli("evaluate", site / "site.edgecast", "early.csv").refusal()


def test_fine_tuning_keeps_the_stations_and_the_calendar(cli, site, tmp_path):
    arguments = "train", "network", site / "stations.csv", "--from", site / "site.edgecast", "--epochs", 1, "-o", "run"
    assert "drop --edges" in cli(*arguments, "--edges", site / "edges.csv").refusal()
    (tmp_path / "short.toml").write_text("[training]\nsteps_per_epoch = 2\n")
    assert cli(*arguments, "--config", "short.toml").code == 0
    tuned, parent = (
        json.loads(path.read_text()) for path in (tmp_path / "run/run.json", *site.glob("runs/*/run.json"))
    )
    assert tuned["card"]["layout"] == parent["card"]["layout"]


def test_several_variables_and_a_signal(cli, tmp_path):
    table, *flags = write_network(tmp_path)
    long = pd.read_csv(table).melt("time", var_name="station", value_name="load")
    long.assign(voltage=230 - long.load / 50).to_csv(table, index=False)
    write_wide_table(tmp_path / "sun.csv", ["sunshine"], network_load()[:, :1])
    trained = cli("train", "network", table, *flags, "--signal", "sun.csv", "--arch", "multi-encoder-decoder", "--json")
    assert json.loads(trained.out)["metric"] == "scaled_mse_percent"
    assert cli("export", "-o", "model.edgecast").code == 0
    rows, _ = forecast(cli, "model.edgecast", table, "--signal", "sun.csv")
    assert set(rows.variable) == {"load", "voltage"}
    assert set(rows.status) == {"ok"}
    assert "no reading of signal_1" in forecast(cli, "model.edgecast", table)[1]


def test_an_edge_to_an_unknown_station(cli, tmp_path):
    arguments = write_network(tmp_path)
    (tmp_path / "edges.csv").write_text("from,to\nnorth,east\nnorth,sooth\n")
    assert "edges.csv, line 3: 'sooth' is not a station" in cli("train", "network", *arguments).refusal()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--weather", "stations.csv"], "--weather does not apply"),
        (["--country", "US"], "drop --country"),
        (["--signal", "stations.csv"], "fewer signals"),
        (["-o", "stations.csv"], "also an input"),
    ],
)
def test_forecast_refusals(cli, site, tmp_path, flags, message):
    shutil.copy(site / "stations.csv", tmp_path)
    assert message in cli("forecast", "--model", site / "site.edgecast", "stations.csv", *flags).refusal()


def test_another_network_s_table(cli, site, tmp_path):
    write_wide_table(tmp_path / "other.csv", ["x", "y"], network_load()[:, :2])
    assert "none of the model's stations" in cli("forecast", "--model", site / "site.edgecast", "other.csv").refusal()
