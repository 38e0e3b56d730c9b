"""The limits that a container or a batch system sets, which the machine's own figures hide."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cpu_quotas() -> list[int]:
    """Limits on the number of cores."""
    return [*_control_group_cores(), *_from_slurm("SLURM_CPUS_PER_TASK")]


def memory_left(resident: int) -> list[int]:
    """The bytes that each limit on memory leaves to a process that holds `resident` bytes."""
    per_node = _from_slurm("SLURM_MEM_PER_NODE") or [
        megabytes * cores
        for megabytes in _from_slurm("SLURM_MEM_PER_CPU")
        for cores in _from_slurm("SLURM_CPUS_ON_NODE")
    ]
    left = [(megabytes << 20) - resident for megabytes in per_node]
    for folder in _control_groups("memory"):
        limit = _words(folder / "memory.max") or _words(folder / "memory.limit_in_bytes")
        if limit and limit[0].isdigit():
            # What the group's processes hold. The rest of its usage is file cache, which yields.
            words = _words(folder / "memory.stat")
            held = dict(zip(words[::2], words[1::2], strict=False))
            taken = int(held.get("anon") or held.get("total_rss", "0"))
            left.append(int(limit[0]) - max(resident, taken))
    return left


@functools.cache
def _control_group_cores() -> tuple[int, ...]:
    quotas = []
    for folder in _control_groups("cpu"):
        times = _words(folder / "cpu.max")
        times = times or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        if len(times) == 2 and all(word.isdigit() and int(word) for word in times):
            quotas.append(math.ceil(int(times[0]) / int(times[1])))
    return tuple(quotas)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, in version 1 or 2."""
    for line in _words(_MEMBERSHIP):
        controllers, _, group = line.partition(":")[2].partition(":")
        if group and (not controllers or controller in controllers.split(",")):
            mount = _MOUNT / controller if controllers else _MOUNT
            for folder in (Path(group), *Path(group).parents):
                yield mount / str(folder).lstrip("/")


def _words(path: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return path.read_text().split()
    return []


def _from_slurm(name: str) -> list[int]:
    """The variable's number, if it has one. For memory, 0 means all."""
    text = os.environ.get(name, "")
    return [int(text)] if text.isdecimal() and int(text) else []
