"""Refusing work that would not fit in memory, before the memory is taken."""

from nexus_framework.support.errors import LimitError
from nexus_framework.support.quotas import memory_left

_ALWAYS_FITS = 64 << 20
_BYTES_PER_PAIR = 48  # the pair, a copy while chunks are joined, and its link


def available_memory() -> int:
    """Bytes that this process can still take, under the machine's, its own and its job's limit."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS"):
        for limit, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (cap := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                room.append(cap - taken)
    room += memory_left(used.rss)
    return max(0, min(room))


def check_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise a `LimitError` if `what`, which takes `n_bytes`, would not fit."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (room := available_memory()):
        raise LimitError(
            f"{what} would need about {n_bytes / 1e9:.3g} GB of memory, "
            f"and {room / 1e9:.3g} GB is free; {advice}"
        )


def check_pair_memory(n_pairs: float, cutoff: float) -> None:
    """Raise a `LimitError` if a search that finds about `n_pairs` would not fit."""
    check_memory(
        n_pairs * _BYTES_PER_PAIR,
        f"the {n_pairs:.2g} pairs within the cutoff {cutoff:g}",
        "is the cutoff in the same length unit as the file?",
    )
