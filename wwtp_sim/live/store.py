"""What outlives a process: JSON records in diskcache, never pickled and never evicted."""

import logging
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import diskcache
import orjson
from diskcache.core import MODE_RAW, UNKNOWN

from wwtp_sim.live.refusal import Refusal

VERSION = 1
log = logging.getLogger(__name__)


class _JsonDisk(diskcache.Disk):
    """Every value sits in the database itself, so a write is whole or absent.

    diskcache's own JSONDisk still unpickles a row that is marked as a pickle (CVE-2025-69872).
    """

    def get(self, key: Any, raw: bool) -> Any:
        return key if raw else ""

    def store(self, value: Any, read: bool, key: Any = UNKNOWN) -> tuple[int, int, None, bytes]:
        return 0, MODE_RAW, None, zlib.compress(orjson.dumps({"version": VERSION, "record": value}), 1)

    def fetch(self, mode: int, filename: Any, value: Any, read: bool) -> Any:
        try:
            content = orjson.loads(zlib.decompress(value)) if mode == MODE_RAW else None
        except (zlib.error, orjson.JSONDecodeError, TypeError):
            content = None
        if not isinstance(content, dict) or "record" not in content:
            raise Refusal(409, "This stored record is damaged, and was left as it is.")
        if content.get("version") != VERSION:
            raise Refusal(409, "This record was stored by a later release, and was left as it is.")
        return content["record"]


class Store:
    def __init__(self, data_dir: Path, quota_bytes: int) -> None:
        self.quota_bytes = quota_bytes
        with _explained():
            (data_dir / "store").mkdir(mode=0o700, parents=True, exist_ok=True)
            self._cache = diskcache.Cache(
                str(data_dir / "store"), timeout=5, disk=_JsonDisk,
                eviction_policy="none", cull_limit=0, sqlite_mmap_size=0, sqlite_cache_size=256,
            )  # fmt: skip

    def get(self, key: str) -> Any:
        """The record, or None."""
        with _explained():
            return self._cache.get(key)

    def set(self, key: str, record: Any) -> None:
        with _explained():
            self._cache.set(key, record)

    def delete(self, key: str) -> None:
        with _explained():
            self._cache.delete(key)

    def keys(self, prefix: str) -> list[str]:
        with _explained():
            return [key for key in self._cache if isinstance(key, str) and key.startswith(prefix)]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All writes inside take effect, or none."""
        with _explained():
            try:
                with self._cache.transact():
                    yield
            except sqlite3.Error:
                self._cache.close()  # a failed commit leaves the connection in the transaction
                raise

    def check_room(self, share: float = 1.0) -> None:
        """Refuse once the store fills this share of its quota. Inside a transaction, that undoes its writes."""
        with _explained():
            pages, free, size = (
                self._cache._sql(f"PRAGMA {name}").fetchone()[0]  # Cache.volume also counts the freed pages
                for name in ("page_count", "freelist_count", "page_size")
            )
        if (pages - free) * size > share * self.quota_bytes:
            raise Refusal(409, "The server's storage quota is used up, so nothing new was stored; nothing was lost.")

    def close(self) -> None:
        self._cache.close()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError, diskcache.Timeout) as error:
        log.error("The store failed: %r", error)
        raise Refusal(409, f"The server's store {_cause(error)}, so this was not stored or read.") from error


def _cause(error: Exception) -> str:
    text = str(error).lower()
    if isinstance(error, diskcache.Timeout) or "locked" in text:
        return "is busy"
    if "full" in text or "no space" in text:
        return "is on a full disk"
    if any(word in text for word in ("readonly", "read-only", "permission", "unable to open")):
        return "is read-only"
    return "is damaged" if "malformed" in text or "not a database" in text else "cannot use its disk, which may be full"
