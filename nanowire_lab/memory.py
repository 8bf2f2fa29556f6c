"""How much memory one solve may take."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from nanowire_lab.errors import InputError

# The most bytes for this thread, where several workers share a machine.
WORKER_BYTES: ContextVar[float] = ContextVar("worker_bytes", default=float("inf"))
# The rest is left to the system and to other programs.
_USABLE_SHARE = 0.8
# Python with its libraries, before any solve.
_OWN_BYTES = 300e6
# A solve also reserves addresses that it hardly uses, such as BLAS's buffers.
_SPARE_ADDRESSES = 150e6
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _cgroup_files() -> Iterator[Path]:
    """Where the limits of this process's group and of all its parents would be, in both versions.

    A container sees its own group as the root. A Slurm job's lies some levels down.
    """
    lines = ["0::/", "1:memory:/"]
    with suppress(OSError):
        lines += _OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for each in (group, *group.parents):
            if not controllers:
                yield _CGROUPS / each / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUPS / "memory" / each / "memory.limit_in_bytes"


def total_bytes() -> float:
    """Of the machine, or of the container or the cluster's job if that has less."""
    import psutil

    total = psutil.virtual_memory().total
    for file in _cgroup_files():
        with suppress(OSError, ValueError):
            total = min(total, int(file.read_text()))
    return float(total)


def _bytes_within_ulimit() -> float:
    """What `ulimit -v` and `ulimit -d` leave to this process."""
    if os.name != "posix":
        return float("inf")
    import resource

    import psutil

    used, left = psutil.Process().memory_info(), float("inf")
    for kind, name in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            left = min(left, limit - getattr(used, name, 0) - _SPARE_ADDRESSES)
    return left


def usable_bytes() -> float:
    """What all the limits leave for a solve's arrays."""
    own_share = _USABLE_SHARE * min(total_bytes(), WORKER_BYTES.get()) - _OWN_BYTES
    # Small wires are solved under any limit that lets the program start.
    return max(min(own_share, _bytes_within_ulimit()), 30e6)


@contextmanager
def refusing_without_memory() -> Iterator[None]:
    """A limit that `usable_bytes` cannot see ends in a plain refusal too."""
    try:
        yield
    except MemoryError:
        raise InputError(
            "the memory ran out; free some, allow more, or take a shorter wire or fewer frequencies"
        ) from None
