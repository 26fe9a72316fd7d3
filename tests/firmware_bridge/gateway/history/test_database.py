"""What is on the disk after kills, a full disk, months of running and an upgrade."""

import resource
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.gateway.history.database import Store
from support.gateway import DAY, HOUR, NOW, PUSHED, forecast_of, office_kwh
from support.kills import kill_during_migration, kill_during_writes
from support.peers import eventually, is_listening, running
from support.stored import STORED


def test_kills_during_writes_lose_nothing_and_count_nothing_twice(tmp_path):
    outcome = kill_during_writes(tmp_path, 20)
    assert outcome.acknowledged > 20 and (outcome.kills, outcome.wrong_rows) == (20, 0)


def test_kills_during_the_migration_leave_one_version_whole(tmp_path):
    outcome = kill_during_migration(tmp_path, 5)
    assert (outcome.kills, outcome.wrong_rows) == (5, 0)


def test_a_migration_that_fails_half_way_changes_nothing(site):
    path = shutil.copy(STORED / "gateway-v1/gateway.db", site.folder)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE intervals_before (x)")  # in the way of the last step
        before = list(database.iterdump())
        with pytest.raises(EdgecastError, match="already exists"):
            site.configure().open()
        assert list(database.iterdump()) == before and database.execute("PRAGMA user_version").fetchone() == (1,)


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
        with site.open():
            pass  # a clean stop leaves no log, and on a full disk none can be made
        no_room = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        with running(*command, stderr=subprocess.PIPE, preexec_fn=no_room) as process:
            eventually(lambda: is_listening(site.port))
            page = client.get("/page.json").json()
            assert page["meter"]["status"] == "ok"
            assert [kwh for kwh in page["measured"] if kwh is not None][-2:] == [71, 72]
            limit_files(resource.RLIM_INFINITY)
            eventually(lambda: client.get("/healthz").status_code == 200)
            with closing(sqlite3.connect(site.folder / "gateway.db")) as reader:
                assert reader.execute("SELECT count(*) FROM hours").fetchone()[0] > 15 * 24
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
                expected = [written.get(hour + index, np.nan) for index in range(number)]
                assert_allclose(store.values("a", NOW + hour * HOUR, number), expected)


def test_what_a_full_disk_costs_in_the_end_is_counted(site):
    with site.configure().remember().open() as gateway:
        gateway.store._database.execute("PRAGMA query_only = ON")
        for _ in range(32 * 24):
            site.now_s += HOUR
            gateway.record("main", 20, site.now_s)
            assert not gateway.store.save()
        assert "24 hours and intervals were lost" in gateway.problems()[1]


@pytest.mark.parametrize(("retention_days", "kept_days"), [(50, 50), (28, 43)])
def test_the_retained_days_are_kept_and_always_those_that_a_forecast_reads(site, retention_days, kept_days):
    with site.configure(retention_days=retention_days).remember(days=55).open() as gateway:
        known = np.isfinite(gateway.history.read("measured", "main", NOW - 55 * DAY, 55 * 24))
    assert known.tolist() == [False] * (55 - kept_days) * 24 + [True] * kept_days * 24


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
    [("PRAGMA user_version = 3", "upgrade edgecast"), ("CREATE TABLE t (x)", "another program"), (None, "restore it")],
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
