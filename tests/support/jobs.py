"""Jobs that end in every way a job can."""

import os
import time

from wwtp_sim.core.errors import InputError


def act(progress, folder, end, size=0):
    (folder / "part").write_bytes(bytes(size))
    progress(0.5, "Half way")
    if end == "refusal":
        raise InputError("No flow.")
    if end == "bug":
        raise RuntimeError(__file__)
    if end == "crash":
        os._exit(1)
    if end == "never":
        time.sleep(600)
    print("A stray print disturbs nothing.")
    return os.getpid()
