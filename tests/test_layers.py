"""Each folder imports only what docs/architecture.md allows it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "edge": set(),
    "firmware_bridge": {"edge"},
    "trainer": {"edge", "firmware_bridge"},
    "export": {"edge", "trainer"},
    "cli": {"edge", "firmware_bridge", "trainer", "export"},
}
NEVER = {"edge": {"socket", "asyncio", "torch", "pandas", "onnx"}, "firmware_bridge": {"torch", "onnx"}}


def imported_by(path):
    """The first name of each absolute import, and the folder of each relative one."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 10))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from ((*base, *(node.module or alias.name).split("."))[0] for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_layers_below_it(folder):
    forbidden = MAY_IMPORT.keys() - MAY_IMPORT[folder] - {folder} | NEVER.get(folder, set()) | {"edgecast", "pickle"}
    found = {(path, name) for path in (ROOT / folder).rglob("*.py") for name in imported_by(path)}
    assert folder in {name for _, name in found}
    assert not {(path, name) for path, name in found if name in forbidden}


def test_help_needs_only_the_base_install():
    script = (
        "import sys; from edgecast.cli.main import EXTRA_MODULES, main; main(['--help']);"
        "print('loaded', *{name for names in EXTRA_MODULES.values() for name in names} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "loaded"
