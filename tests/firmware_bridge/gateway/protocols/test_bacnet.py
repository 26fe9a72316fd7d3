"""BACnet/IP against @bacnet-js/client, which plays both the controller and the meter."""

import socket

import pytest

from edgecast.edge.errors import EdgecastError
from support.gateway import HOUR, forecast_of, hourly_meter, source_of
from support.peers import PATIENCE_S, bacnet_peer, eventually, free_port

ANALOG_VALUE, DEVICE = 2, 8
FAULT_BIT = 2


@pytest.fixture(scope="module")
def peer():
    with bacnet_peer() as started:
        yield started


@pytest.fixture
def bacnet():
    return {"device_id": 4321, "address": "127.0.0.1/32", "port": free_port(socket.SOCK_DGRAM)}


def analog_value(instance):
    return {"type": ANALOG_VALUE, "instance": instance}


def test_a_controller_finds_the_device_and_reads_but_cannot_write(site, peer, bacnet):
    _, ask = peer
    address = f"127.0.0.1:{bacnet['port']}"
    site.configure(hourly_meter(slot=2, demand_limit_kw=50), bacnet=bacnet).remember()

    def read(instance, name):
        return ask("read", address=address, objectId=analog_value(instance), property=name)[0]

    with site.serving() as client:
        served = forecast_of(client)
        hours = [hour["forecast"] for hour in served["hours"]]
        assert ask("whoIs", address=address) == 4321
        listed = ask("read", address=address, objectId={"type": DEVICE, "instance": 4321}, property="OBJECT_LIST")
        assert listed[1:] == [analog_value(200 + index) for index in range(30)]
        assert "Code:31" in ask("read", address=address, objectId=analog_value(230), property="UNITS")  # unknown-object
        values = ask("readMany", address=address, objectIds=[analog_value(200 + index) for index in range(30)])
        peak_hour = (7 + hours.index(max(hours))) % 24
        assert values == pytest.approx([*hours, max(hours), peak_hour, sum(hours), 0, 1, 7], rel=1e-5)
        assert read(224, "OBJECT_NAME") == "main.peak_kwh"
        assert read(224, "UNITS") == 19  # kilowatt-hours
        assert not read(200, "STATUS_FLAGS")["value"][0] & FAULT_BIT

        assert "Code:40" in ask("write", address=address, objectId=analog_value(200))  # write-access-denied
        assert ask("writeMany", address=address, objectId=analog_value(200)).startswith("error")
        assert read(200, "PRESENT_VALUE") == values[0]

        ask("subscribe", address=address, objectId=analog_value(229))
        site.now_s += 5 * HOUR  # and the meter says nothing
        eventually(lambda: 12 in ask("notifications"))
        assert read(200, "STATUS_FLAGS")["value"][0] & FAULT_BIT
        assert read(227, "PRESENT_VALUE") == 3


def test_points_are_read_and_faults_and_silence_are_told_apart(site, peer, bacnet):
    port, ask = peer
    ask("set", instance=1, value=1234.5, fault=False)
    ask("set", instance=2, value=7, fault=True)

    def meter(name, instance, port=port, timeout_s=30):
        source = {"protocol": "bacnet", "host": "127.0.0.1", "port": port, "object": f"analog-input:{instance}"}
        return {"name": name, "unit": "kW", "source": {**source, "poll_s": 0.5, "timeout_s": timeout_s}}

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        silent = meter("silent", 1, mute.getsockname()[1], timeout_s=0.2)
        site.configure(silent, meter("good", 1), meter("faulty", 2), meter("absent", 3), bacnet=bacnet)
        with site.serving() as client:
            eventually(lambda: source_of(client, "good")["value"] == 1234.5)
            eventually(lambda: "fault flag" in source_of(client, "faulty")["problem"])
            eventually(lambda: "unknown-object" in source_of(client, "absent")["problem"])
            eventually(lambda: source_of(client, "silent")["problem"] == "no answer")
            assert source_of(client, "faulty")["value"] is None


def test_an_object_is_found_by_its_name(site, bacnet):
    name = b"\0main.peak_kwh"
    request = b"\x01\x00\x10\x07\x3d" + bytes([len(name)]) + name  # Who-Has, which the peer cannot send
    with site.configure(bacnet=bacnet).serving(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as controller:
        controller.bind(("127.0.0.1", 0))
        controller.settimeout(PATIENCE_S)
        controller.sendto(b"\x81\x0a\x00" + bytes([4 + len(request)]) + request, ("127.0.0.1", bacnet["port"]))
        assert (ANALOG_VALUE << 22 | 24).to_bytes(4, "big") in controller.recv(200)


def test_a_taken_port_is_refused(site, bacnet):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", bacnet["port"]))
        with pytest.raises(EdgecastError, match=r"bacnet\.port"), site.configure(bacnet=bacnet).serving():
            pass
