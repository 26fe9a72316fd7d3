"""Killing a gateway, forked from this process, while it writes or migrates, and counting what that cost."""

import multiprocessing
import random
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from support.gateway import DAY, HOUR, NOW, PUSHED, Site, hourly_meter
from support.stored import STORED

STEP_S = 900
METERS = ("counter", "interval")
FORKING = multiprocessing.get_context("fork")


@dataclass
class Outcome:
    kills: int = 0
    in_a_write: int = 0  # of those, how many fell inside a save, or inside the migration's transaction
    acknowledged: int = 0  # readings
    wrong_rows: int = 0  # lost, or counted twice


def step_kwh(step):
    return 1 + step * 7 % 5


def _send_until_killed(site, accepted, is_saving):
    with site.open() as gateway:
        for step in range(accepted.value + 1, 10**6):  # a sender repeats only what was not acknowledged
            gateway.record("counter", 15 * (step // 5) + sum(map(step_kwh, range(step % 5 + 1))), NOW + step * STEP_S)
            gateway.record("interval", step_kwh(step), NOW + step * STEP_S)
            is_saving.value = True
            assert gateway.store.save()
            is_saving.value, accepted.value = False, step


def _site(folder):
    site = Site(folder)
    site.now_s += 20_000 * DAY
    meters = {"name": "counter", "unit": "kWh", "source": PUSHED}, hourly_meter("interval", interval_s=STEP_S)
    return site.configure(*meters, retention_days=36600)


def _kill(site, accepted, is_due, delay_s):
    """Start a gateway, kill it `delay_s` after `is_due` holds, and say whether it was saving."""
    is_saving = FORKING.RawValue("b", False)
    sender = FORKING.Process(target=_send_until_killed, args=(site, accepted, is_saving))
    sender.start()
    while sender.is_alive() and not is_due():
        time.sleep(0.0001)
    time.sleep(delay_s)
    sender.kill()
    sender.join()
    assert sender.exitcode == -signal.SIGKILL
    return bool(is_saving.value)


def _wrong_readings(site, accepted):
    hours = max(accepted, 0) // 4
    steps_kwh = np.array([step_kwh(step) for step in range(1, 4 * hours + 1)])
    wrong = 0
    with site.open() as gateway:
        for name in METERS:
            amounts, covered_s = gateway.store.hours(f"measured/{name}", NOW, hours)
            wrong += np.count_nonzero(~np.isclose(amounts, steps_kwh.reshape(-1, 4).sum(axis=1)) | (covered_s != HOUR))
            demands_kw = gateway.store.intervals(name, NOW, NOW + accepted * STEP_S)
            for step in range(max(accepted - 60 * DAY // STEP_S, 0), accepted):
                wrong += not np.isclose(demands_kw.get(NOW + step * STEP_S, 0), 4 * step_kwh(step + 1))
    with closing(sqlite3.connect(site.folder / "gateway.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return int(wrong)


def kill_during_writes(folder, kills):
    site, accepted, chance, outcome = _site(folder), FORKING.RawValue("q", -1), random.Random(1), Outcome(kills)
    for _ in range(kills):
        before = accepted.value
        outcome.in_a_write += _kill(site, accepted, lambda: accepted.value > before, chance.uniform(0, 0.005))  # noqa: B023
    outcome.acknowledged, outcome.wrong_rows = len(METERS) * (accepted.value + 1), _wrong_readings(site, accepted.value)
    return outcome


def _released_rows(path):
    with closing(sqlite3.connect(path)) as database:
        tables = database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        assert (database.execute("PRAGMA user_version").fetchone()[0], tables) in [(1, 2), (2, 6)]
        return {*database.execute("SELECT * FROM hours"), *database.execute("SELECT * FROM records")}


def kill_during_migration(folder, kills):
    """Each time on a fresh copy of the first release's database, as soon as the migration has begun to write."""
    chance, outcome = random.Random(1), Outcome(kills)
    for number in range(kills):
        (folder / str(number)).mkdir()
        site, accepted = _site(folder / str(number)), FORKING.RawValue("q", -1)
        path = shutil.copy(STORED / "gateway-v1/gateway.db", site.folder)
        released, journal = _released_rows(path), site.folder / "gateway.db-journal"
        _kill(site, accepted, lambda: journal.exists() or accepted.value >= 0, chance.uniform(0, 0.001))  # noqa: B023
        outcome.in_a_write += journal.exists()  # one left behind proves it
        outcome.wrong_rows += len(released - _released_rows(path)) + _wrong_readings(site, accepted.value)
        outcome.wrong_rows += len(released - _released_rows(path))  # now that a gateway has finished the migration
        outcome.acknowledged += len(METERS) * (accepted.value + 1)
    return outcome
