import json
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edgecast.edge import EdgecastError, bundle, load_bundle

SHIPPED = bundle.SHIPPED_FOLDER / "drone.edgecast"


def repacked(path, change):
    with zipfile.ZipFile(SHIPPED) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    change(files)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def edit_manifest(**changes):
    return lambda files: files.update({"manifest.json": json.dumps(json.loads(files["manifest.json"]) | changes)})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda files: files.update({"weights.safetensors": b"other"}), "altered: weights.safetensors"),
        (lambda files: files.pop("decode.cpu.int8.onnx"), "altered: decode.cpu.int8.onnx"),
        (lambda files: files.pop("manifest.json"), "not a bundle"),
        (edit_manifest(), "altered: manifest.json"),
        (edit_manifest(format_version=2, card="of a shape not yet known"), "format version 2.*upgrade"),
    ],
)
def test_a_changed_bundle_is_refused_with_the_cause(tmp_path, change, cause):
    with pytest.raises(EdgecastError, match=cause):
        load_bundle(repacked(tmp_path / "m.edgecast", change))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.integers(-1500, 1500) | st.integers(0, SHIPPED.stat().st_size - 1), st.integers(0, 255))
def test_a_cut_or_a_flipped_byte_is_refused_or_changes_nothing(tmp_path, position, flip):
    content = bytearray(SHIPPED.read_bytes())
    content[position] ^= flip
    (tmp_path / "m.edgecast").write_bytes(content if flip else content[:position])
    try:
        opened = load_bundle(tmp_path / "m.edgecast", "cpu")
    except EdgecastError as error:
        assert "m.edgecast" in str(error)
    else:
        assert flip and opened == load_bundle(SHIPPED, "cpu")


def test_an_oversized_bundle_is_refused_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(bundle, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(EdgecastError, match="unpacks to more"):
        load_bundle("drone")


def test_a_model_for_another_task_is_refused():
    with pytest.raises(EdgecastError, match="drone model, and a building model is needed"):
        bundle.load_for_task("building", SHIPPED)
