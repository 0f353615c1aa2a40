"""The web process's way to the runs: which worker has each, how many there may be, and replacing a lost worker."""

import itertools
import logging
import math
import secrets
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import Any

from wwtp_sim.core.codec import decode, encode
from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs.process import STARTING_S, Child, encode_request
from wwtp_sim.live import requests
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.requests import R, Request
from wwtp_sim.live.warmup import compiled_apart
from wwtp_sim.storage.runs import RunRecords

_TIMEOUT_S = 120.0
HUNG_S = 30.0
_RESTARTING = "The simulation worker is restarting; runs go on in a moment."
log = logging.getLogger(__name__)


class Dispatcher:
    """Every request passes here, so the limits on runs hold for all workers together."""

    def __init__(self, options: ServerOptions, records: RunRecords, workers: list["WorkerProcess"]) -> None:
        self.records, self._options, self.workers = records, options, workers
        self._asked_at: dict[str, float] = {}  # of the runs that have a place in memory
        self._asking: Counter[str] = Counter()  # requests under way
        self._lock = threading.Lock()

    def ask(self, run: str, request: Request[R]) -> R:
        return decode(self.ask_raw(run, request))

    def ask_raw(self, run: str, request: Request[Any]) -> bytes:
        """The reply as JSON, which a route can pass on without parsing it."""
        if run not in self._asked_at:
            self.records.position(run)  # an id that leads nowhere must take no place
        self._enter(run, self._options.places)
        try:
            return self._worker(run).exchange(run, request)
        finally:
            self._leave(run)

    def create(self, request: Request[None]) -> str:
        """The id of a new run, drawn so that it falls to the ready worker with the fewest runs awake."""
        loads = Counter(map(self._worker, self._awake()))
        worker = min(self.workers, key=lambda worker: (not worker.ready.is_set(), loads[worker]))
        while self._worker(run := secrets.token_urlsafe(18)) is not worker:
            pass
        self._enter(run, self._options.capacity)
        created = False
        try:
            worker.exchange(run, request)
            created = True
        finally:
            self._leave(run, keep_place=created)
        return run

    def healthy(self) -> bool:
        try:
            return all(worker.exchange("", requests.ping(), 2.0) for worker in self.workers)
        except Refusal:
            return False

    def _worker(self, run: str) -> "WorkerProcess":
        return self.workers[self._options.worker_of(run)]

    def _awake(self) -> list[str]:
        since = time.monotonic() - self._options.idle_s
        return [run for run, at in self._asked_at.copy().items() if at >= since]

    def _enter(self, run: str, most_awake: int) -> None:
        evicted = ""
        with self._lock:
            if run not in self._asked_at:
                if len(self._awake()) >= most_awake:
                    capacity = self._options.capacity
                    raise Refusal(429, f"Sorry, all {capacity} places are taken; please try again in a minute.")
                if len(self._asked_at) >= self._options.places:
                    del self._asked_at[evicted := min(self._asked_at, key=self._asked_at.__getitem__)]
            self._asked_at[run] = math.inf
            self._asking[run] += 1
        if evicted:
            with suppress(Refusal):
                self._worker(evicted).exchange(evicted, requests.drop(), 1.0)

    def _leave(self, run: str, keep_place: bool = True) -> None:
        with self._lock:
            self._asking[run] -= 1
            if not self._asking[run]:
                del self._asking[run]
                self._asked_at[run] = time.monotonic()
                if not keep_place:
                    del self._asked_at[run]


class WorkerProcess:
    """It is started again whenever it dies or hangs. A request is `[number, run] TAB JSON`."""

    def __init__(self, options: ServerOptions, index: int, compiled: list[str]) -> None:
        self._start, self._compiled = encode([vars(options) | {"data_dir": str(options.data_dir)}, index]), compiled
        self._numbers = itertools.count(1)
        self._pending: dict[int, SimpleQueue[tuple[int, bytes]]] = {}
        self.child: Child | None = None
        self._spawned_at = time.monotonic()
        self._stopped, self.ready = threading.Event(), threading.Event()
        self.failed_starts = 0
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def exchange(self, run: str, request: Request[Any], timeout_s: float = _TIMEOUT_S) -> bytes:
        """The reply as JSON. Raises `Refusal` with the worker's sentence."""
        number = next(self._numbers)
        reply = self._pending[number] = SimpleQueue()
        try:
            if not (self.ready.is_set() and (child := self.child)):
                raise BrokenPipeError
            child.send(_message(number, run, request), timeout_s)
            status, body = reply.get(timeout=timeout_s)
        except (Empty, TimeoutError):
            raise Refusal(503, "The simulation worker is too busy to answer; please try again.") from None
        except OSError:
            raise Refusal(503, _RESTARTING) from None
        finally:
            del self._pending[number]
        if status != 200:
            raise Refusal(status, decode(body))
        return body

    def ping(self, timeout_s: float = 2 * HUNG_S) -> None:
        with suppress(Refusal):
            self.exchange("", requests.ping(self._compiled), timeout_s)

    def close(self) -> None:
        """The worker stores every position and ends."""
        self._stopped.set()
        if child := self.child:
            threading.Thread(target=child.hang_up, daemon=True).start()  # it blocks if the worker hangs
            self._supervisor.join(5)
            child.process.kill()

    def _supervise(self) -> None:
        while not self._stopped.is_set():
            self._spawned_at = time.monotonic()
            with closing(Child("wwtp_sim.live.worker")) as self.child:
                with suppress(OSError):
                    self.child.send(self._start)
                    self.child.send(_message(0, "", requests.ping()))
                for message in self.child:
                    self._deliver(*message.split(b" ", 2))
                was_ready = self.ready.is_set()
                self.ready.clear()
            for reply in list(self._pending.values()):
                reply.put((503, encode(_RESTARTING)))
            if not self._stopped.is_set():
                log.error("The worker ended with status %s; starting it again.", self.child.process.returncode)
                self.failed_starts += not was_ready
                self._stopped.wait(0 if was_ready else 2)

    def _deliver(self, number: bytes, status: bytes, body: bytes) -> None:
        if int(number) == 0:
            self.ready.set()
            threading.Thread(target=self.ping, daemon=True).start()
        elif reply := self._pending.get(int(number)):
            reply.put((int(status), body))

    def _watch(self) -> None:
        """The ping goes from a thread of its own, since writing to a hung worker can itself block."""
        while not self._stopped.wait(HUNG_S / 6):
            child = self.child
            if child and not self.ready.is_set() and time.monotonic() - self._spawned_at > STARTING_S:
                log.error("The worker has not started within %g s.", STARTING_S)
                child.process.kill()
            (probe := threading.Thread(target=self.ping, daemon=True)).start()
            probe.join(HUNG_S)
            if probe.is_alive() and child:
                log.error("The worker has not answered for %g s.", HUNG_S)
                child.process.kill()


def start_workers(options: ServerOptions) -> list[WorkerProcess]:
    """Each compiles the first plant itself. One job compiles the others for all, and a ping then tells of each."""
    compiled: list[str] = []
    workers = [WorkerProcess(options, index, compiled) for index in range(options.workers)]

    def announce() -> None:
        workers[0].ready.wait()
        for kind in compiled_apart():
            compiled.append(kind)
            for worker in workers:
                worker.ping(1.0)

    threading.Thread(target=announce, daemon=True).start()
    return workers


def _message(number: int, run: str, request: Request[Any]) -> bytes:
    return b"\t".join([encode([number, run]), encode_request(request)])
