"""Copies of the store, and putting one back."""

import itertools
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from wwtp_sim.core.errors import InputError
from wwtp_sim.storage.store import FILE, FOLDER, SQLITE_FAILURES, claim, is_damage


def back_up(data_dir: Path, target: Path | IO[bytes]) -> None:
    """Write the store as it is at one moment, while a server may go on using it. A file appears whole or not at all."""
    source = data_dir / FOLDER / FILE
    with _explained(f"Cannot back up {data_dir}"):
        if not source.is_file():
            raise InputError(f"There is no store in {data_dir}; name the server's folder with --data-dir.")
        if isinstance(target, Path):
            if target.exists() and (not target.is_file() or target.stat().st_size):
                raise InputError(f"{target} exists already, and was left as it is; give the backup a new name.")
            with _scratch(target.parent) as scratch:
                _copy(source, scratch / FILE, f"The store in {data_dir}").replace(target)
        else:
            with _scratch(data_dir if os.access(data_dir, os.W_OK) else None) as scratch:
                with _copy(source, scratch / FILE, f"The store in {data_dir}").open("rb") as copy:
                    shutil.copyfileobj(copy, target)
                target.flush()


def restore(data_dir: Path, source: Path | IO[bytes]) -> Path | None:
    """Make a backup the store. Returns where the store that it replaces now lies, if there was one."""
    store = data_dir / FOLDER
    with _explained(f"Cannot restore into {data_dir}"):
        if isinstance(source, Path) and not source.is_file():
            raise InputError(f"The file {source} does not exist; check its name and folder.")
        # The workers of a server that was killed may still be storing their runs.
        with claim(data_dir, "server"), claim(data_dir, "worker", wait_s=10), _scratch(data_dir) as scratch:
            name = str(source) if isinstance(source, Path) else "What was sent"
            if not isinstance(source, Path):
                with (scratch / "sent").open("wb") as sent:
                    shutil.copyfileobj(source, sent)
                source = scratch / "sent"
            (scratch / FOLDER).mkdir(mode=0o700)
            copy = _copy(source, scratch / FOLDER / FILE, name)
            _give_to_owner(store if store.exists() else data_dir, copy, copy.parent, *data_dir.glob("*.lock"))
            replaced = store.rename(_free_name(data_dir)) if store.exists() else None
            copy.parent.rename(store)
    return replaced


def _copy(source: Path, target: Path, name: str) -> Path:
    """VACUUM INTO reads one snapshot. SQLite's backup call starts again at each write, and may never end."""
    target.touch(mode=0o600)  # it holds the ids of runs
    # On a read-only disk SQLite cannot make its files beside the database; without a log it does not need them.
    logged = source.with_name(f"{source.name}-wal").exists()
    way = "mode=ro" if logged or os.access(source.parent, os.W_OK) else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{source.absolute().as_uri()}?{way}", timeout=30, uri=True)) as database:
            if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'Cache'").fetchone():
                raise InputError(f"{name} is not a wwtp-sim store; nothing was changed.")
            database.execute("VACUUM INTO ?", (str(target),))
    except SQLITE_FAILURES as error:
        if is_damage(error):
            raise InputError(f"{name} is damaged, or is not a wwtp-sim store; nothing was changed.") from None
        raise
    with target.open("rb+") as copy:
        os.fsync(copy.fileno())  # VACUUM INTO does not wait for the disk
    return target


def _give_to_owner(model: Path, *paths: Path) -> None:
    """What root restores must stay writable for the user that the server runs as."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        owner = model.stat()
        for path in paths:
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _free_name(data_dir: Path) -> Path:
    stem = f"{FOLDER}-replaced-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (data_dir / (f"{stem}-{count}" if count else stem) for count in itertools.count())
    return next(name for name in names if not name.exists())


@contextmanager
def _scratch(parent: Path | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".wwtp-sim-", dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextmanager
def _explained(failure: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{failure}: {getattr(error, 'strerror', None) or error}.") from None
