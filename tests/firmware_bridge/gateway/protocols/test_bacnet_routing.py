"""Meters behind a BACnet router, reached directly or through a BBMD, and found by --discover."""

import socket

import msgspec
import pytest

from support.bacnet_site import TRUNK, bacnet_site
from support.gateway import source_of
from support.peers import eventually, free_port

DISCOVERED = {
    "Incomer Energy": (1234.5, "kWh"),
    "Incomer Power": (56000, "W"),
    'Hall "B" [[meter]] Pulses': (50000, "Wh"),
}


@pytest.fixture(scope="module")
def plant():
    with bacnet_site() as started:
        yield started


@pytest.fixture
def bacnet():
    return {"device_id": 1, "port": free_port(socket.SOCK_DGRAM)}


def incomer(name, **where):
    source = {"protocol": "bacnet", "object": "analog-input:1", "poll_s": 1, "timeout_s": 30, **where}
    return {"name": name, "unit": "kWh", "source": source}


def test_a_meter_is_read_through_a_named_router(site, plant, bacnet):
    router = {"host": "127.0.0.1", "port": plant.port}
    meters = incomer("by mac", **router, network=TRUNK, mac=5), incomer("by id", **router, device_id=105)
    with site.configure(*meters, bacnet=bacnet).serving() as client:
        eventually(lambda: [source_of(client, meter["name"])["value"] for meter in meters] == [1234.5] * 2)


@pytest.mark.parametrize("where", [{"network": TRUNK, "mac": 5}, {"device_id": 105}], ids=["mac", "id"])
def test_a_meter_is_found_through_a_bbmd(site, plant, bacnet, where):
    site.configure(incomer("main", **where), bacnet={**bacnet, "bbmd": f"127.0.0.1:{plant.port}"})
    with site.serving() as client:
        eventually(lambda: source_of(client, "main")["value"] == 1234.5)
        assert client.get("/page.json").json()["problems"] == []


def test_what_cannot_be_found_is_named(site, cli, plant, bacnet):
    meters = incomer("a", network=7, mac=5, timeout_s=0.2), incomer("b", device_id=77, timeout_s=0.2)
    site.configure(*meters, bacnet={**bacnet, "bbmd": f"127.0.0.1:{plant.port}"})
    printed = cli("gateway", "--check", site.path).out
    assert "no router answers for network 7" in printed and "device 77 does not answer Who-Is" in printed


def test_a_silent_bbmd_is_reported(site, bacnet):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        with site.configure(bacnet={**bacnet, "bbmd": f"127.0.0.1:{mute.getsockname()[1]}"}).serving() as client:
            assert "has not answered" in client.get("/page.json").json()["problems"][0]


@pytest.mark.parametrize("arguments", ["127.0.0.1:{}", "127.0.0.1/8:{}", "127.0.0.1:{} --bbmd"])
def test_discovery_only_reads_and_gives_a_config_that_runs(site, cli, plant, arguments):
    plant.requests.clear()
    outcome = cli("gateway", "--discover", *arguments.format(plant.port).split())
    assert set(plant.requests) - {"IAmRequest"} == {"WhoIsRequest", "ReadPropertyRequest"}
    assert "1234.5 kWh" in outcome.out and "Voltage" not in outcome.out
    found = msgspec.toml.decode(outcome.out)
    assert found["bacnet"]["device_id"] not in (4001, 105, 106)

    def readings():
        return {row["name"]: (row["value"], row["unit"]) for row in client.get("/page.json").json()["sources"]}

    own_port = free_port(socket.SOCK_DGRAM)  # on loopback the router has our address
    with site.configure(*found["meter"], bacnet={**found["bacnet"], "port": own_port}).serving() as client:
        eventually(lambda: readings() == DISCOVERED)


@pytest.mark.parametrize("network", ["plant", "127.0.0.1/40", "127.0.0.1:0", "0.0.0.0/0"])
def test_discovery_wants_a_network(cli, network):
    assert "such as 192.168.1.0/24" in cli("gateway", "--discover", network).refusal()
