"""The native engine's weights, in the format that its weights.c reads."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from ...edge.arrays import Floats

MAGIC, FORMAT_VERSION = 0x45474445, 1
ITEM_BYTES = 32
BLOCK_OUTPUTS, BLOCK_INPUTS = 8, 4
# AVX2 adds pairs of uint8 × int8 products in 16 bits. Two weights whose sum, rounded, is within 128 always fit.
LIMIT = 127


def header(kind: int) -> bytes:
    return _item([MAGIC, FORMAT_VERSION, kind], "<i4")


def sizes(*values: int) -> bytes:
    return b"".join(_item(value, "<i4") for value in values)


def floats(values: Tensor) -> bytes:
    return _item(values.detach().numpy(), "<f4")


def layer(weight: Tensor, bias: Tensor) -> bytes:
    """`weight` is [outputs, inputs], and gets a scale for each output."""
    outputs, inputs = weight.shape
    padding = (0, -outputs % BLOCK_OUTPUTS), (0, -inputs % BLOCK_INPUTS)
    integers, scales = round_rows(np.pad(weight.detach().double().numpy(), padding))
    blocks = integers.reshape(-1, BLOCK_OUTPUTS, integers.shape[1] // BLOCK_INPUTS, BLOCK_INPUTS).swapaxes(1, 2)
    offsets = -128 * integers.sum(1)
    return sizes(inputs, outputs) + _item(blocks, "i1") + _item(offsets, "<i4") + _item(scales, "<f4") + floats(bias)


def round_rows(weights: Floats) -> tuple[NDArray[np.int8], Floats]:
    pair_sums = weights[:, ::2] + weights[:, 1::2]
    largest = np.maximum(np.abs(weights).max(1), np.abs(pair_sums).max(1))
    scales = np.where(largest > 0, largest, 1) / LIMIT
    return np.rint(weights / scales[:, None]).astype(np.int8), scales


def _item(values: ArrayLike, dtype: str) -> bytes:
    content = np.asarray(values, dtype).tobytes()
    return content + bytes(-len(content) % ITEM_BYTES)
