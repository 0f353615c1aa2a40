"""What visitors keep: saved runs, which are private, and links, which give anyone a copy. Neither ever expires."""

import hashlib
import secrets
import time
from typing import Any, TypedDict

from wwtp_sim.core.codec import encode
from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.storage.store import Store, pack

MOST_SAVED = 200  # for each visitor
LONGEST_NAME = 100
QUOTA_SHARE = 0.9  # the rest stays free for live runs
_NO_SUCH_RUN = "You have no such saved run."
Written = dict[str, Any]  # a scenario, laid out as in its file


class Snapshot(TypedDict):
    """A run's scenario with all its events, and the time that it has reached: enough to make a copy."""

    scenario: Written
    time_h: float
    speed: float


class SavedRuns:
    def __init__(self, store: Store) -> None:
        self._store = store

    def entries(self, visitor: str) -> list[dict[str, Any]]:
        """`id`, `name`, `plant`, `time_h` and `saved_at` of each, the newest first."""
        return self._store.get(f"shelf:{_owner(visitor)}") or []

    def save(self, visitor: str, name: object, snapshot: Snapshot) -> str:
        if not isinstance(name, str) or not 0 < len(name.strip()) <= LONGEST_NAME:
            raise InputError(f"A saved run needs a name of 1 to {LONGEST_NAME} characters.")
        saved_id, plant = secrets.token_hex(8), snapshot["scenario"]["plant"]["kind"]
        entry = {"id": saved_id, "name": name.strip(), "plant": plant, "time_h": snapshot["time_h"]}
        packed = pack(snapshot)
        with self._store.transaction():
            entries = self.entries(visitor)
            if len(entries) >= MOST_SAVED:
                raise Refusal(409, f"You have {MOST_SAVED} saved runs, which is the limit; delete one first.")
            self._store.set(f"saved:{_owner(visitor)}:{saved_id}", packed)
            self._store.set(f"shelf:{_owner(visitor)}", [entry | {"saved_at": time.time()}, *entries])
            self._store.check_room(QUOTA_SHARE)
        return saved_id

    def open(self, visitor: str, saved_id: object) -> Snapshot:
        return self._store.require(f"saved:{_owner(visitor)}:{saved_id}", _NO_SUCH_RUN)

    def delete(self, visitor: str, saved_id: object) -> None:
        with self._store.transaction():
            entries = self.entries(visitor)
            kept = [entry for entry in entries if entry["id"] != saved_id]
            if len(kept) == len(entries):
                raise Refusal(404, _NO_SUCH_RUN)
            self._store.set(f"shelf:{_owner(visitor)}", kept)
            self._store.delete(f"saved:{_owner(visitor)}:{saved_id}")

    def link(self, snapshot: Snapshot) -> str:
        """The same snapshot gives the same token, so sharing twice stores once."""
        token = hashlib.sha256(encode(snapshot)).hexdigest()[:24]
        packed = pack(snapshot)
        with self._store.transaction():
            self._store.set(f"link:{token}", packed)
            self._store.check_room(QUOTA_SHARE)
        return token

    def follow(self, token: str) -> Snapshot:
        return self._store.require(f"link:{token}", "This link leads to no run on this server; it may be cut short.")


def _owner(visitor: str) -> str:
    """The store holds a hash, so a backup does not give away anyone's cookie."""
    return hashlib.sha256(visitor.encode()).hexdigest()[:32]
