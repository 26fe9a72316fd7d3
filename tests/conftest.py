import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

# Test processes share the cores; thread pools that spin against each other would slow all of them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # some tests import onnxruntime before edgecast can say so

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

DATA_FOLDER = Path(os.environ["EDGECAST_DATA"]).resolve() if os.environ.get("EDGECAST_DATA") else None


@pytest.fixture(scope="session")
def real_data():
    if DATA_FOLDER is None or not DATA_FOLDER.is_dir():
        pytest.skip("set EDGECAST_DATA to the folder of public data sets")
    return DATA_FOLDER


@pytest.fixture(scope="session")
def edgecast_command():
    """The start of a command line, for tests that need a process of their own."""
    return [sys.executable, "-m", "edgecast.cli"]


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def refusal(self):
        """The one line of a command that failed."""
        lines = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert self.code != 0 and len(lines) == 1 and "Traceback" not in self.err, self
        return lines[0]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `edgecast` in this process, from an empty working directory."""
    from edgecast.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        code = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run
