"""From a file on disk to text: decompression, size limits and the encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ...edge.errors import EdgecastError

MAX_BYTES = 1 << 30  # after decompression
MAX_LINE_BYTES = 1 << 20
HEAD_BYTES = 1 << 18
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NON_LATIN = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030"]
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]|\0+")
_STRAY_BYTES = "edgecast-stray-bytes"
_COMPANIONS = re.compile(r"(?i)^(?:\.|readme|licen[cs]e)|\.(?:html?|xslt?|xsd|css|js|pdf|png|jpe?g|gif)$")


class SeveralTablesError(EdgecastError):
    """A workbook or zip in which more than one sheet or file could be meant."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """A file that starts as ASCII may have its first accent far down, in the Windows code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_text)


class _Limited(io.RawIOBase):
    """Stops an archive that unpacks to more than it declared, and a line or tag that never ends."""

    def __init__(self, stream: Any, path: Path, is_markup: bool) -> None:
        self._stream, self._path, self._is_markup = stream, path, is_markup
        self._bytes = self._line_bytes = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._stream.read(min(len(buffer), HEAD_BYTES))
        buffer[: len(block)] = block
        self._bytes += len(block)
        has_end = b"\n" in block or b"\r" in block or (self._is_markup and b">" in block)
        self._line_bytes = 0 if has_end else self._line_bytes + len(block)
        check_size(self._path, self._bytes)
        if self._line_bytes > MAX_LINE_BYTES:
            raise EdgecastError(f"{self._path} has a line of over {MAX_LINE_BYTES >> 20} MiB: it is not a table")
        return len(block)


def check_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_BYTES:
        raise EdgecastError(f"{path} holds over {MAX_BYTES >> 30} GiB, the limit: split it, or export a shorter span")


@contextmanager
def open_bytes(
    path: Path, member_name: str | None = None, *, is_markup: bool = False
) -> Iterator[tuple[io.BufferedReader, int]]:
    """The unpacked content, and its size as far as the file declares it. Markup may be all one line."""
    try:
        if path.exists() and not path.is_file():
            raise EdgecastError(f"{path} is a folder, pipe or device: give a file")
        with ExitStack() as stack:
            stream: Any = stack.enter_context(path.open("rb"))
            magic, size = stream.peek(10)[:10], path.stat().st_size
            if magic.startswith(b"\x1f\x8b"):
                stream.seek(max(size - 4, 0))
                declared = int.from_bytes(stream.read(), "little")
                size = declared if declared < 1032 * size else size  # beyond deflate's best ratio, the file was cut
                stream.seek(0)
                stream = stack.enter_context(gzip.open(stream))
            elif magic.startswith(b"BZh") and magic.endswith(b"1AY&SY"):
                stream = stack.enter_context(bz2.open(stream))
            elif magic.startswith(b"\xfd7zXZ"):
                stream = stack.enter_context(lzma.open(stream))
            elif magic.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(stream))
                member = _member(archive, member_name, path)
                stream, size = stack.enter_context(archive.open(member)), member.file_size
            check_size(path, size)
            yield io.BufferedReader(_Limited(stream, path, is_markup), 1 << 16), size
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, NotImplementedError) as error:
        raise EdgecastError(f"{path} is a damaged or cut-off archive ({error}): download it again") from error
    except OSError as error:
        raise EdgecastError(f"cannot read {path}: {error.strerror or error}") from error


def _member(archive: zipfile.ZipFile, name: str | None, path: Path) -> zipfile.ZipInfo:
    """The file that is named, or the only one that is not there to explain or display it."""
    if "mimetype" in archive.namelist():
        raise EdgecastError(f"{path} is an OpenDocument file: save it as .xlsx or CSV")
    members = [m for m in archive.infolist() if not m.is_dir() and not _COMPANIONS.search(Path(m.filename).name)]
    check_size(path, sum(member.file_size for member in members))
    chosen = [m for m in members if name in (m.filename, Path(m.filename).name)] or members
    if len(chosen) != 1:
        message = f"{path} holds {len(members)} files of data: unpack it and give one file"
        raise SeveralTablesError(message, [member.filename for member in members])
    if chosen[0].flag_bits & 1:
        raise EdgecastError(f"{path} needs a password: unpack it and give the file inside")
    return chosen[0]


@contextmanager
def open_text(
    path: Path, encoding: str, member_name: str | None = None, *, is_markup: bool = False
) -> Iterator[io.TextIOWrapper]:
    with open_bytes(path, member_name, is_markup=is_markup) as (stream, _):
        try:
            yield io.TextIOWrapper(stream, encoding, _STRAY_BYTES)
        except (LookupError, UnicodeError) as error:
            raise EdgecastError(f"cannot read {path} as {encoding!r}: give an --encoding such as cp1252") from error


def detect_encoding(head: bytes, path: Path) -> str:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise EdgecastError(f"{path} is an old or protected Excel workbook: save it as .xlsx or CSV")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL_BYTES.findall(head[:4096])) > len(head[:4096]) / 50 + 1 or head.startswith(b"%PDF"):
        raise EdgecastError(f"{path} is not a text table: export it as CSV or .xlsx")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """A few accents are too little to tell Latin code pages apart, and digits are the same in all of them."""
    sample = b"\n".join([line for line in head.splitlines() if not line.isascii()][:50])
    high = [byte > 127 for byte in sample]
    if sum(map(all, zip(high, high[1:], high[2:], strict=False))) < sum(high) / 8:  # other scripts come in runs
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_NON_LATIN).best()
    return best.encoding if best else "cp1252"
