"""A worker process: one loop that answers requests, gives long work its slices, and paces its runs.

All of that happens in turns, each on behalf of one run. A turn that takes too long keeps its thread and its run to
itself, and a new thread carries the loop on. So nothing needs to know beforehand which step will be slow.
"""

import gc
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple

from wwtp_sim.catalog import DEFAULT_KIND
from wwtp_sim.core.codec import decode, encode
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.jobs.process import parent_channel
from wwtp_sim.live import program  # noqa: F401  (it declares requests)
from wwtp_sim.live.host import Host, Task
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.requests import Request
from wwtp_sim.live.run import Work
from wwtp_sim.live.warmup import warm
from wwtp_sim.storage.store import claim

_TICK_S, _WAITING_TICK_S = 0.5, 0.003  # a run also catches up before each request, and steps come cheaper together
_MOST_SERVED = 20  # requests in a row; between two runs only two, so that a flood of them costs no pace
_TASKS_S = 0.02  # of long work between two rounds of the runs
_OVERDUE_S = 0.015  # a turn that is seen twice, this long apart, is left behind
ENDLESS_S = 300.0  # one that lasts this long can be stopped only with its process
log = logging.getLogger(__name__)


class _Turn(NamedTuple):
    run: str
    act: Callable[[], bool]  # True if it had work to do


class Worker:
    def __init__(self, host: Host, inbox: "SimpleQueue[bytes]", send: Callable[[bytes], None]) -> None:
        """An empty message in `inbox` ends it."""
        self._host, self._inbox, self._send = host, inbox, send
        self._turns = self._schedule()  # a generator, so that any thread can go on where another left off
        self._turn: _Turn | None = None
        self._working = False  # the last turn had work
        self._handing_over, self._ended = threading.Lock(), threading.Event()

    def run(self) -> None:
        (leader := threading.Thread(target=self._lead, daemon=True)).start()
        seen = None
        while not self._ended.wait(_OVERDUE_S):
            with self._handing_over:
                if seen is not None and self._turn is seen:
                    self._host.set_aside(seen.run, leader)
                    self._turn, self._working = None, True
                    (leader := threading.Thread(target=self._lead, daemon=True)).start()
                seen = self._turn
            if self._host.longest_overdue_s() > ENDLESS_S:
                log.error("A run has been in one step for %g s.", ENDLESS_S)
                os._exit(1)

    def _lead(self) -> None:
        try:
            for turn in self._turns:
                self._turn = turn
                working = turn.act()
                with self._handing_over:
                    if self._turn is not turn:
                        return
                    self._turn, self._working = None, working
        except (EOFError, OSError):  # the server has gone
            pass
        except Exception:
            log.exception("The worker's loop failed")
        self._ended.set()

    def _schedule(self) -> Iterator[_Turn]:
        host, queue, pace_at = self._host, self._host.tasks, 0.0
        while True:
            began, working = time.monotonic(), False
            host.tidy(began)
            # The tasks that have had least go first, so short work never queues behind long replays.
            for task in sorted([queue.popleft() for _ in range(len(queue))], key=lambda task: task.slices):
                if working and time.monotonic() > began + _TASKS_S:
                    queue.append(task)
                    continue
                yield _Turn(task.run, partial(host.advance, task))
                if self._working:
                    working = True
                    yield from self._requests()
            if began >= pace_at:
                pace_at = began + _TICK_S
                for session in list(host.sessions.values()):
                    yield _Turn(session.id, partial(host.pace, session))
                    if self._working:  # it is behind
                        pace_at = began
                    if not self._inbox.empty():
                        yield from self._requests(most=2)
            waiting = bool(queue)
            until = began if working else min(pace_at, began + _WAITING_TICK_S) if waiting else pace_at
            yield from self._requests()
            while (left := until - time.monotonic()) > 0 and (waiting or not queue):
                yield from self._requests(left)

    def _requests(self, timeout: float = 0.0, most: int = _MOST_SERVED) -> Iterator[_Turn]:
        for _served in range(most):
            if not timeout and self._inbox.empty():
                return
            try:
                message = self._inbox.get(timeout=timeout or None)
            except Empty:
                return
            if not message:
                raise EOFError
            tab = message.index(b"\t")
            (number, run), body = decode(message[:tab]), memoryview(message)[tab + 1 :]  # a long one is not copied
            yield _Turn(run, partial(self._host.advance, Task(run, self._answer(number, run, body))))
            timeout = 0.0

    def _answer(self, number: int, run: str, body: memoryview) -> Work[None]:
        try:
            if session := self._host.sessions.get(run):
                self._host.pace(session)
            status, reply = 200, encode((yield from Request(**decode(body)).answer(self._host, run)))
        except (InputError, SimulationError) as error:
            status, reply = getattr(error, "status", 400), encode(str(error))
        except Exception:
            log.exception("A request failed")
            status, reply = 500, encode("The server met an internal error; other runs are not affected.")
        self._send(b" ".join([b"%d %d" % (number, status), reply]))


def main() -> None:
    parent, inbox, started = parent_channel(), SimpleQueue[bytes](), threading.Event()

    def read() -> None:
        for message in parent:
            inbox.put(message)
        if not started.is_set():
            os._exit(0)
        inbox.put(b"")

    threading.Thread(target=read, daemon=True).start()
    given, index = decode(inbox.get())
    options = ServerOptions(**given | {"data_dir": Path(given["data_dir"])})
    warm(DEFAULT_KIND)
    with claim(options.data_dir, "worker", wait_s=30, shared=True):
        host = Host(options, index, {DEFAULT_KIND})
        gc.freeze()  # numba's many objects would make every full collection a visible pause
        sys.setswitchinterval(0.0005)
        started.set()
        Worker(host, inbox, parent.send).run()
        host.close()
    os._exit(0)


if __name__ == "__main__":
    main()
