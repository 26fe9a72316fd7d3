import csv
import io
import json
import subprocess

import pytest
import torch

from edgecast.trainer.run import load_trained
from support.runs import tiny_source

QUICK = "[training]\nepochs = 2\nsteps_per_epoch = 4\nbatch_size = 16\nvalidation_windows = 32\n[data]\nhorizon = 24\n"


@pytest.fixture
def quick(tmp_path):
    """The arguments of a drone run that takes about a second."""
    (tmp_path / "quick.toml").write_text(QUICK)
    return ["drone", *tiny_source("drone").paths, "--config", "quick.toml"]


def test_train_export_replay_evaluate_and_fine_tune_run_in_a_row(cli, quick, tmp_path):
    trained = json.loads(cli("train", *quick, "--credit", "<b>us</b>", "--json").out)
    assert set(trained["baselines"]) == {"power curve alone", "PX4's 50 s filter", "last value"}
    assert "data:image/png" in (tmp_path / trained["run"] / "report.html").read_text()

    assert cli("export", "--int8").code == 0
    rows = list(
        csv.DictReader(io.StringIO(cli("replay", f"{quick[1]}/simulated-01.csv", "--model", "model.edgecast").out))
    )
    flying = [row for row in rows if row["power_forecast_w"]]
    means_w = (sum(float(row[column]) for row in flying) / len(flying) for column in ("power_forecast_w", "power_w"))
    assert next(means_w) == pytest.approx(next(means_w), rel=0.15)

    scored = json.loads(cli("evaluate", "model.edgecast", quick[1], "--json").out)
    assert scored["model"]["power_error_pct"] == pytest.approx(trained["model"]["power_error_pct"], rel=0.02)

    said = cli("train", *quick, "--from", "model.edgecast", "--seed", 5, "-o", "tuned").out
    parent, child = (load_trained(tmp_path / path) for path in ("model.edgecast", "tuned"))
    assert child.card.credit == "<b>us</b>"
    assert "Kept the starting model" in said  # a second on the same flights is no clear gain
    assert child.architecture.to_h.weight.equal(parent.architecture.to_h.weight)


def test_a_killed_run_resumes_to_the_same_weights(cli, quick, edgecast_command, tmp_path):
    arguments = ["train", *quick, "--epochs", "12", "-o"]
    with subprocess.Popen([*edgecast_command, *arguments, "killed"], stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("epoch 1/") for line in process.stderr)
        process.kill()
    assert "add --resume" in cli(*arguments, "killed").refusal()
    assert "did not finish" in cli("export").refusal()
    assert "its config" in cli(*arguments, "killed", "--resume", "--seed", 9).refusal()
    assert "resuming after epoch" in cli(*arguments, "killed", "--resume").err
    cli(*arguments, "whole")
    states = (load_trained(tmp_path / folder).architecture.state_dict() for folder in ("killed", "whole"))
    torch.testing.assert_close(*states)
    assert "already holds a finished run" in cli(*arguments, "whole").refusal()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[model]\nlayers = 3", "no key `layers`"), ("[training]\nepoch = 3", "epoch"), ("arch = 'gpt'", "tcn-lstm")],
)
def test_a_wrong_config_names_the_key(cli, quick, tmp_path, text, cause):
    (tmp_path / "quick.toml").write_text(text)
    assert cause in cli("train", *quick).refusal()


def test_compare_ranks_by_validation_and_scores_as_train_does(cli, quick, tmp_path):
    archs = "--arch", "lstm-lstm", "--arch", "deep-tcn"
    compared = json.loads(cli("compare", *quick, *archs, "-o", "both", "--json").out)
    alone = json.loads(cli("train", *quick, "--arch", "deep-tcn", "--json").out)
    models = compared["models"]
    assert models["deep-tcn"]["route_error_pct"] == pytest.approx(alone["model"]["route_error_pct"])
    assert compared["best"] == min(models, key=lambda arch: models[arch]["validation_error"])
    assert models["deep-tcn"]["size_kB"] == pytest.approx(4 * models["deep-tcn"]["parameters"] / 1000, rel=0.1)
    assert "lstm-lstm: Worst flight" in (tmp_path / "both/report.html").read_text()
    assert load_trained(tmp_path / "both/lstm-lstm.edgecast").card.arch == "lstm-lstm"


@pytest.mark.parametrize("storage", ["journal.log", "sqlite:///study.db"])
def test_tune_resumes_its_study_and_writes_a_config_that_reproduces_the_best_trial(cli, quick, tmp_path, storage):
    (tmp_path / "quick.toml").write_text(QUICK + "[model]\nblocks = 1\n")
    cli("tune", *quick, "--storage", storage, "--trials", 2)
    more = cli("tune", *quick, "--storage", storage, "--trials", 5, "--json")
    found = json.loads(more.out)
    assert "has 2 of 5 trials" in more.err and found["trials"] + found["pruned"] == 5
    assert "hidden" in found["best"] and "blocks" not in found["best"]
    cli("train", *quick[:2], "--config", "tuned.toml", "-o", "run")
    history = json.loads((tmp_path / "run/run.json").read_text())["history"]
    assert min(epoch["validation_error"] for epoch in history) == pytest.approx(found["validation_error"])


def test_tune_stops_trials_that_lag(cli, quick, monkeypatch):
    errors = iter(range(1, 99))
    monkeypatch.setattr("edgecast.trainer.fitting.loop.validation_error", lambda *_: float(next(errors)))
    found = json.loads(cli("tune", *quick, "--trials", 5, "--json").out)
    assert (found["trials"], found["pruned"], next(errors)) == (3, 2, 3 * 2 + 2 + 1)


def test_tune_does_not_write_into_another_file(cli, quick, tmp_path):
    assert "not a tuning journal" in cli("tune", *quick, "--storage", "quick.toml").refusal()
    assert (tmp_path / "quick.toml").read_text() == QUICK
