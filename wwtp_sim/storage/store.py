"""What outlives a process: JSON records in diskcache, never pickled and never evicted."""

import errno
import logging
import secrets
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import diskcache

from wwtp_sim.core.codec import decode, encode
from wwtp_sim.core.errors import InputError, Refusal

VERSION = 1
FOLDER, FILE = "store", diskcache.core.DBNAME
_PLAIN = diskcache.core.MODE_RAW
_PRAGMAS = {"sqlite_mmap_size": 0, "sqlite_cache_size": 256, "sqlite_journal_size_limit": 2**23}
# SQLite's complaint about a damaged table quotes the damage, which Python may then fail to decode.
SQLITE_FAILURES = (sqlite3.Error, UnicodeDecodeError)
_FAILURES = (*SQLITE_FAILURES, OSError, diskcache.Timeout)
_FULL, _READ_ONLY = "is on a full disk", "is read-only"
_SQLITE_CAUSES = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: "is read-only or out of reach",
    sqlite3.SQLITE_BUSY: "is busy",
}
_SYSTEM_CAUSES = {errno.ENOSPC: _FULL, errno.EROFS: _READ_ONLY, errno.EACCES: _READ_ONLY}
_LOG_EVERY_S = 60.0
_PROBE = bytes(2**15)  # more than an ordinary new run writes
_PAGE = 4096  # bytes
log = logging.getLogger(__name__)


class StoreFailure(Refusal):
    def __init__(self, cause: str) -> None:
        super().__init__(409, f"The server's store {cause}, so this could not be done; please tell whoever runs it.")
        self.cause = cause


def pack(record: Any) -> bytes:
    """A record as it is stored. Pack a large one ahead, so that its transaction is short."""
    return zlib.compress(encode({"version": VERSION, "record": record}), 1)


def _unpack(mode: int, value: Any) -> Any:
    try:
        content = decode(zlib.decompress(value)) if mode == _PLAIN else None
    except (zlib.error, ValueError, TypeError):
        content = None
    if not isinstance(content, dict) or "record" not in content:
        raise Refusal(409, "This stored record is damaged, and was left as it is.")
    if content.get("version") != VERSION:
        raise Refusal(409, "This record was stored by a later release, and was left as it is.")
    return content["record"]


class _JsonDisk(diskcache.Disk):
    """Every value sits in the database itself, so a write is whole or absent.

    diskcache's own JSONDisk still unpickles a row that is marked as a pickle (CVE-2025-69872).
    """

    def get(self, key: Any, raw: bool) -> Any:
        return key if raw else ""

    def store(self, value: Any, read: bool, key: Any = None) -> tuple[int, int, None, bytes]:
        return 0, _PLAIN, None, value if isinstance(value, bytes) else pack(value)

    def fetch(self, mode: int, filename: Any, value: Any, read: bool) -> Any:
        return _unpack(mode, value)


