"""Modbus: reading meters' registers, and serving the forecast as registers. The only user of pymodbus."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from pymodbus import ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from ....edge.errors import EdgecastError
from ...web.endpoint import Endpoint
from ..config.source_tables import ByteOrder, ModbusSource, ModbusTcpSource, ReadError, RegisterType, SilentDeviceError
from ..forecasts.outlook import Outlook

INPUT_REGISTERS_PER_SLOT = 64
INPUT_VALUES = 30
HOLDING_REGISTERS_PER_SLOT = 256
SLOTS_PER_UNIT = 65536 // HOLDING_REGISTERS_PER_SLOT
_READ_HOLDING_REGISTERS, _READ_INPUT_REGISTERS = 3, 4
_NO_DEVICE_BEHIND_BRIDGE = (ExcCodes.GATEWAY_PATH_UNAVIABLE, ExcCodes.GATEWAY_NO_RESPONSE)

# Each failure is reported once, under the point's name; the library would repeat it at every poll.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


def decode_registers(registers: Sequence[int], kind: RegisterType, order: ByteOrder) -> float:
    """`order` is the order of the bytes on the wire, A being the most significant."""
    words = registers[::-1] if order in ("CDAB", "DCBA") else registers
    content = np.array(words, "<u2" if order in ("BADC", "DCBA") else ">u2").tobytes()
    value = np.frombuffer(content, np.dtype(kind).newbyteorder(">"))[0]
    if "int" in kind and value != 0 and value in (np.iinfo(kind).min, np.iinfo(kind).max):
        raise ReadError(f"the register holds 0x{content.hex().upper()}, which meters use for 'no value'")
    return float(value)


class ModbusLine:
    """One TCP connection or serial bus. It carries one request at a time, and opens again when it has broken."""

    def __init__(self, source: ModbusSource) -> None:
        self._turn = asyncio.Lock()
        self._client: AsyncModbusTcpClient | AsyncModbusSerialClient
        if isinstance(source, ModbusTcpSource):
            self._client = AsyncModbusTcpClient(
                source.host, port=source.port, timeout=source.timeout_s, retries=0, reconnect_delay=0
            )
        else:
            self._client = AsyncModbusSerialClient(
                source.serial_port,
                baudrate=source.baud,
                parity=source.parity[0].upper(),
                stopbits=source.stop_bits,
                timeout=source.timeout_s,
                retries=0,
                reconnect_delay=0,
            )

    async def read(self, source: ModbusSource) -> float:
        client = self._client
        request = client.read_input_registers if source.table == "input" else client.read_holding_registers
        count = np.dtype(source.type).itemsize // 2
        async with self._turn:
            try:
                if not (client.connected or await client.connect()):
                    raise SilentDeviceError(f"cannot open {source.line}")
                reply = await request(source.address, count=count, device_id=source.unit_id)
            except (ModbusException, OSError) as error:
                client.close()  # a late answer must not be taken for the next register's
                raise SilentDeviceError("no answer") from error
        if reply.isError():
            failure = SilentDeviceError if reply.exception_code in _NO_DEVICE_BEHIND_BRIDGE else ReadError
            raise failure(f"Modbus exception {reply.exception_code}: check `unit_id`, `table` and `address` (from 0)")
        if len(reply.registers) != count:
            raise ReadError(f"{len(reply.registers)} registers came back, not {count}")
        return decode_registers(reply.registers, source.type, source.byte_order)

    def close(self) -> None:
        self._client.close()


class ModbusOutput:
    """Each meter's values as float32, high word first.

    The input registers are all given out, with room for the first 30 values. The holding registers have all of them,
    and so reach only 256 slots: unit ids 2, 3 and 4 have the later ones. Any other unit id is answered as 1.
    """

    def __init__(self, endpoint: Endpoint, slots: Mapping[str, int]) -> None:
        self._endpoint = endpoint
        self._slots = slots
        count = max(slots.values()) + 1
        self._inputs = np.zeros((count, INPUT_REGISTERS_PER_SLOT // 2), ">f4")
        self._holdings = np.full((count, HOLDING_REGISTERS_PER_SLOT // 2), np.nan, ">f4")
        block = SimData(
            0, count=HOLDING_REGISTERS_PER_SLOT * min(count, SLOTS_PER_UNIT), datatype=DataType.REGISTERS, readonly=True
        )
        units = [
            SimDevice(first and first // SLOTS_PER_UNIT + 1, block, action=partial(self._answer, first))
            for first in range(0, count, SLOTS_PER_UNIT)
        ]
        self._server = ModbusTcpServer(units, address=(endpoint.host, endpoint.port))

    async def start(self) -> None:
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError as error:
            raise EdgecastError(
                f"cannot serve Modbus on {self._endpoint}: it is taken or not allowed; change `modbus.listen`"
            ) from error

    def publish(self, outlook: Outlook) -> None:
        if outlook.name in self._slots:
            slot, values = self._slots[outlook.name], outlook.controller_values()
            self._inputs[slot, :INPUT_VALUES] = values[:INPUT_VALUES]
            self._holdings[slot, : len(values)] = values

    async def stop(self) -> None:
        await self._server.shutdown()  # type: ignore[no-untyped-call]

    async def _answer(
        self, first_slot: int, function: int, _first: int, address: int, count: int, served: list[int], _written: object
    ) -> ExcCodes | None:
        if function not in (_READ_HOLDING_REGISTERS, _READ_INPUT_REGISTERS):
            return ExcCodes.ILLEGAL_FUNCTION
        table = self._inputs if function == _READ_INPUT_REGISTERS else self._holdings[first_slot:]
        registers = table.reshape(-1).view(">u2")[address : address + count]
        if len(registers) < count:
            return ExcCodes.ILLEGAL_ADDRESS
        served[address : address + count] = registers.tolist()
        return None
