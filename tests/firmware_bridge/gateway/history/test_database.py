"""What is on the disk after kills, a full disk, months of running and an upgrade."""

import multiprocessing
import random
import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.gateway.history.database import Store
from support.gateway import DAY, HOUR, NOW, PUSHED, forecast_of, hourly_meter, office_kwh
from support.peers import eventually, is_listening, running
from support.stored import STORED

KILLS = 50
STEP_S = 900


def step_kwh(step):
    return 1 + step * 7 % 5


def send(gateway, step):
    total_kwh = 15 * (step // 5) + sum(map(step_kwh, range(step % 5 + 1)))
    gateway.record("counter", total_kwh, NOW + step * STEP_S)
    gateway.record("interval", step_kwh(step), NOW + step * STEP_S)
    assert gateway.store.save()


def send_until_killed(site, accepted):
    with site.open() as gateway:
        for step in range(accepted.value + 1, 10**6):  # a sender repeats only what was not acknowledged
            send(gateway, step)
            accepted.value = step


def test_fifty_kills_during_writes_lose_nothing_and_count_nothing_twice(site):
    site.now_s += 20_000 * DAY
    site.configure({"name": "counter", "unit": "kWh", "source": PUSHED}, hourly_meter("interval", interval_s=STEP_S))
    with site.open() as gateway:
        send(gateway, 0)
    journal, forking, chance = site.folder / "gateway.db-journal", multiprocessing.get_context("fork"), random.Random(1)
    accepted, interrupted = forking.RawValue("q", 0), 0

    def is_writing():
        return journal.exists() and journal.stat().st_size > 0

    for _ in range(40 * KILLS):
        before = accepted.value
        sender = forking.Process(target=send_until_killed, args=(site, accepted))
        sender.start()
        while sender.is_alive() and not (accepted.value > before and is_writing()):
            time.sleep(0.0002)
        time.sleep(chance.uniform(0, 0.002))
        sender.kill()
        sender.join()
        assert sender.exitcode == -signal.SIGKILL
        interrupted += is_writing()  # a journal left behind proves that the kill fell inside a transaction
        if interrupted == KILLS:
            break
    assert interrupted == KILLS

    hours = accepted.value // 4
    expected = np.reshape([step_kwh(step) for step in range(1, 4 * hours + 1)], (hours, 4)).sum(axis=1)
    with site.open() as gateway:
        for name in ("counter", "interval"):
            amounts, covered_s = gateway.store.hours(f"measured/{name}", NOW, hours)
            assert_allclose(amounts, expected)
            assert_allclose(covered_s, HOUR)
    with closing(sqlite3.connect(site.folder / "gateway.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_the_process_outlives_a_disk_that_takes_no_writes_and_is_back_at_once_after_a_kill(site, edgecast_command):
    site.now_s = (int(time.time()) // HOUR - 2) * HOUR
    site.configure().remember()

    def push(hour):
        return client.post("/api/readings", json={"name": "main", "value": 70 + hour, "time": site.now_s + hour * HOUR})

    def limit_files(size):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    command = [*edgecast_command, "gateway", site.path]
    with site.client() as client:
        with running(*command, stderr=subprocess.PIPE) as process:
            eventually(lambda: is_listening(site.port))
            limit_files(0)
            assert push(1).status_code == 507
            assert client.get("/healthz").status_code == 503
            assert forecast_of(client)["peak_kwh"] > 0
            limit_files(resource.RLIM_INFINITY)
            eventually(lambda: client.get("/healthz").status_code == 200)
            assert push(2).json() == {"accepted": 1, "ignored": 0}
        with running(*command) as process:
            eventually(lambda: is_listening(site.port))
            page = client.get("/page.json").json()
            assert page["meter"]["status"] == "ok"
            assert [kwh for kwh in page["measured"] if kwh is not None][-2:] == [71, 72]
            process.terminate()
            assert process.wait() == 0


def test_days_on_a_full_disk_are_forecast_from_memory_and_saved_afterwards(site):
    with site.configure().remember().open() as gateway:
        gateway.store._database.execute("PRAGMA max_page_count = 1")  # SQLite then fails as it does on ENOSPC
        site.advance(gateway, 96)
        assert not gateway.store.save() and "disk is full" in gateway.problems()[0]
        assert gateway.outlooks["main"].forecast.peak_kwh > 0
        gateway.store._database.execute("PRAGMA max_page_count = 100000")
        assert gateway.store.save() and gateway.problems() == []
    with site.open() as gateway:
        expected = [office_kwh(NOW + hour * HOUR) for hour in range(96)]
        assert_allclose(gateway.history.read("measured", "main", NOW, 96), expected)


@given(st.lists(st.tuples(st.sampled_from(["write", "read", "read", "save"]), st.integers(0, 6), st.integers(1, 6))))
def test_a_read_gives_the_latest_writes_saved_or_not(tmp_path_factory, steps):
    written = {}
    with closing(Store(tmp_path_factory.mktemp("store") / "gateway.db", 28)) as store:
        for action, hour, number in steps:
            if action == "write":
                store.set_hour("a", NOW + hour * HOUR, number, HOUR)
                written[hour] = number
            elif action == "save":
                store.save()
            else:
                amounts, _ = store.hours("a", NOW + hour * HOUR, number)
                assert amounts.tolist() == [written.get(hour + index, 0) for index in range(number)]


def test_only_the_retained_days_are_kept(site):
    with site.configure(retention_days=28).remember(days=40).open() as gateway:
        known = np.isfinite(gateway.history.read("measured", "main", NOW - 40 * DAY, 40 * 24))
    assert known.tolist() == [False] * 12 * 24 + [True] * 28 * 24


def test_a_version_1_database_carries_on(site):
    with closing(sqlite3.connect(site.folder / "gateway.db")) as database:
        database.executescript((STORED / "gateway-v1/half-an-hour.sql").read_text())
    site.now_s += 2 * HOUR
    meters = ({"name": name, "unit": unit, "source": PUSHED} for name, unit in [("main", "kWh"), ("chiller", "kW")])
    with site.configure(*meters).open() as gateway:
        gateway.record("main", 1080)
        gateway.record("chiller", 0)
        assert_allclose(gateway.history.read("measured", "main", NOW, 2), [40, 40])
        assert_allclose(gateway.history.read("measured", "chiller", NOW, 2), [11, 15])


@pytest.mark.parametrize(
    ("script", "cause"),
    [("PRAGMA user_version = 2", "upgrade edgecast"), ("CREATE TABLE t (x)", "another program"), (None, "restore it")],
)
def test_a_database_that_is_not_ours_is_refused_and_left_alone(site, cli, script, cause):
    path = site.folder / "gateway.db"
    if script:
        with closing(sqlite3.connect(path)) as database:
            database.executescript(script)
    else:
        path.write_text("time,kWh\n" * 100)
    before = path.read_bytes()
    assert cause in cli("gateway", site.configure().path).refusal()
    assert path.read_bytes() == before


def test_a_second_gateway_is_kept_out(site):
    with site.configure().open(), pytest.raises(EdgecastError, match="stop the other gateway"):
        site.open()
