"""BACnet/IP against @bacnet-js/client, which plays both the controller and the meter."""

import socket

import pytest

from edgecast.edge.errors import EdgecastError
from support.gateway import HOUR, forecast_of, hourly_meter, source_of
from support.peers import PATIENCE_S, bacnet_peer, eventually, free_port

ANALOG_VALUE, DEVICE, NETWORK_PORT = 2, 8, 56
FAULT_BIT = 2
OUR_DEVICE = {"type": DEVICE, "instance": 4321}
WATTS, KILOWATTS, KILOWATT_HOURS, VOLTS, NO_UNITS = 47, 48, 19, 5, 95


@pytest.fixture(scope="module")
def peer():
    with bacnet_peer() as started:
        yield started


@pytest.fixture
def bacnet():
    return {"device_id": 4321, "address": "127.0.0.1/32", "port": free_port(socket.SOCK_DGRAM)}


def analog_value(instance):
    return {"type": ANALOG_VALUE, "instance": instance}


def set_bits(bit_string):
    return {bit for bit in range(bit_string["bitsUsed"]) if bit_string["value"][bit // 8] >> bit % 8 & 1}


def exchange(port, npdu):
    """For what the peer cannot send: the first answer to one packet."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as controller:
        controller.bind(("127.0.0.1", 0))
        controller.settimeout(PATIENCE_S)
        controller.sendto(b"\x81\x0a\x00" + bytes([4 + len(npdu)]) + npdu, ("127.0.0.1", port))
        return controller.recv(1500)


def check_point(site, cli, peer, bacnet, point, source=(), **keys):
    """The line that --check prints for a meter that is read from the peer."""
    port, ask = peer
    ask("set", instance=9, value=1500, **point)
    where = {"protocol": "bacnet", "host": "127.0.0.1", "port": port, "object": "analog-input:9", "timeout_s": 30}
    site.configure({"name": "main", "unit": "kW", "source": where | dict(source), **keys}, bacnet=bacnet)
    return cli("gateway", "--check", site.path).out.splitlines()[-1]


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
        listed = ask("read", address=address, objectId=OUR_DEVICE, property="OBJECT_LIST")
        assert listed[1:31] == [analog_value(200 + index) for index in range(30)]
        assert "Code:31" in ask("read", address=address, objectId=analog_value(299), property="UNITS")  # unknown-object
        values = ask("readMany", address=address, objectIds=[analog_value(200 + index) for index in range(30)])
        peak_hour = (7 + hours.index(max(hours))) % 24
        assert values == pytest.approx([*hours, max(hours), peak_hour, sum(hours), 0, 1, 7], rel=1e-5)
        assert read(224, "OBJECT_NAME") == "main.peak_kwh"
        assert [read(232, name) for name in ("OBJECT_NAME", "PRESENT_VALUE")] == ["main.period_peak_kw", 81]
        assert read(224, "UNITS") == 19  # kilowatt-hours
        assert not read(200, "STATUS_FLAGS")["value"][0] & FAULT_BIT

        assert "Code:40" in ask("write", address=address, objectId=analog_value(200))  # write-access-denied
        assert ask("writeMany", address=address, objectId=analog_value(200)).startswith("error")
        assert read(200, "PRESENT_VALUE") == values[0]

        ask("subscribe", address=address, objectId=analog_value(229))
        site.now_s += 5 * HOUR  # and the meter says nothing
        eventually(lambda: 12 in [notice["value"] for notice in ask("notifications")])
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


def test_a_point_that_is_out_of_service_is_refused(site, cli, peer, bacnet):
    assert "out of service" in check_point(site, cli, peer, bacnet, {"outOfService": True})


@pytest.mark.parametrize(
    ("units", "keys", "ending"),
    [
        (WATTS, {}, 'in watts, not kW: set `unit = "W"`, or `check_units = false` if the device is wrong'),
        (WATTS, {"scale": 40}, "if the device is wrong"),
        (KILOWATT_HOURS, {"scale": 4}, "if the device is wrong"),
        (VOLTS, {}, "if the device is wrong"),
        (WATTS, {"scale": 0.001}, "1.5 kW"),
        (KILOWATTS, {"scale": 2}, "3000 kW"),
        (NO_UNITS, {}, "1500 kW"),
        (WATTS, {"source": {"check_units": False}}, "1500 kW"),
    ],
)
def test_a_points_units_are_compared_with_the_config(site, cli, peer, bacnet, units, keys, ending):
    assert check_point(site, cli, peer, bacnet, {"units": units}, **keys).endswith(ending)


def test_a_lost_packet_is_sent_again(site, cli, peer, bacnet):
    assert check_point(site, cli, peer, bacnet, {"lose": 1}, {"timeout_s": 3}).endswith("1500 kW")


def test_a_subscriber_is_told_when_only_the_fault_flag_changes(site, peer, bacnet):
    _, ask = peer

    def faults():
        return [notice["fault"] for notice in ask("notifications") if notice["instance"] == 28]

    with site.configure(bacnet=bacnet).remember().serving() as client:
        ask("subscribe", address=f"127.0.0.1:{bacnet['port']}", objectId=analog_value(28))  # demand_warning stays 0
        eventually(lambda: faults() == [False])
        site.now_s += 5 * HOUR
        eventually(lambda: faults() == [False, True])
        client.post("/api/readings", json={"name": "main", "value": 70, "time": site.now_s})
        eventually(lambda: faults() == [False, True, False])


def test_a_subscription_with_no_lifetime_lasts(site, bacnet):
    watched = (ANALOG_VALUE << 22 | 24).to_bytes(4, "big")
    with site.configure(bacnet=bacnet).serving():
        answer = exchange(bacnet["port"], b"\x01\x04\x00\x05\x01\x05\x09\x07\x1c" + watched + b"\x29\x00")
        assert answer.endswith(b"\x20\x01\x05")  # a simple acknowledgement
        device = (DEVICE << 22 | 4321).to_bytes(4, "big")
        subscriptions = exchange(bacnet["port"], b"\x01\x04\x00\x05\x02\x0c\x0c" + device + b"\x19\x98")
        assert watched in subscriptions and subscriptions.endswith(b"\x39\x00\x3f")  # no time runs out


def test_the_device_declares_what_it_does(site, peer, bacnet):
    def read(name):
        return peer[1]("read", address=f"127.0.0.1:{bacnet['port']}", objectId=OUR_DEVICE, property=name)

    with site.configure(bacnet=bacnet).serving():
        services = read("PROTOCOL_SERVICES_SUPPORTED")[0]
        assert (set_bits(services), services["bitsUsed"]) == ({5, 12, 14, 15, 26, 33, 34}, 49)
        assert set_bits(read("PROTOCOL_OBJECT_TYPES_SUPPORTED")[0]) == {ANALOG_VALUE, DEVICE, NETWORK_PORT}
        assert not {75, 77, 79, 371} & set(read("PROPERTY_LIST"))  # the four that every object has
        read_range = b"\x01\x04\x00\x05\x01\x1a\x0c" + (DEVICE << 22 | 4321).to_bytes(4, "big") + b"\x19\x4c"
        assert exchange(bacnet["port"], read_range).endswith(b"\x60\x01\x09")  # rejected: unrecognized-service


def test_the_network_port_has_its_required_properties(site, peer, bacnet):
    def read(target, name):
        return peer[1]("read", address=f"127.0.0.1:{bacnet['port']}", objectId=target, property=name)

    port = {"type": NETWORK_PORT, "instance": 1}
    expected = {
        "NETWORK_TYPE": 5,  # ipv4
        "PROTOCOL_LEVEL": 2,  # bacnet-application
        "RELIABILITY": 0,
        "OUT_OF_SERVICE": False,
        "CHANGES_PENDING": False,
        "NETWORK_NUMBER": 0,
        "NETWORK_NUMBER_QUALITY": 0,
        "APDU_LENGTH": 1476,
        "LINK_SPEED": 0,
        "BACNET_IP_MODE": 0,
        "BACNET_IP_UDP_PORT": bacnet["port"],
    }
    with site.configure(bacnet=bacnet).serving():
        assert port in read(OUR_DEVICE, "OBJECT_LIST")
        assert {name: read(port, name)[0] for name in expected} == expected
        assert read({**port, "instance": 4194303}, "IP_ADDRESS")[0] == [127, 0, 0, 1]
        for name in ("MAC_ADDRESS", "IP_SUBNET_MASK", "IP_DEFAULT_GATEWAY", "IP_DNS_SERVER"):
            assert len(read(port, name)[0]) in (4, 6)


@pytest.mark.parametrize(("keys", "vendor_id"), [({}, 999), ({"vendor_id": 1234}, 1234)])
def test_the_device_announces_itself_at_start(site, bacnet, keys, vendor_id):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as neighbour:
        neighbour.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        neighbour.bind(("127.255.255.255", bacnet["port"]))
        neighbour.settimeout(PATIENCE_S)
        with site.configure(bacnet={**bacnet, "address": "127.0.0.1/8", **keys}).serving():
            i_am = neighbour.recv(200)
    assert b"\x10\x00\xc4" + (DEVICE << 22 | 4321).to_bytes(4, "big") in i_am
    assert i_am.endswith(vendor_id.to_bytes(2, "big"))


def test_an_object_is_found_by_its_name(site, bacnet):
    name = b"\0main.peak_kwh"
    with site.configure(bacnet=bacnet).serving():
        i_have = exchange(bacnet["port"], b"\x01\x00\x10\x07\x3d" + bytes([len(name)]) + name)
    assert (ANALOG_VALUE << 22 | 24).to_bytes(4, "big") in i_have


def test_a_taken_port_is_refused(site, bacnet):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", bacnet["port"]))
        with pytest.raises(EdgecastError, match=r"bacnet\.port"), site.configure(bacnet=bacnet).serving():
            pass
