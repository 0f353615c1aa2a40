"""How many cores there are to use, and how background work leaves them to live runs."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_NICENESS = 10
_THIS_PROCESS, _BELOW_NORMAL = ctypes.c_void_p(-1), 0x4000  # on Windows
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def local_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _cpu_quotas())])


def lower_priority() -> None:
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(_THIS_PROCESS, _BELOW_NORMAL)
    else:
        os.nice(max(_NICENESS - os.nice(0), 0))


def _cpu_quotas() -> Iterator[float]:
    """In cores. Docker's --cpus and systemd's CPUQuota set one on a control group, and leave the affinity alone."""
    groups = {Path()}
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text(encoding="utf-8").splitlines():
            own = Path(line.rpartition(":")[2].lstrip("/"))
            groups |= {own, *own.parents}
    for group in groups:
        first_version = [_CGROUPS / "cpu" / group / f"cpu.cfs_{part}_us" for part in ("quota", "period")]
        for files in ([_CGROUPS / group / "cpu.max"], first_version):
            with suppress(OSError, ValueError):  # without a quota they read "max" and -1
                quota, period = map(int, " ".join(file.read_text(encoding="utf-8") for file in files).split())
                if quota > 0:
                    yield quota / period
