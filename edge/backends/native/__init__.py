"""The native engine: C that runs the two shipped architectures in INT8. It is built by the install, if it can be."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats32
from ...errors import EdgecastError
from ...manifest import shape_of
from ...model import TensorSpec

if TYPE_CHECKING:
    from ._binding import Session

NATIVE_WEIGHTS_FILE = "native.int8.bin"
SOURCE_FOLDER = Path(__file__).parent / "engine"
NOT_BUILT = (
    "the native engine was not built, since the install found no C compiler or no Python headers: "
    "add them (apt install gcc python3-dev), and install again with pip's --no-cache-dir"
)


def kernel_names() -> tuple[str, ...]:
    """The paths that this CPU can take, the fastest first. There are none if the engine was not built."""
    try:
        from . import _binding
    except ImportError:
        return ()
    return _binding.kernel_names()


def open_native(
    weights: bytes, graph: str, inputs: Sequence[TensorSpec], outputs: Sequence[TensorSpec], rank: int = 0
) -> "Session":
    """A session for any number of steps or windows, on the kernels of that `rank`."""
    if not kernel_names():
        raise EdgecastError(NOT_BUILT)
    from ._binding import Session

    def new_outputs(count: int) -> tuple[Floats32, ...]:
        shapes = ([count if isinstance(size, str) else size for size in spec.shape] for spec in outputs)
        return tuple([np.empty(shape, np.float32) for shape in shapes])

    try:
        session = Session(graph, weights, new_outputs, rank)
        session.run(*(np.zeros(shape_of(spec, {}), np.float32) for spec in inputs))  # the specs must fit the weights
    except ValueError as error:
        raise EdgecastError(f"the native engine refuses {NATIVE_WEIGHTS_FILE}: {error}") from error
    return session
