"""How often one address may ask. A whole class may share an address, so the limits are generous."""

import threading
import time

import flask

from wwtp_sim.core.errors import Refusal

_BURST_S = 20  # a hundred pages that load at once ask for this many seconds' worth
# Each leaves a new record in the store.
_STORING = (
    *("api.create", "page.copy", "page.save", "page.link"),
    *("assignments.create", "assignments.join", "assignments.hand_in"),
)
_STORING_SHARE = 0.05
# Programs in lock step ask as fast as they are answered, so they have an allowance apart from the pages'.
_STEPPING, _STEPPING_SHARE = ("api.seen", "api.step"), 5
_MOST_ADDRESSES = 10_000


class TokenBucket:
    """One for each address."""

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second, self._burst = per_second, max(burst, 1.0)
        self._used: dict[str, tuple[float, float]] = {}  # how much, and when
        self._lock = threading.Lock()

    def take(self, address: str) -> bool:
        with self._lock:
            now = time.monotonic()
            used, at = self._used.pop(address, (0.0, now))
            used = max(used - (now - at) * self._per_second, 0.0)
            allowed = used + 1 <= self._burst
            self._used[address] = used + allowed, now
            if len(self._used) > _MOST_ADDRESSES:
                del self._used[next(iter(self._used))]  # the one that has been quiet longest
        return allowed

    def give_back(self, address: str) -> None:
        with self._lock:
            used, at = self._used.get(address, (1.0, time.monotonic()))
            self._used[address] = used - 1, at


class RateGuard:
    def __init__(self, per_second: float) -> None:
        self._all = TokenBucket(per_second, per_second * _BURST_S)
        self._storing = TokenBucket(per_second * _STORING_SHARE, per_second * _STORING_SHARE * _BURST_S)
        self._stepping = TokenBucket(per_second * _STEPPING_SHARE, per_second * _STEPPING_SHARE * _BURST_S)

    def check(self) -> None:
        address, endpoint = flask.request.remote_addr or "", flask.request.endpoint
        if endpoint == "api.health":
            return
        bucket = self._stepping if endpoint in _STEPPING else self._all
        if not bucket.take(address) or (endpoint in _STORING and not self._storing.take(address)):
            raise Refusal(429, "Too many requests come from this address; please slow down.")
