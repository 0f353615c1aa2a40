"""Finite work, such as identification or a study, in processes of low priority, with progress and cancel.

A job is a module-level function `f(progress, folder, **arguments)` of `wwtp_sim`, with JSON in and out.
`progress(share, message="")` reports, and `folder` is the job's own, for files that outlast a cancel.
"""

import secrets
import shutil
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, Queue
from typing import Any, Literal

import orjson

from wwtp_sim.live.pipes import encode, kill_with_children, spawn
from wwtp_sim.live.refusal import Refusal

Lane = Literal["short", "long"]  # a study in the long lane never holds up a download in the short one
_RUNNERS: dict[Lane, int] = {"short": 2, "long": 1}
_MOST_WAITING, _MOST_KEPT, _KEPT_S = 200, 500, 4 * 3600
_IDLE_S = 60.0  # a runner stays this long for the next job, then gives its memory back


@dataclass
class Job:
    id: str
    folder: Path
    state: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    share: float = 0.0
    message: str = ""  # of the progress, or why it failed
    pid: int = 0
    ended_at: float = 0.0

    def __post_init__(self) -> None:
        self.ended = threading.Event()

    def result(self) -> Any:
        """Read from disk, so that finished jobs cost the web process no memory."""
        return orjson.loads((self.folder / "result.json").read_bytes())

    def end(self, state: Literal["done", "failed", "cancelled"], message: str = "") -> None:
        if not self.ended.is_set():
            self.state, self.message, self.ended_at = state, message, time.monotonic()
            self.ended.set()


class Jobs:
    def __init__(self, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        self._folder = folder
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        self._runners: set[int] = set()
        self._queues: dict[Lane, Queue[Job]] = {lane: Queue() for lane in _RUNNERS}
        for lane, count in _RUNNERS.items():
            for _ in range(count):
                threading.Thread(target=self._serve, args=(self._queues[lane],), daemon=True).start()

    def start(self, function: Callable[..., Any], arguments: dict[str, Any], lane: Lane = "short") -> Job:
        self._forget_old()
        if self._queues[lane].qsize() >= _MOST_WAITING:
            raise Refusal(429, "Too many jobs are waiting on this server; please try again in a minute.")
        job_id = secrets.token_urlsafe(18)
        job = Job(job_id, self._folder / job_id)
        try:
            job.folder.mkdir(parents=True)
            (job.folder / "request.json").write_bytes(encode([function.__module__, function.__name__, arguments]))
        except OSError as error:
            raise Refusal(409, f"The server cannot write to its disk: {error.strerror}.") from None
        self._jobs[job_id] = job
        self._queues[lane].put(job)
        return job

    def get(self, job_id: object) -> Job:
        if not isinstance(job_id, str) or job_id not in self._jobs:
            raise Refusal(404, "The server no longer holds this result; please start it again.")
        return self._jobs[job_id]

    def wait(self, job: Job, timeout_s: float = 120.0) -> Any:
        """The result. Raises `Refusal` with the job's own sentence if it failed."""
        if not job.ended.wait(timeout_s):
            self.cancel(job)
            raise Refusal(429, "The server is too busy for this now; please try again in a minute.")
        if job.state != "done":
            raise Refusal(400, job.message or "This was cancelled.")
        return job.result()

    def cancel(self, job: Job) -> None:
        with self._lock:
            if job.state == "running":
                kill_with_children(job.pid)
            job.end("cancelled")

    def discard(self, job: Job) -> None:
        self.cancel(job)
        self._jobs.pop(job.id, None)
        shutil.rmtree(job.folder, ignore_errors=True)

    def close(self) -> None:
        for job in list(self._jobs.values()):
            self.cancel(job)
        for pid in list(self._runners):
            kill_with_children(pid)

    def _forget_old(self) -> None:
        ended = sorted((job for job in list(self._jobs.values()) if job.ended.is_set()), key=lambda job: -job.ended_at)
        for rank, job in enumerate(ended):
            if rank >= _MOST_KEPT or time.monotonic() - job.ended_at > _KEPT_S:
                self.discard(job)

    def _serve(self, queue: Queue[Job]) -> None:
        while True:
            job = queue.get()
            if job.ended.is_set():
                continue
            with suppress(OSError, Empty), spawn("wwtp_sim.live.runner") as runner:
                self._runners.add(runner.pid)
                try:
                    while self._run(job, runner):
                        job = queue.get(timeout=_IDLE_S)
                finally:
                    kill_with_children(runner.pid)
                    self._runners.discard(runner.pid)
            job.end("failed", "The job's process ended unexpectedly; it may have run out of memory.")

    def _run(self, job: Job, runner: "subprocess.Popen[bytes]") -> bool:
        """True if the runner can take another job."""
        with self._lock:
            if job.ended.is_set() or not (runner.stdin and runner.stdout):
                return True
            job.state, job.pid = "running", runner.pid
        runner.stdin.write(encode(str(job.folder)))
        runner.stdin.flush()
        for line in runner.stdout:
            with self._lock:
                if job.ended.is_set():
                    return False
                kind, job.share, job.message = orjson.loads(line)
                if kind != "running":
                    job.end(kind, job.message)
                    return True
        return False
