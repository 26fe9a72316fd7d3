"""TensorRT on an NVIDIA GPU. The modules here import it; this one does not."""

import sys
from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...errors import EdgecastError
from ...manifest import GraphSpec, Manifest

if TYPE_CHECKING:
    from .engines import Engine


def is_installed() -> bool:
    return "tensorrt" in sys.modules or find_spec("tensorrt") is not None


def require_graphs(manifest: Manifest) -> list[GraphSpec]:
    specs = [spec for spec in manifest.graphs if spec.target == "tensorrt"]
    if not specs:
        raise EdgecastError("this bundle has no TensorRT graphs: export its run with --target tensorrt")
    return specs


def load_engine(spec: GraphSpec, files: Mapping[str, bytes], *, build: bool) -> "Engine":
    """`engines.open_engine`, with each way that the libraries fail turned into one line."""
    try:
        from .engines import open_engine

        return open_engine(spec, files, build=build)
    except ImportError as error:
        raise EdgecastError(
            f'TensorRT cannot be loaded ({error}): in the edgecast checkout, run pip install ".[tensorrt]"'
        ) from error
    except (OSError, RuntimeError, TypeError, ValueError) as error:  # TypeError is a constructor that found no GPU
        raise EdgecastError(f"TensorRT failed: {error}") from error
