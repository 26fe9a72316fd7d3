"""Writing a file whole or not at all, and reading back versioned JSON and TOML settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgspec

from .errors import EdgecastError

T = TypeVar("T")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream that becomes `path` only if the block finishes; a kill or a full disk leaves the old file."""
    if path.is_char_device() or path.is_fifo():  # renaming over /dev/null would replace the device
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise EdgecastError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if partial.exists():
            partial.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


class _Versioned(msgspec.Struct):
    format_version: int


def decode_versioned(content: bytes | str, kind: type[T], newest_version: int, source: object) -> T:
    """Decode stored JSON. The version is read first, so a newer file is not reported as a damaged one."""
    try:
        version = msgspec.json.decode(content, type=_Versioned).format_version
        if version > newest_version:
            raise EdgecastError(
                f"{source} has format version {version}, newer than this edgecast reads ({newest_version}): "
                "upgrade edgecast"
            )
        return msgspec.json.decode(content, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise EdgecastError(f"{source} is damaged: {error}") from error


def convert(values: object, kind: type[T], source: object) -> T:
    """Check plain values against a schema, naming the wrong key."""
    try:
        return msgspec.convert(values, kind)
    except msgspec.ValidationError as error:
        raise EdgecastError(f"{source}: {str(error).replace('`$.', '`')}") from error


def read_toml(path: Path, kind: type[T]) -> T:
    try:
        content = path.read_bytes()
        # Windows editors save with a byte-order mark, some as UTF-16.
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return convert(msgspec.toml.decode(text), kind, path)
    except OSError as error:
        raise EdgecastError(f"cannot read {path}: {error.strerror}") from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise EdgecastError(f"{path} is not valid TOML: {error}") from error
