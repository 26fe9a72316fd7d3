import msgspec
import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.edge.files import read_toml, replacing


class Settings(msgspec.Struct, forbid_unknown_fields=True):
    name: str


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_read_the_same_however_an_editor_saved_them(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('name = "Zürich"\r\n'.encode(encoding))
    assert read_toml(tmp_path / "s.toml", Settings) == Settings("Zürich")


@pytest.mark.parametrize(("text", "cause"), [("nmae = 'a'", "nmae"), ("name = 3", "name"), ("name = ", "not valid")])
def test_wrong_settings_name_the_cause(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(EdgecastError, match=cause):
        read_toml(tmp_path / "s.toml", Settings)
