"""On the PYTHONPATH, this gives every Python process those traits of Windows that Linux can imitate."""

import mimetypes
import os
import select
import stat
import sys
import threading

del select.poll, os.killpg, os.sched_getaffinity
sys.modules["resource"] = None
for _suffix in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", _suffix)  # as some registries have it


def _select(reading, writing, failing, timeout=None, real=select.select):
    if max(map(len, (reading, writing, failing))) > 512:
        raise ValueError("too many file descriptors in select()")
    return real(reading, writing, failing, timeout)


def _watch_imports(event, arguments):
    if event == "import" and arguments[0] == "scipy.linalg":
        hangs = stat.S_ISFIFO(os.fstat(0).st_mode) and threading.active_count() > 1
        print("OpenBLAS", "would hang" if hangs else "is loaded", sys.orig_argv[-1], file=sys.stderr, flush=True)


select.select = _select
sys.addaudithook(_watch_imports)
