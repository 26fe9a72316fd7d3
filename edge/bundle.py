"""The `.edgecast` file: a zip of a manifest, ONNX graphs and weights."""

import hashlib
import io
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from .backends import Backend, gpu, open_session
from .errors import EdgecastError
from .files import decode_versioned, write_atomically
from .manifest import FORMAT_VERSION, GraphSpec, Manifest
from .model import ModelCard, Session, TaskName, TensorSpec

MAX_UNPACKED_BYTES = 512 << 20
MANIFEST_FILE = "manifest.json"
MANIFEST_CHECKSUM_FILE = "manifest.sha256"
WEIGHTS_FILE = "weights.safetensors"
SHIPPED_FOLDER = Path(__file__).parent / "models"


@dataclass(frozen=True)
class Bundle:
    """A verified model file."""

    manifest: Manifest
    files: Mapping[str, bytes] = field(repr=False)
    backend: Backend = "auto"
    _sessions: dict[str, Session] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def card(self) -> ModelCard:
        return self.manifest.card

    def session(self, graph: str) -> Session:
        if graph not in self._sessions:
            self._sessions[graph] = open_session(self.manifest, self.files, graph, self.backend)
        return self._sessions[graph]

    def input_specs(self, graph: str) -> tuple[TensorSpec, ...]:
        return next(spec.inputs for spec in self.manifest.graphs if spec.name == graph)


def load_bundle(path: str | os.PathLike[str], backend: Backend = "auto") -> Bundle:
    """Open and verify a bundle. The strings "drone" and "building" name the shipped models."""
    path = SHIPPED_FOLDER / f"{path}.edgecast" if path in ("drone", "building") else Path(path)
    if path.parent == SHIPPED_FOLDER and backend == "auto" and not gpu.is_installed():
        backend = "cpu"  # the user never asked for a GPU, so no warning is due
    files = _unpack(path)
    manifest_json = files.pop(MANIFEST_FILE)
    manifest = decode_versioned(manifest_json, Manifest, FORMAT_VERSION, path)
    recorded = {MANIFEST_FILE: files.pop(MANIFEST_CHECKSUM_FILE, b"").decode("latin-1"), **manifest.checksums}
    found = {name: _checksum(content) for name, content in {MANIFEST_FILE: manifest_json, **files}.items()}
    for name in sorted(recorded.keys() | found.keys()):
        if recorded.get(name) != found.get(name):
            raise EdgecastError(f"{path} was altered: {name} does not match its checksum; copy or export it again")
    return Bundle(manifest, files, backend)


def looks_like_bundle(path: Path) -> bool:
    """True for a damaged one too, so that `load_bundle` can say what is wrong with it."""
    with path.open("rb") as stream:
        head = stream.read(64)
    return path.suffix == ".edgecast" or (head.startswith(b"PK") and MANIFEST_FILE.encode() in head)


def load_for_task(task: TaskName, path: str | os.PathLike[str] | None, backend: Backend = "auto") -> Bundle:
    """The bundle at `path`, or else the shipped one, checked to be for `task`."""
    bundle = load_bundle(task if path is None else path, backend)
    bundle.card.require_task(task)
    return bundle


def write_bundle(path: Path, card: ModelCard, graphs: Sequence[GraphSpec], files: Mapping[str, bytes]) -> None:
    checksums = {name: _checksum(content) for name, content in files.items()}
    manifest = msgspec.json.format(msgspec.json.encode(Manifest(FORMAT_VERSION, card, tuple(graphs), checksums)))
    members = {MANIFEST_FILE: manifest, MANIFEST_CHECKSUM_FILE: _checksum(manifest).encode(), **files}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)  # undated, so it is reproducible
    write_atomically(path, packed.getvalue())


def _unpack(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            if MANIFEST_FILE not in archive.namelist():
                raise EdgecastError(f"{path} is not a bundle: it has no {MANIFEST_FILE}")
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise EdgecastError(f"{path} unpacks to more than the {MAX_UNPACKED_BYTES >> 20} MB a bundle may hold")
            return {name: archive.read(name) for name in archive.namelist()}
    except IsADirectoryError as error:
        raise EdgecastError(f"{path} is a folder; make a bundle of a run with `edgecast export {path}`") from error
    except OSError as error:
        raise EdgecastError(f"cannot read {path}: {error.strerror or error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise EdgecastError(f"{path} is truncated, damaged or not a bundle; copy or export it again") from error


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
