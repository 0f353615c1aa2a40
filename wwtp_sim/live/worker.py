"""The worker process: one loop that answers requests, gives long work its slices, and paces every run.

A request is a line `[number, name, arguments]`, and its reply a line `NUMBER STATUS JSON`.
"""

import gc
import logging
import os
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

import orjson

from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.jobs.process import child_streams, encode, kill_with_children
from wwtp_sim.live.host import Host
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.requests import REQUESTS
from wwtp_sim.live.run import Work
from wwtp_sim.live.warmup import Warmup
from wwtp_sim.storage.store import claim

_TICK_S, _WAITING_TICK_S = 0.025, 0.003
_MOST_SERVED = 20  # requests between two slices, so that a flood of them cannot stop the runs
_TASKS_S = 0.02  # of long work between two rounds of the runs
log = logging.getLogger(__name__)


@dataclass
class _Task:
    work: Work[None]
    slices: int = 0


class Worker:
    def __init__(self, host: Host, inbox: "SimpleQueue[bytes]", outgoing: IO[bytes]) -> None:
        self._host, self._inbox, self._outgoing = host, inbox, outgoing
        self._tasks: list[_Task] = []

    def run(self) -> None:
        while True:
            began = time.monotonic()
            working = self._advance_tasks() | self._pace_runs()
            self._host.tidy(began)
            waiting = self._tasks or self._host.chores
            until = began + (0 if working else _WAITING_TICK_S if waiting else _TICK_S)
            self._serve()
            while (left := until - time.monotonic()) > 0 and (waiting or not (self._tasks or self._host.chores)):
                self._serve(left)

    def _advance_tasks(self) -> bool:
        """The tasks that have had least go first, so short work never queues behind long replays."""
        tasks = sorted([*self._tasks, *map(_Task, self._host.chores)], key=lambda task: task.slices)
        self._tasks, self._host.chores = [], []
        working, until = False, time.monotonic() + _TASKS_S
        for task in tasks:
            if working and time.monotonic() > until:
                self._tasks.append(task)
            elif self._advance(task):
                working = True
                self._serve()
        return working

    def _pace_runs(self) -> bool:
        working = False
        for session in list(self._host.sessions.values()):
            working |= self._host.pace(session, time.monotonic())
            self._serve()
        return working

    def _serve(self, timeout: float = 0.0) -> None:
        for _ in range(_MOST_SERVED):
            if not timeout and self._inbox.empty():
                return
            try:
                line = self._inbox.get(timeout=timeout or None)
            except Empty:
                return
            if not line:
                raise EOFError
            self._advance(_Task(self._answer(*orjson.loads(line))))
            timeout = 0.0

    def _advance(self, task: _Task) -> bool:
        working = next(task.work, None)
        if working is not None:
            task.slices += working
            self._tasks.append(task)
        return bool(working)

    def _answer(self, number: int, name: str, arguments: dict[str, Any]) -> Work[None]:
        try:
            status, reply = 200, encode((yield from REQUESTS[name](self._host, **arguments)))
        except (InputError, SimulationError) as error:
            status, reply = getattr(error, "status", 400), encode({"error": str(error)})
        except Exception:
            log.exception("The request %s failed", name)
            status, reply = 500, encode({"error": "The server met an internal error; other runs are not affected."})
        self._outgoing.write(b"%d %d %b" % (number, status, reply))
        self._outgoing.flush()


def main() -> None:
    incoming, outgoing = child_streams()
    given = orjson.loads(incoming.readline())
    inbox: SimpleQueue[bytes] = SimpleQueue()
    started = threading.Event()

    def read() -> None:
        for line in incoming:
            if line.endswith(b"\n"):
                inbox.put(line)
        if not started.is_set():
            os._exit(0)
        inbox.put(b"")

    threading.Thread(target=read, daemon=True).start()
    options = ServerOptions(**given | {"data_dir": Path(given["data_dir"])})
    ready_plants = Warmup().ready
    lock = claim(options.data_dir, "worker", wait_s=30)  # that of a killed server may still be storing its runs
    host = Host(options, ready_plants)
    gc.freeze()  # numba's many objects would make every full collection a visible pause
    sys.setswitchinterval(0.001)
    started.set()
    try:
        Worker(host, inbox, outgoing).run()
    except (EOFError, BrokenPipeError):
        host.close()
    lock.close()
    kill_with_children(os.getpid())


if __name__ == "__main__":
    main()
