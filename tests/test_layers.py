"""Each folder imports only what docs/architecture.md allows it."""

import ast
import functools
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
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
# A folder's subfolders, and the others that each may import.
INNER_ARROWS = {
    "edge/drone": {"navigation": set(), "power": {"navigation"}, "battery": {"power"}},
    "firmware_bridge": {
        "delimited": set(),
        "telemetry": set(),
        "web": set(),
        "flight_page": {"telemetry", "web"},
        "mavlink": {"telemetry"},
        "flights": {"delimited", "mavlink", "telemetry"},
        "daemon": {"delimited", "flight_page", "mavlink", "telemetry"},
        "meters": {"delimited"},
        "simulation": {"delimited", "flights", "mavlink", "telemetry"},
        "gateway": {"meters", "simulation", "web"},
    },
}
SOURCES = [path.relative_to(ROOT) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]


@functools.cache
def imported_by(source):
    """Each imported name as a tuple of its parts. Relative ones start from the top folder."""
    package, found = source.parts[:-1], set()
    for node in ast.walk(ast.parse((ROOT / source).read_text(encoding="utf-8"), feature_version=(3, 10))):
        if isinstance(node, ast.Import):
            found |= {tuple(alias.name.split(".")) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = node.module.split(".") if node.module else ()
            found |= {(*base, *module, alias.name) for alias in node.names}
    return found


def arrows_in(folder):
    """For each file and subfolder of `folder`, the others there that it imports."""
    depth, arrows = len(folder.parts), defaultdict(set)
    for source in SOURCES:
        if source.is_relative_to(folder):
            own = source.with_suffix("").parts[depth]
            arrows[own] |= {name[depth] for name in imported_by(source) if name[:-1][:depth] == folder.parts} - {own}
    return arrows


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_layers_below_it(folder):
    forbidden = MAY_IMPORT.keys() - MAY_IMPORT[folder] - {folder} | NEVER.get(folder, set()) | {"edgecast", "pickle"}
    found = {(path, name[0]) for path in SOURCES if path.is_relative_to(folder) for name in imported_by(path)}
    assert folder in {name for _, name in found}
    assert not {(path, name) for path, name in found if name in forbidden}


@pytest.mark.parametrize("folder", INNER_ARROWS)
def test_a_subfolder_imports_only_what_its_arrows_allow(folder):
    allowed, arrows = INNER_ARROWS[folder], arrows_in(Path(folder))
    assert allowed.keys() == {path.parent.name for path in (ROOT / folder).glob("*/__init__.py")}
    assert not {(own, other) for own in allowed for other in arrows[own] & allowed.keys() - allowed[own]}


@pytest.mark.parametrize("folder", sorted({source.parent for source in SOURCES}), ids=str)
def test_a_folder_says_its_job_and_nothing_in_it_imports_in_a_circle(folder):
    assert ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_text(encoding="utf-8")))
    TopologicalSorter(arrows_in(folder)).prepare()  # raises CycleError, which names the circle


def test_help_needs_only_the_base_install():
    script = (
        "import sys; from edgecast.cli.main import EXTRA_MODULES, main; main(['--help']);"
        "print('loaded', *{name for names in EXTRA_MODULES.values() for name in names} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "loaded"
