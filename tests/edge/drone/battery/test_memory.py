"""What is remembered of a vehicle, and the file that holds it."""

import json

import msgspec
import pytest

from edgecast.edge import EdgecastError
from edgecast.edge.drone import MemoryFile, VehicleMemory
from edgecast.edge.drone.battery.memory.records import MOST_FLIGHTS
from edgecast.firmware_bridge.flights import write_flight_csv
from support.packs import flown, hover_on

SHORT = {"ah": 2.0}  # seven minutes from full to empty, where the first guess is twelve


@pytest.fixture(scope="module")
def memory():
    return flown(hover_on(**SHORT)[0])[0].memory()


@pytest.fixture
def path(memory, tmp_path):
    MemoryFile(tmp_path / "drone.json").save(memory)
    return tmp_path / "drone.json"


def test_the_next_flight_has_its_time_left_before_take_off(memory):
    samples, _ = hover_on(**SHORT, seed=1)
    lands_s = next(sample.time_s for sample in samples if sample.voltage_v < 4 * 3.5)
    stranger, owner = (flown(samples[:60], memory=known)[1] for known in (None, memory))
    assert stranger[0].time_left_s is None and stranger[-1].time_left_s > 1.3 * (lands_s - 60)
    assert (owner[0].time_left_s, owner[-1].time_left_s + 60) == pytest.approx((lands_s, lands_s), rel=0.15)


@pytest.mark.parametrize("charge", [0.85, 0.6])
def test_a_part_full_pack_is_not_promised_what_the_full_ones_gave(memory, charge):
    samples, _ = hover_on(**SHORT, seed=1, charge=charge)
    lands_s = next(sample.time_s for sample in samples if sample.voltage_v < 4 * 3.5)
    rows = [row for row in flown(samples, memory=memory)[1] if row.time_s < lands_s - 20]
    assert all(row.time_s + row.time_left_s_low < lands_s for row in rows)
    assert [row.time_s + row.time_left_s for row in rows] == pytest.approx([lands_s] * len(rows), abs=60)


def test_a_flight_counts_once_and_is_not_told_its_own_end(memory):
    samples = hover_on(**SHORT)[0]
    (again, rows), (_, first_rows) = flown(samples, memory=memory), flown(samples)
    assert again.memory() == memory
    assert rows[150].remaining_wh == pytest.approx(first_rows[150].remaining_wh, rel=0.1)


def test_it_stays_small(memory, path):
    for number in range(2 * MOST_FLIGHTS):
        memory = memory.with_flight(msgspec.structs.replace(memory.flights[0], id=f"{number:016x}"))
    MemoryFile(path).save(memory)
    assert len(MemoryFile(path).load().flights) == MOST_FLIGHTS and path.stat().st_size < 60_000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_opens_as_an_editor_saves_it(memory, path, encoding):
    path.write_bytes(json.dumps(json.loads(path.read_text()), indent=2).replace("\n", "\r\n").encode(encoding))
    assert MemoryFile(path).load() == memory


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: text.replace('"cells":4', '"cells":-4'),
        lambda text: text.replace('"format_version":1', '"format_version":99'),
    ],
    ids=["cut off", "impossible", "newer"],
)
def test_one_that_cannot_be_used_is_set_aside_whole(memory, path, damage, caplog):
    path.write_text(damaged := damage(path.read_text()))
    assert MemoryFile(path).load() == VehicleMemory() and "going on without it" in caplog.text
    MemoryFile(path).save(memory)
    assert path.with_name("drone.aside-1.json").read_text() == damaged and MemoryFile(path).load() == memory


def test_another_vehicles_is_neither_trusted_nor_lost(memory, path):
    samples = hover_on(cells=12, ah=10, watts=1500, sag_v=0.02, seconds=150)[0]
    (estimator, rows), (_, plain_rows) = flown(samples, memory=memory), flown(samples)
    assert "another vehicle's" in estimator.warnings[-1]
    assert rows[-1].time_left_s == pytest.approx(plain_rows[-1].time_left_s, rel=0.05)
    MemoryFile(path).save(estimator.memory())
    assert MemoryFile(path.with_name("drone.aside-1.json")).load() == memory
    assert [flight.cells for flight in MemoryFile(path).load().flights] == [12]


def test_someone_elses_file_is_refused_and_left_alone(memory, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("buy props")
    with pytest.raises(EdgecastError, match="not a vehicle's memory"):
        MemoryFile(notes).save(memory)
    assert notes.read_text() == "buy props"


def test_replay_keeps_it_inspect_shows_the_pack_ageing_and_plan_needs_no_more(cli, tmp_path):
    for seed, ah in enumerate((2.0, 1.8, 1.6)):
        write_flight_csv(tmp_path / "flight.csv", hover_on(ah=ah, seed=seed)[0])
        assert cli("replay", "flight.csv", "--memory", "drone.json", "-o", "rows.csv").code == 0
    (pack,) = json.loads(cli("inspect", "drone.json", "--json").out)["packs"].values()
    assert pack["capacity_wh_by_flight"] == pytest.approx([14.8 * ah for ah in (2.0, 1.8, 1.6)], rel=0.12)
    assert pack["capacity_change_pct"] == pytest.approx(-20, abs=7)

    (tmp_path / "hover.csv").write_text("time_s,latitude,longitude,altitude_m\n0,47,8,0\n5,47,8,10\n105,47,8,10\n")
    plan = json.loads(cli("plan", "hover.csv", "--memory", "drone.json", "--json").out)
    assert plan["verdict"] == "fits" and plan["route_wh"] == pytest.approx(250 * 105 / 3600, rel=0.08)
