"""Builds the native engine. All else about the package is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

FOLDER = Path("edge/backends/native")

engine = Extension(
    "edgecast.edge.backends.native._binding",
    sources=sorted(path.as_posix() for path in FOLDER.rglob("*.c")),
    depends=sorted(path.as_posix() for path in FOLDER.rglob("*.h")),
    extra_compile_args=["-O3", "-g0", "-fno-math-errno", "-fno-wrapv", "-fvisibility=hidden"],
    optional=True,  # with no compiler the install goes on, and models run on ONNX Runtime
)
setup(ext_modules=[engine])
