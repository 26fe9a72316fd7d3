"""Where training runs: the device, and this process's place among those that torchrun started."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import distributed

from ...edge.errors import EdgecastError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Worker:
    device: torch.device
    rank: int = 0
    world_size: int = 1

    @property
    def leads(self) -> bool:
        """Only one process reports and writes files."""
        return self.rank == 0

    def half_precision(self, cpu_bfloat16: bool) -> torch.dtype | None:
        if self.device.type == "cuda":
            return torch.bfloat16 if torch.cuda.is_bf16_supported(including_emulation=False) else torch.float16
        if cpu_bfloat16 and not cpu_has_bfloat16():
            log.warning("this CPU has no bfloat16 instructions, so training stays in float32")
            return None
        return torch.bfloat16 if cpu_bfloat16 else None


def cpu_has_bfloat16() -> bool:
    return torch.backends.mkldnn.is_available() and bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())


def choose_device(name: str | None) -> torch.device:
    """`name`, or CUDA when it is present. Under torchrun each process takes its own GPU."""
    try:
        device = torch.device(name or ("cuda" if torch.cuda.is_available() else "cpu"))
        if device.type == "cuda" and device.index is None:
            device = torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)))
        torch.ones(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise EdgecastError(f"cannot train on --device {name}: {str(error).splitlines()[0][:120]}") from error
    return device


@contextmanager
def join_workers(device_name: str | None) -> Iterator[Worker]:
    device = choose_device(device_name)
    if device.type == "cuda":
        torch.cuda.set_device(device)
    if int(os.environ.get("WORLD_SIZE", 1)) == 1:
        yield Worker(device)
        return
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        yield Worker(device, distributed.get_rank(), distributed.get_world_size())
    finally:
        distributed.destroy_process_group()
