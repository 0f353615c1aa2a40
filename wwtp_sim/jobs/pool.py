"""The one way to run finite work apart: in processes of low priority, with progress, a time limit and cancel.

The standard pools cannot cancel running work, lose all of it when one process dies, and leak their semaphores when
they are killed. This one has only pipes.
"""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any, Concatenate, Literal, ParamSpec

from wwtp_sim.core.codec import decode, encode
from wwtp_sim.core.cores import lower_priority
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.jobs.process import Channel, Child, encode_request, parent_channel

P = ParamSpec("P")
State = Literal["waiting", "running", "done", "failed", "cancelled"]
Progress = Callable[..., None]  # takes the share that is done, and optionally a message
Json = dict[str, Any]  # a table among a job's arguments, or as its result
_IDLE_S = 60.0  # a process stays this long for the next task, then gives its memory back
_REPORT_S = 0.1
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Call:
    """A module-level function and its arguments, which like its result must be JSON."""

    module: str
    name: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def __call__(self, *first: Any) -> Any:
        return getattr(import_module(self.module), self.name)(*first, *self.arguments, **self.keywords)


def call(function: Callable[Concatenate[Progress, P], object], /, *arguments: P.args, **keywords: P.kwargs) -> Call:
    return Call(function.__module__, function.__name__, arguments, keywords)


@dataclass(frozen=True)
class Report:
    state: State
    share: float
    message: str
    value: Any = None


class Task:
    def __init__(self, call: Call) -> None:
        self.call, self.ended = call, threading.Event()
        self.state: State = "waiting"
        self.share, self.message = 0.0, ""  # of the progress, or why it failed
        self.value: Any = None
        self.runner: Child | None = None
        self._lock = threading.Lock()

    def stop(self, state: State = "cancelled", message: str = "") -> None:
        """End it now, with its process if it has one."""
        with self._lock:
            if not self.ended.is_set():
                if self.runner:
                    self.runner.process.kill()
                self._end(Report(state, self.share, message))

    def run_on(self, runner: Child, most_s: float | None) -> bool:
        """True if the runner can take another task."""
        with self._lock:
            if self.ended.is_set():
                return True
            self.state, self.runner = "running", runner
        overdue = f"The job was stopped after {(most_s or 0) / 60:g} minutes, the limit on this server."
        timer = threading.Timer(most_s or 0, self.stop, ("failed", overdue))
        timer.daemon = True
        if most_s is not None:
            timer.start()
        try:
            runner.send(encode_request(self.call))
            for report in (Report(**decode(message)) for message in runner):
                with self._lock:
                    if self.ended.is_set():
                        break
                    if report.state != "running":
                        self._end(report)
                        return True
                    self.share, self.message = report.share, report.message
            return False
        finally:
            timer.cancel()

    def _end(self, report: Report) -> None:
        self.state, self.share, self.message, self.value = report.state, report.share, report.message, report.value
        self.ended.set()


class Pool:
    """Up to `size` processes, started when there is work. One that dies costs only the task that it had."""

    def __init__(self, size: int, most_s: float | None = None, setup: tuple[Call, float] | None = None, log: int = 1):
        """`most_s` limits each task. `setup` is what each new process does first, with its own limit."""
        self._most_s, self._setup, self._log = most_s, setup, log
        self._queue: SimpleQueue[Task | None] = SimpleQueue()
        self._runners: list[Child | None] = [None] * size
        self._closed = False
        self.started = False  # a process has come through its setup
        for place in range(size):
            threading.Thread(target=self._serve, args=(place,), daemon=True).start()

    @property
    def waiting(self) -> int:
        return self._queue.qsize()

    def submit(self, task: Task) -> Task:
        self._queue.put(task)
        return task

    def close(self) -> None:
        """The tasks that have not ended fail."""
        self._closed = True
        for runner in self._runners:
            self._queue.put(None)
            if runner:
                runner.process.kill()

    def _serve(self, place: int) -> None:
        while True:
            with suppress(Empty):
                if not (task := self._queue.get(timeout=_IDLE_S)):
                    return self._retire(place)
                with suppress(OSError, ValueError):
                    if task.ended.is_set() or ((runner := self._runner(place)) and task.run_on(runner, self._most_s)):
                        continue
                task.stop("failed", "The job's process ended unexpectedly; it may have run out of memory.")
            self._retire(place)

    def _runner(self, place: int) -> Child | None:
        if self._closed:
            return None
        if (runner := self._runners[place]) and runner.process.poll() is None:
            return runner
        self._retire(place)
        runner = self._runners[place] = Child("wwtp_sim.jobs.pool", self._log)
        if self._setup:
            (first := Task(self._setup[0])).run_on(runner, self._setup[1])
            if first.state != "done":
                return None
        self.started = True
        return None if self._closed else runner

    def _retire(self, place: int) -> None:
        if runner := self._runners[place]:
            self._runners[place] = None
            runner.close()


def _run(call: Call, parent: Channel) -> None:
    reported_at = reached = 0.0

    def report(state: State, message: str = "", value: Any = None) -> None:
        try:
            parent.send(encode(Report(state, 1.0 if state == "done" else reached, message, value)))
        except OSError:  # a write may notice before the reading thread does that the parent has gone
            os._exit(0)

    def progress(share: float, message: str = "") -> None:
        nonlocal reported_at, reached
        reached = min(max(0.0, float(share)), 1.0)
        if time.monotonic() - reported_at > _REPORT_S:
            reported_at = time.monotonic()
            report("running", message)

    try:
        report("done", value=call(progress))
    except (InputError, SimulationError) as error:
        report("failed", str(error))
    except OSError as error:
        report("failed", f"The server cannot use its disk: {error.strerror}.")
    except Exception:
        log.exception("A job failed")
        report("failed", "The job met an internal error.")


def main() -> None:
    parent, calls = parent_channel(), SimpleQueue[bytes]()
    lower_priority()

    def read() -> None:
        for message in parent:
            calls.put(message)
        os._exit(0)

    threading.Thread(target=read, daemon=True).start()
    while True:
        _run(Call(**decode(calls.get())), parent)


if __name__ == "__main__":
    main()
