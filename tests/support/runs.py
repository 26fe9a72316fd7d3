"""Tiny runs on simulated data, each trained once in a test process."""

import atexit
import functools
import shutil
import tempfile
from pathlib import Path

from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.simulation.flight_logs import write_simulated_flights
from edgecast.firmware_bridge.simulation.office import write_simulated_files
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.fitting.devices import Worker, choose_device
from edgecast.trainer.fitting.pipeline import Job, complete_config, finish, load_task, train_model
from edgecast.trainer.registry import ARCHITECTURES
from support.network_data import write_network

EVERY_ARCHITECTURE = [(task, arch) for task, archs in ARCHITECTURES.items() for arch in archs]
BRIEF = {"epochs": 2, "steps_per_epoch": 4, "batch_size": 16, "validation_windows": 32}
DATA_SETTINGS = {"drone": {"horizon": 24}, "building": {}, "network": {"context_hours": 24}}


@functools.cache
def tiny_source(task):
    """Simulated files for `task`. They are shared: copy them before changing them."""
    folder = Path(tempfile.mkdtemp(prefix="edgecast-tests-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if task == "drone":
        write_simulated_flights(folder, 5, legs=2, rate_hz=2)
        return DataSource((str(folder),))
    if task == "building":
        meter, weather = write_simulated_files(
            folder, 1_741_000_000 // 3600 * 3600, 24 * 70, make_calendar("UTC", None)
        )
        return DataSource((str(meter),), {"weather": str(weather), "timezone": "UTC"})
    table, _, edges, *_ = write_network(folder)
    return DataSource((table,), {"edges": edges})


@functools.cache
def tiny_task(task):
    return load_task(task, tiny_source(task), Config(data=DATA_SETTINGS[task]))


def tiny_job(task, arch=None, **training):
    config = complete_config(task, Config(arch, BRIEF | training, data=DATA_SETTINGS[task]))
    return Job(task, tiny_task(task), config, Worker(choose_device("cpu")), simulated=True)


@functools.cache
def tiny_run(task, arch=None):
    """A calibrated `Run`, for `export_run`. It is shared: do not change it."""
    job = tiny_job(task, arch)
    return finish(job.task, train_model(job)[0])[0]
