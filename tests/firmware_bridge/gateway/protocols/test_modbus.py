"""Modbus against mbpoll. It can only be a master, so it writes the registers that the gateway then reads."""

import asyncio
import socket
import struct
import threading
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from edgecast.firmware_bridge.gateway.config.source_tables import ReadError
from edgecast.firmware_bridge.gateway.protocols.modbus import decode_registers
from support.gateway import HOUR, forecast_of, hourly_meter, source_of
from support.peers import eventually, free_port, mbpoll, serial_cable


@contextmanager
def register_bank(server_type, **where):
    """A device with 16 holding registers that anyone may write."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)

    async def start():
        server = server_type(SimDevice(1, SimData(0, count=16, datatype=DataType.REGISTERS)), **where)
        await server.serve_forever(background=True)
        return server

    thread.start()
    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def tcp_meter(name, port, address, kind="uint16", order="ABCD", **keys):
    source = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port, "poll_s": 0.3, "timeout_s": 60}
    source |= {"address": address, "type": kind, "byte_order": order}
    return {"name": name, "unit": "kW", "source": source, **keys}


@pytest.mark.parametrize(
    ("order", "registers"),
    [("ABCD", [0x47F1, 0x2040]), ("CDAB", [0x2040, 0x47F1]), ("BADC", [0xF147, 0x4020]), ("DCBA", [0x4020, 0xF147])],
)
def test_byte_orders(order, registers):
    assert decode_registers(registers, "float32", order) == 123456.5


@given(st.integers(-(2**53), 2**53))
def test_four_registers_in_either_direction(value):
    assert decode_registers(struct.unpack(">4H", struct.pack(">q", value)), "int64", "ABCD") == value
    assert decode_registers(struct.unpack(">4H", struct.pack("<q", value)), "int64", "DCBA") == value


@pytest.mark.parametrize(
    ("kind", "registers"),
    [("uint32", [0xFFFF, 0xFFFF]), ("int16", [0x8000]), ("int16", [0x7FFF]), ("int32", [0x7FFF, 0xFFFF])],
)
def test_the_mark_for_no_value_is_not_a_reading(kind, registers):
    with pytest.raises(ReadError, match="no value"):
        decode_registers(registers, kind, "ABCD")


def test_a_controller_reads_the_forecast_and_cannot_write(site):
    port = free_port()
    site.configure(hourly_meter(slot=1), modbus={"listen": f"127.0.0.1:{port}"}).remember()

    def read(first, count):
        return mbpoll("-p", port, "-t", "3:float", "-B", "-r", first, "-c", count, "127.0.0.1")

    with site.serving() as client:
        hours = [hour["forecast"] for hour in forecast_of(client)["hours"]]
        peak_hour = (7 + hours.index(max(hours))) % 24
        assert read(64, 30) == pytest.approx([*hours, max(hours), peak_hour, sum(hours), 0, 0, 7], rel=1e-5)
        assert "Illegal" in mbpoll("-p", port, "-r", 64, "127.0.0.1", 5)
        assert "Illegal data address" in read(128, 1)
        site.now_s += 5 * HOUR
        eventually(lambda: read(64 + 54, 1) == [3])


@pytest.mark.parametrize(("slot", "unit_id", "first"), [(1, 1, 256), (1, 200, 256), (1023, 4, 65280)])
def test_the_holding_registers_have_every_value(site, slot, unit_id, first):
    port = free_port()
    site.configure(hourly_meter(slot=slot, demand_limit_kw=50), modbus={"listen": f"127.0.0.1:{port}"}).remember()

    def read(table, first, count):
        return mbpoll("-p", port, "-a", unit_id, "-t", f"{table}:float", "-B", "-r", first, "-c", count, "127.0.0.1")

    with site.serving() as client:
        assert read(4, first, 30) == read(3, 64 * slot, 30)
        assert read(4, first + 2 * 31, 3) == [0, 81, 2]  # no interval warning, the peak so far, the limit at risk
        chances = client.get("/api/demand").json()["meters"][0]["limit_chances"]
        assert read(4, first + 2 * 40, 24) == pytest.approx([100 * chance for chance in chances], abs=0.06)


def test_registers_are_read_beside_a_silent_device_and_after_a_restart(site):
    port = free_port()
    with socket.create_server(("127.0.0.1", 0)) as mute:  # takes the connection and never answers
        site.configure(
            tcp_meter("silent", mute.getsockname()[1], 0),
            tcp_meter("float", port, 0, "float32"),
            tcp_meter("swapped", port, 2, "int32", "CDAB", scale=0.001),
            tcp_meter("absent", port, 100),
        )
        with site.serving() as client:
            eventually(lambda: "cannot open" in source_of(client, "float")["problem"])
            for power_kw in (12.5, 99.25):
                with register_bank(ModbusTcpServer, address=("127.0.0.1", port)):
                    assert mbpoll("-p", port, "-t", "4:float", "-B", "-r", 0, "127.0.0.1", power_kw) == []
                    assert mbpoll("-p", port, "-t", "4:int", "-r", 2, "127.0.0.1", "--", -70000) == []

                    def both_arrived(power_kw=power_kw):
                        site.now_s += 1
                        return [source_of(client, name)["value"] for name in ("float", "swapped")] == [power_kw, -70]

                    eventually(both_arrived)
                    eventually(lambda: "exception 2" in source_of(client, "absent")["problem"])
            assert source_of(client, "silent")["value"] is None


def test_a_serial_bus_with_one_unit_missing(site):
    with serial_cable(site.folder) as (ours, theirs):
        line = {"port": str(theirs), "baudrate": 19200, "parity": "N", "ignore_missing_devices": True}
        with register_bank(ModbusSerialServer, **line):
            assert mbpoll("-m", "rtu", "-P", "none", "-t", "4:float", "-r", 4, ours, 321.5) == []
            source = {"protocol": "modbus-rtu", "serial_port": str(ours), "parity": "none", "address": 4}
            source |= {"type": "float32", "byte_order": "CDAB", "poll_s": 1, "timeout_s": 1}
            units = {"missing": 9, "present": 1}
            site.configure(*({"name": n, "unit": "kW", "source": {**source, "unit_id": u}} for n, u in units.items()))
            with site.serving() as client:
                eventually(lambda: source_of(client, "present")["value"] == 321.5)
                assert source_of(client, "missing")["value"] is None
