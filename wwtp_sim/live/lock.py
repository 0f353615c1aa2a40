"""A lock that ends with the process that holds it, on every platform: an open SQLite transaction."""

import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from wwtp_sim.core.errors import InputError


def claim(data_dir: Path, role: str, wait_s: float = 0.0) -> ExitStack:
    """Be the only process in this role on the directory, until the result is closed."""
    held = ExitStack()
    with suppress(OSError):  # the store will say what is wrong with the directory
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        lock = held.enter_context(closing(sqlite3.connect(data_dir / f"{role}.lock", wait_s, isolation_level=None)))
        lock.execute("PRAGMA journal_mode = OFF")  # so that it needs no room on the disk
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        held.close()
        # Any other failure means that nothing can be written here, so there is nothing to protect.
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"Another wwtp-sim {role} is using {data_dir}; stop it, or choose another --data-dir."
            ) from None
    return held
