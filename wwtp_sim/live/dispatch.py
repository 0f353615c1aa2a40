"""The web process's end of the line to the worker. It starts the worker again whenever that dies or hangs."""

import itertools
import logging
import subprocess
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import orjson

from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.jobs.process import STARTING_S, encode, kill_with_children, spawn
from wwtp_sim.live.options import ServerOptions

_TIMEOUT_S = 120.0
HUNG_S = 30.0
_RESTARTING = "The simulation worker is restarting; runs go on in a moment."
log = logging.getLogger(__name__)


class WorkerClient:
    def __init__(self, options: ServerOptions) -> None:
        self._options = options
        self._numbers = itertools.count(1)
        self._pending: dict[int, Future[tuple[int, bytes]]] = {}
        self._writing = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._spawned_at = time.monotonic()
        self._stopped = threading.Event()
        self.ready = threading.Event()
        self.failed_starts = 0
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def ask(self, name: str, /, **arguments: Any) -> dict[str, Any]:
        """Make one of the requests of `wwtp_sim.live.requests`. Raises `Refusal` with the worker's sentence."""
        return orjson.loads(self.ask_raw(name, arguments))

    def ask_raw(self, name: str, arguments: dict[str, Any], timeout_s: float = _TIMEOUT_S) -> bytes:
        """The reply as JSON, which a route can pass on without parsing it."""
        if not self.ready.is_set():
            raise Refusal(503, _RESTARTING)
        number = next(self._numbers)
        try:
            line = encode([number, name, arguments])
        except TypeError:
            raise InputError("The request holds text or a number that JSON cannot carry.") from None
        reply = self._pending[number] = Future()
        try:
            self._send(line, timeout_s)
            status, body = reply.result(timeout_s)
        except TimeoutError:
            raise Refusal(503, "The simulation worker is too busy to answer; please try again.") from None
        finally:
            del self._pending[number]
        if status != 200:
            raise Refusal(status, orjson.loads(body)["error"])
        return body

    def healthy(self, timeout_s: float = 2.0) -> bool:
        try:
            return bool(self.ask_raw("ping", {}, timeout_s))
        except Refusal:
            return False

    def close(self) -> None:
        """The worker stores every position and ends."""
        self._stopped.set()
        if (process := self._process) and process.stdin:
            with suppress(OSError):
                process.stdin.close()
            self._supervisor.join(5)
            kill_with_children(process.pid)

    def _send(self, line: bytes, timeout_s: float = -1) -> None:
        if not self._writing.acquire(timeout=timeout_s):
            raise TimeoutError
        try:
            if not ((process := self._process) and process.stdin):
                raise BrokenPipeError
            process.stdin.write(line)
            process.stdin.flush()
        except (OSError, ValueError):
            raise Refusal(503, _RESTARTING) from None
        finally:
            self._writing.release()

    def _supervise(self) -> None:
        while not self._stopped.is_set():
            self._spawned_at = time.monotonic()
            process = self._process = spawn("wwtp_sim.live.worker")
            with suppress(Refusal):
                self._send(encode(asdict(self._options) | {"data_dir": str(self._options.data_dir)}))
                self._send(encode([0, "ping", {}]))
            for line in process.stdout or ():
                if line.endswith(b"\n"):
                    self._deliver(*line.split(b" ", 2))
            was_ready = self.ready.is_set()
            self.ready.clear()
            kill_with_children(process.pid)
            with suppress(OSError), process:
                self._process = None
            for reply in list(self._pending.values()):
                if not reply.done():
                    reply.set_result((503, encode({"error": _RESTARTING})))
            if not self._stopped.is_set():
                log.error("The worker ended with status %s; starting it again.", process.returncode)
                self.failed_starts += not was_ready
                self._stopped.wait(0 if was_ready else 2)

    def _deliver(self, number: bytes, status: bytes, body: bytes) -> None:
        if int(number) == 0:
            self.ready.set()
        elif reply := self._pending.get(int(number)):
            reply.set_result((int(status), body))

    def _watch(self) -> None:
        """The ping goes from a thread of its own, since writing to a hung worker can itself block."""
        while not self._stopped.wait(HUNG_S / 6):
            process = self._process
            if process and not self.ready.is_set() and time.monotonic() - self._spawned_at > STARTING_S:
                log.error("The worker has not started within %g s.", STARTING_S)
                kill_with_children(process.pid)
            probe = threading.Thread(target=self.healthy, args=(2 * HUNG_S,), daemon=True)
            probe.start()
            probe.join(HUNG_S)
            if probe.is_alive() and process:
                log.error("The worker has not answered for %g s.", HUNG_S)
                kill_with_children(process.pid)