class Store:
    """On a full or read-only disk it still reads, and it writes again as soon as it can."""

    def __init__(self, data_dir: Path, quota_bytes: int) -> None:
        """Raises `StoreFailure` if the store can be neither written nor read."""
        self.quota_bytes = quota_bytes
        self._folder = data_dir.absolute() / FOLDER
        self._opened: diskcache.Cache | None = None
        self._probe: sqlite3.Connection | None = None  # it does not wait for a lock
        self._writing = threading.RLock()
        self._logged_at = -_LOG_EVERY_S
        self.get("")

    def get(self, key: str) -> Any:
        """The record, or None."""
        try:
            with self._explained():
                return self._cache.get(key)
        except StoreFailure:
            for way in ("mode=ro", "immutable=1"):  # the second needs no file beside the database
                with suppress(*SQLITE_FAILURES):
                    return self._read_only(key, way)
            raise

    def require(self, key: str, missing: str) -> Any:
        """The record, or a refusal with the sentence `missing`."""
        if (record := self.get(key)) is None:
            raise Refusal(404, missing)
        return record

    def set(self, key: str, record: Any) -> None:
        with self.transaction():
            self._cache.set(key, record)

    def delete(self, key: str) -> None:
        with self.transaction():
            self._cache.delete(key)

    def set_erasable(self, key: str, record: Any) -> None:
        """For what `erase` must leave no trace of. `get_erasable` reads it.

        SQLite moves the first page's worth of a row about, and may leave copies behind. The rest lies in pages of its
        own, which are overwritten whole. So the record follows a filler that cannot be compressed.
        """
        self.set(key, [secrets.token_hex(_PAGE), record])

    def get_erasable(self, key: str) -> Any:
        return (self.get(key) or [None, None])[1]

    def erase(self, keys: Iterable[str]) -> None:
        """Delete, and overwrite what is freed. The write-ahead log holds it still, until `empty_log`."""
        with self.transaction():
            self._cache._sql("PRAGMA secure_delete = ON")
            for key in keys:
                self._cache.delete(key)

    def empty_log(self) -> bool:
        """False while something, such as a backup, still reads the store as it was."""
        with suppress(*SQLITE_FAILURES), closing(sqlite3.connect(self._folder / FILE, 0.2)) as database:
            return not database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        return False

    def keys(self, prefix: str) -> list[str]:
        with self._explained():
            return [key for key in self._cache if isinstance(key, str) and key.startswith(prefix)]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All writes inside take effect, or none."""
        with self._writing, self._explained():
            cache = self._cache
            try:
                with cache.transact():
                    yield
            except sqlite3.Error:
                cache._con.rollback()  # after a failed commit, diskcache leaves the transaction open
                raise

    def is_free(self) -> bool:
        """Whether a write would start at once."""
        if not self._writing.acquire(blocking=False):
            return False
        try:
            self._probe = self._probe or sqlite3.connect(self._folder / FILE, 0, check_same_thread=False)
            return bool(self._probe.executescript("BEGIN IMMEDIATE; ROLLBACK"))
        except SQLITE_FAILURES:
            return False
        finally:
            self._writing.release()

    def check_room(self, share: float = 1.0) -> None:
        """Refuse once the store fills this share of its quota. Inside a transaction, that undoes its writes."""
        with self._explained():
            pages, free, size = (
                self._cache._sql(f"PRAGMA {name}").fetchone()[0]  # Cache.volume also counts the freed pages
                for name in ("page_count", "freelist_count", "page_size")
            )
        if (pages - free) * size > share * self.quota_bytes:
            raise Refusal(409, "The server's storage quota is used up, so nothing new was stored; nothing was lost.")

    def why_unwritable(self) -> str:
        """Why a new run would be refused, or nothing. Only a write can tell."""
        time.sleep(0.01)  # anyone may ask, and a flood of these must leave the store to other writers
        try:
            with self.transaction():
                self.set("probe", _PROBE)
                self.check_room()
            self.delete("probe")
        except Refusal as refusal:
            return refusal.cause if isinstance(refusal, StoreFailure) else "has used up its quota"
        return ""

    def close(self) -> None:
        for opened in (self._opened, self._probe):
            if opened is not None:
                opened.close()

    @property
    def _cache(self) -> diskcache.Cache:
        """Opening writes, so it is tried again until it succeeds."""
        if self._opened is None:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            try:
                self._opened = diskcache.Cache(
                    str(self._folder), timeout=5, disk=_JsonDisk, eviction_policy="none", cull_limit=0, **_PRAGMAS
                )
            except (AttributeError, TypeError) as error:  # diskcache trusts its table of settings
                raise sqlite3.OperationalError("its settings cannot be read") from error
        return self._opened

    def _read_only(self, key: str, way: str) -> Any:
        with closing(sqlite3.connect(f"{(self._folder / FILE).as_uri()}?{way}", uri=True)) as database:
            row = database.execute("SELECT mode, value FROM Cache WHERE key = ? AND raw", (key,)).fetchone()
        return row and _unpack(*row)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            cause = _cause(error)
            if time.monotonic() - self._logged_at > _LOG_EVERY_S:
                self._logged_at = time.monotonic()
                log.error("The store in %s %s (%s).", self._folder, cause, error.__context__ or error)
            raise StoreFailure(cause) from error


def is_damage(error: BaseException | None) -> bool:
    """The statements are sound, so a plain error means a spoilt table. One about text that is no UTF-8 has no code."""
    if (code := getattr(error, "sqlite_errorcode", None)) is None:
        return isinstance(error, sqlite3.OperationalError | UnicodeDecodeError)
    spoilt = sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT
    return code & 0xFF in spoilt


def _cause(error: BaseException | None) -> str:
    """The first failure may hide behind a failed rollback, or behind diskcache's Timeout."""
    first = None
    while error is not None:
        if isinstance(error, OSError) and error.errno in _SYSTEM_CAUSES:
            return _SYSTEM_CAUSES[error.errno]
        if cause := _SQLITE_CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF):
            return cause
        first, error = error if isinstance(error, SQLITE_FAILURES) else first, error.__context__
    return "is damaged" if is_damage(first) else "cannot use its disk, which may be full"


def claim(data_dir: Path, role: str, wait_s: float = 0.0, shared: bool = False) -> ExitStack:
    """Be the only process in this role on the directory, or one of those that share it, until the result is closed.

    The lock is an open SQLite transaction, which ends with its process on every platform.
    """
    held = ExitStack()
    with suppress(OSError):  # the store will say what is wrong with the directory
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        lock = held.enter_context(closing(sqlite3.connect(data_dir / f"{role}.lock", wait_s, isolation_level=None)))
        lock.execute("PRAGMA journal_mode = OFF")  # so that it needs no room on the disk
        lock.execute("BEGIN" if shared else "BEGIN EXCLUSIVE")
        lock.execute("SELECT 1 FROM sqlite_master")
    except sqlite3.Error as error:
        held.close()
        # Any other failure means that nothing can be written here, so there is nothing to protect.
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"Another wwtp-sim {role} is using {data_dir}; stop it, or choose another --data-dir."
            ) from None
    return held
