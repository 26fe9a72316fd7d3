"""Small ULog, DataFlash and tlog files, written from the formats' specifications."""

import struct

_ULOG_CODES = {"float": "f", "double": "d", "bool": "?", "uint8_t": "B", "uint16_t": "H", "float[4]": "4f"}
_DATAFLASH_CODES = str.maketrans({"L": "i", "c": "h", "C": "H", "e": "i", "M": "B", "N": "16s", "Z": "64s"})


def ulog(topics, records, start_s=100.0, parameters=()):
    """`topics` is {name: {field: type}}; a record is (seconds from the start, topic, instance, *values).

    A parameter is (name, value), and among the records it is a change.
    """

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def parameter(name, value):
        key, code = (f"int32_t {name}", "<i") if isinstance(value, int) else (f"float {name}", "<f")
        return message("P", bytes([len(key)]) + key.encode() + struct.pack(code, value))

    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", round(start_s * 1e6))]
    for name, fields in topics.items():
        text = f"{name}:uint64_t timestamp;" + "".join(f"{kind} {field};" for field, kind in fields.items())
        parts.append(message("F", text.encode()))
    parts += [parameter(*initial) for initial in parameters]
    ids = {}
    for record in records:
        if len(record) == 2:
            parts.append(parameter(*record))
            continue
        time_s, name, instance, *values = record
        if (name, instance) not in ids:
            ids[name, instance] = len(ids)
            parts.append(message("A", struct.pack("<BH", instance, ids[name, instance]) + name.encode()))
        codes = "<HQ" + "".join(_ULOG_CODES[kind] for kind in topics[name].values())
        parts.append(message("D", struct.pack(codes, ids[name, instance], round((start_s + time_s) * 1e6), *values)))
    return b"".join(parts)


def dataflash(formats, records):
    """`formats` is {name: (codes, columns)}; a record is (name, *raw values)."""
    layouts = {name: "<" + codes.translate(_DATAFLASH_CODES) for name, (codes, _) in formats.items()}
    kinds = {name: number for number, name in enumerate(formats, 1)}
    parts = []
    for name, (codes, columns) in formats.items():
        texts = name.encode(), codes.encode(), columns.encode()
        parts.append(
            b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kinds[name], 3 + struct.calcsize(layouts[name]), *texts)
        )
    parts += [b"\xa3\x95" + bytes([kinds[name]]) + struct.pack(layouts[name], *values) for name, *values in records]
    return b"".join(parts)


def tlog(timed_bytes, start_s=1.7e9):
    """From (seconds, MAVLink 2 frames) pairs."""
    parts = []
    for time_s, data in timed_bytes:
        while data:
            size = 12 + data[1] + 13 * data[2]
            parts.append(struct.pack(">Q", round((start_s + time_s) * 1e6)) + data[:size])
            data = data[size:]
    return b"".join(parts)
