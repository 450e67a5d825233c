"""The cores and memory that this process may use, within a container's limits too; and its disks."""

import math
import os
from pathlib import Path

import psutil

_LOCAL = {"ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay", "apfs", "hfs", "ntfs", "refs"}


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


def is_local(folder: Path) -> bool:
    """Whether a folder is known to be on this machine's own disk."""
    folder = folder.resolve()
    mounts = [each for each in psutil.disk_partitions(all=True) if folder.is_relative_to(each.mountpoint)]
    own = max(reversed(mounts), key=lambda each: len(each.mountpoint), default=None)
    return bool(own and own.fstype.lower() in _LOCAL and "remote" not in own.opts)


def _control_group(name: str) -> list[int]:
    try:
        return [int(word) for word in Path("/sys/fs/cgroup", name).read_text(encoding="ascii").split()]
    except (OSError, ValueError):  # not Linux, or no limit
        return []
