"""The cores and memory that this process may use, within a container's limits too; and its disks."""

import math
import os
from pathlib import Path

import psutil

_LOCAL_FILE_SYSTEMS = {
    "ext3",
    "ext4",
    "xfs",
    "btrfs",
    "zfs",
    "f2fs",
    "tmpfs",
    "overlay",
    "apfs",
    "hfs",
    "ntfs",
    "refs",
}


def cores() -> int:
    """The number of cores that this process may use, by its affinity and its container's quota."""
    process = psutil.Process()
    count = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    limit = _control_group("cpu.max")
    if len(limit) != 2:
        return count
    quota, period = limit
    return min(count, math.ceil(quota / period))


def memory() -> int:
    """The bytes of memory that are free to use, within a container's limit."""
    return min([psutil.virtual_memory().available, *_control_group("memory.max")])


def room_for(worker_bytes: float) -> int:
    """How many workers of this size fit in the free memory, and at least one."""
    return max(int(memory() / worker_bytes), 1)


def is_local(folder: Path) -> bool:
    """Whether a folder is known to be on this machine's own disk."""
    folder = folder.resolve()
    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    if not mounts:
        return False
    # Of two mounts at one point, the later hides the earlier.
    deepest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return deepest.fstype.lower() in _LOCAL_FILE_SYSTEMS and "remote" not in deepest.opts


def _control_group(name: str) -> list[int]:
    """The numbers in one of Linux's control group files, or none if it sets no limit."""
    try:
        return [int(word) for word in Path("/sys/fs/cgroup", name).read_text(encoding="ascii").split()]
    except (OSError, ValueError):  # not Linux, or no limit
        return []
