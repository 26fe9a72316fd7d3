import json
import signal
import subprocess
import sys

import pytest

from edgecast.edge import load_bundle
from edgecast.trainer.config import Config
from edgecast.trainer.run import Run, RunRecord, mark_newest, save_run
from support.runs import tiny_run, tiny_source

KILLED_WHILE_WRITING = """
import os, signal, sys
from edgecast.cli.main import main
os.fsync = lambda descriptor: os.kill(os.getpid(), signal.SIGKILL)
main(sys.argv[1:])
"""


@pytest.fixture
def run(tmp_path):
    whole, folder = tiny_run("drone", "tcn-lstm"), tmp_path / "run"
    short = Run(whole.model, whole.training_windows.rows(slice(16)), whole.held_out_windows.rows(slice(16)))
    save_run(folder, RunRecord(source=tiny_source("drone"), config=Config()), short)
    return folder


def variants(path):
    return {(spec.target, spec.precision) for spec in load_bundle(path).manifest.graphs}


def test_the_newest_run_is_exported_with_a_table_of_before_and_after(cli, run):
    assert "edgecast train" in cli("export", "--int8").refusal()
    mark_newest(run)
    printed = cli("export", "--int8").out
    assert variants("model.edgecast") == {("cpu", "int8")}
    assert all(word in printed for word in ("cpu fp32", "cpu int8", "weights_kB", "decode_us", "computed in INT8"))


def test_a_tensorrt_export_keeps_the_float_graphs_and_says_what_stays_float(cli, run):
    report = json.loads(cli("export", run, "--int8", "--target", "tensorrt", "-o", "new/gpu.edgecast", "--json").out)
    assert variants("new/gpu.edgecast") == {("cpu", "int8"), ("tensorrt", "fp32"), ("tensorrt", "int8")}
    runs_as = {(layer["operator"], layer["runs_as"]["tensorrt"]) for layer in report["layers"]}
    assert ("Gemm", "int8") in runs_as and ("LSTM", "float") in runs_as and ("LSTM", "int8") not in runs_as


def test_a_killed_export_leaves_the_old_bundle_whole(cli, run, tmp_path):
    cli("export", run)
    before = (tmp_path / "model.edgecast").read_bytes()
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, "export", run, "--target", "tensorrt"])
    assert killed.returncode == -signal.SIGKILL
    assert (tmp_path / "model.edgecast").read_bytes() == before


@pytest.mark.parametrize("name", ["run.json", "weights.safetensors", "windows.safetensors"])
def test_a_damaged_or_incomplete_run_gets_one_line(cli, run, name):
    (run / name).write_bytes((run / name).read_bytes()[:100])
    assert name in cli("export", run).refusal()
    (run / name).unlink()
    assert name in cli("export", run).refusal()


def test_a_file_of_the_run_is_not_overwritten(cli, run):
    assert "also an input" in cli("export", run, "-o", run / "weights.safetensors").refusal()


@pytest.mark.parametrize("command", [["bench"], ["engine", "build"], ["engine", "verify"]])
def test_a_missing_bundle_gets_one_line(cli, command):
    assert "absent.edgecast" in cli(*command, "absent.edgecast").refusal()
