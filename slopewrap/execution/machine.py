"""The cores and memory that this process may use, within a container's limits too."""

import math
import os
from pathlib import Path

import psutil


def cores() -> int:
    process = psutil.Process()
    count = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    quota = _control_group("cpu.max")
    return min(count, math.ceil(quota[0] / quota[1])) if len(quota) == 2 else count


def memory() -> int:
    """Bytes that are free to use."""
    return min([psutil.virtual_memory().available, *_control_group("memory.max")])


def room_for(worker_bytes: float) -> int:
    """How many such workers fit in the free memory, and at least one."""
    return max(int(memory() / worker_bytes), 1)


def _control_group(name: str) -> list[int]:
    try:
        return [int(word) for word in Path("/sys/fs/cgroup", name).read_text(encoding="ascii").split()]
    except (OSError, ValueError):  # not Linux, or no limit
        return []
