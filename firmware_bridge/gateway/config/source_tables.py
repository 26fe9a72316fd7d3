"""Where a point's readings come from: the `source` tables of gateway.toml."""

import ipaddress
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

Text = Annotated[str, Meta(min_length=1, max_length=1000)]
Port = Annotated[int, Meta(ge=1, le=65535)]
RegisterType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
DeviceId = Annotated[int, Meta(ge=0, le=4194302)]
Mac = Annotated[int, Meta(ge=0, le=254)] | Annotated[str, Meta(pattern=r"^[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){1,5}$")]

BACNET_PORT = 47808


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the configuration. A misspelt key is an error."""


class _Source(Table, frozen=True, kw_only=True, tag_field="protocol"):
    pass


class _PolledSource(_Source, frozen=True, kw_only=True):
    poll_s: Annotated[float, Meta(ge=0.1, le=3600)] = 60.0
    timeout_s: Annotated[float, Meta(ge=0.1, le=60)] = 3.0


class BacnetSource(_PolledSource, frozen=True, kw_only=True, tag="bacnet"):
    host: Text | None = None  # the device, or the router to it
    port: Port = BACNET_PORT
    object: Annotated[str, Meta(pattern=r"^[a-zA-Z-]+[:,]\d{1,7}$")]  # analog-input:3
    network: Annotated[int, Meta(ge=1, le=65534)] | None = None
    mac: Mac | None = None
    device_id: DeviceId | None = None
    check_units: bool = True

    def __post_init__(self) -> None:
        if (self.network is None) != (self.mac is None):
            raise ValueError("`network` and `mac` go together")
        if self.network and self.device_id is not None:
            raise ValueError("give `network` and `mac`, or `device_id`, not both")
        if not (self.host or self.network or self.device_id is not None):
            raise ValueError("say where the device is: `host`, `network` and `mac`, or `device_id`")
        try:
            ipaddress.IPv4Address(self.host or 0)
        except ValueError:
            raise ValueError("a BACnet `host` is an IPv4 address, such as 192.168.1.30") from None

    @property
    def mac_bytes(self) -> bytes:
        return bytes.fromhex(self.mac.replace(":", "")) if isinstance(self.mac, str) else bytes([self.mac or 0])

    @property
    def device(self) -> str:
        if self.device_id is not None:
            return f"BACnet device {self.device_id}"
        return f"BACnet network {self.network} MAC {self.mac}" if self.network else f"BACnet {self.host}:{self.port}"

    def __str__(self) -> str:
        return f"{self.device} {self.object}"


class _ModbusSource(_PolledSource, frozen=True, kw_only=True):
    unit_id: Annotated[int, Meta(ge=0, le=255)] = 1
    table: Literal["holding", "input"] = "holding"
    address: Annotated[int, Meta(ge=0, le=65535)]
    type: RegisterType
    byte_order: ByteOrder = "ABCD"

    @property
    def line(self) -> str:
        """The connection or bus, which several devices may share."""
        raise NotImplementedError

    @property
    def device(self) -> str:
        return f"Modbus {self.line} unit {self.unit_id}"

    def __str__(self) -> str:
        return f"{self.device} {self.table} register {self.address}"


class ModbusTcpSource(_ModbusSource, frozen=True, kw_only=True, tag="modbus-tcp"):
    host: Text
    port: Port = 502

    @property
    def line(self) -> str:
        return f"{self.host}:{self.port}"


class ModbusRtuSource(_ModbusSource, frozen=True, kw_only=True, tag="modbus-rtu"):
    serial_port: Text
    baud: Annotated[int, Meta(ge=300, le=4_000_000)] = 19200
    parity: Literal["none", "even", "odd"] = "even"
    stop_bits: Literal[1, 2] = 1

    @property
    def line(self) -> str:
        return self.serial_port


class MqttSource(_Source, frozen=True, kw_only=True, tag="mqtt"):
    topic: Text
    value_key: Text | None = None  # ENERGY.Total; without it the payload is the number
    time_key: Text | None = None

    def __post_init__(self) -> None:
        if set(self.topic) & set("+#\0"):
            raise ValueError("`topic` must name one topic, with no + or #")
        if self.time_key and not self.value_key:
            raise ValueError("`time_key` needs `value_key`")

    def __str__(self) -> str:
        return f"MQTT {self.topic}"


class HttpSource(_Source, frozen=True, kw_only=True, tag="http"):
    def __str__(self) -> str:
        return "HTTP push"


ModbusSource = ModbusTcpSource | ModbusRtuSource
PolledSource = BacnetSource | ModbusSource
Source = PolledSource | MqttSource | HttpSource


class ReadError(Exception):
    """A point gave no usable value. The message says why."""


class SilentDeviceError(ReadError):
    """The whole device is not answering, so its other points need not be tried."""
