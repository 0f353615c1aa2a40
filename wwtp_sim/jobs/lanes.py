"""Finite work, such as identification or a study, in processes of low priority, with progress and cancel.

A job is a module-level function `f(progress, folder, **arguments)` of `wwtp_sim`, with JSON in and out.
`progress(share, message="")` reports, and `folder` is the job's own, for files that outlast a cancel.
"""

import math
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

from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.jobs.process import encode, kill_with_children, spawn

# Each lane has runners of its own, so a job waits only for its like. A study is "long".
Lane = Literal["short", "long", "download", "long download"]
_RUNNERS: dict[Lane, int] = {"short": 2, "long": 1, "download": 2, "long download": 3}
_MOST_WAITING, _MOST_KEPT, _KEPT_S = 200, 5000, 4 * 3600
LONGEST_S: dict[Lane, float] = {"short": 600, "long": 4 * 3600, "download": 600, "long download": 4 * 3600}
_IDLE_S = 60.0  # a runner stays this long for the next job, then gives its memory back
_GONE = "The server no longer holds this result; please start it again."


@dataclass
class Job:
    id: str
    folder: Path
    state: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    share: float = 0.0
    message: str = ""  # of the progress, or why it failed
    pid: int = 0
    ended_at: float = 0.0
    size: int = 0  # bytes in its folder: the request, and once it has ended what it left

    def __post_init__(self) -> None:
        self.ended = threading.Event()

    def result(self) -> Any:
        """Read from disk, so that finished jobs cost the web process no memory."""
        try:
            return orjson.loads((self.folder / "result.json").read_bytes())
        except FileNotFoundError:
            raise Refusal(404, _GONE) from None

    def end(self, state: Literal["done", "failed", "cancelled"], message: str = "") -> None:
        if not self.ended.is_set():
            self.state, self.message, self.ended_at = state, message, time.monotonic()
            with suppress(OSError):
                self.size = sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file())
            self.ended.set()


class Jobs:
    def __init__(self, folder: Path, most_bytes: int = 2**30) -> None:
        """To keep `folder` within `most_bytes`, the oldest results make way."""
        shutil.rmtree(folder, ignore_errors=True)
        self._folder, self._most_bytes = folder.absolute(), most_bytes
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        self._runners: set[int] = set()
        self._queues: dict[Lane, Queue[Job]] = {lane: Queue() for lane in _RUNNERS}
        for lane, count in _RUNNERS.items():
            for _ in range(count):
                threading.Thread(target=self._serve, args=(lane,), daemon=True).start()

    def start(self, function: Callable[..., Any], arguments: dict[str, Any], lane: Lane = "short") -> Job:
        try:
            request = encode([function.__module__, function.__name__, arguments])
        except TypeError:
            raise InputError("The request holds text or a number that JSON cannot carry.") from None
        if not self._make_room(len(request)) or self._queues[lane].qsize() >= _MOST_WAITING:
            raise Refusal(429, "Too many jobs are waiting on this server; please try again in a minute.")
        job_id = secrets.token_urlsafe(18)
        job = Job(job_id, self._folder / job_id, size=len(request))
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            job.folder.mkdir()
            (job.folder / "request.json").write_bytes(request)
        except OSError as error:
            shutil.rmtree(job.folder, ignore_errors=True)
            raise Refusal(409, f"The server cannot write to its disk: {error.strerror}.") from None
        self._jobs[job_id] = job
        self._queues[lane].put(job)
        return job

    def get(self, job_id: object) -> Job:
        if not isinstance(job_id, str) or job_id not in self._jobs:
            raise Refusal(404, _GONE)
        return self._jobs[job_id]

    def wait(self, job: Job, timeout_s: float | None = 120.0) -> Any:
        """The result. Raises `Refusal` with the job's own sentence if it failed."""
        if not job.ended.wait(timeout_s):
            self.cancel(job)
            raise Refusal(429, "The server is too busy for this now; please try again in a minute.")
        if job.state != "done":
            raise Refusal(400, job.message or "This was cancelled.")
        return job.result()

    def cancel(self, job: Job) -> None:
        self._interrupt(job, "cancelled", "")

    def discard(self, job: Job) -> None:
        self.cancel(job)
        shutil.rmtree(job.folder, ignore_errors=True)
        if job.folder.exists():  # Windows keeps a file that is still open, so `_make_room` must try again
            job.ended_at = -math.inf
        else:
            self._jobs.pop(job.id, None)

    def close(self) -> None:
        for job in list(self._jobs.values()):
            self.cancel(job)
        for pid in list(self._runners):
            kill_with_children(pid)

    def _interrupt(self, job: Job, state: Literal["failed", "cancelled"], message: str) -> None:
        with self._lock:
            if job.state == "running":
                kill_with_children(job.pid)
            job.end(state, message)

    def _make_room(self, needed: int) -> bool:
        """Forget the results that are too old or too many. False if the unfinished jobs alone leave no room."""
        jobs = list(self._jobs.values())
        ended = sorted((job for job in jobs if job.ended.is_set()), key=lambda job: -job.ended_at)
        room = self._most_bytes - needed - sum(job.size for job in jobs if not job.ended.is_set())
        if room < 0:
            return False
        for rank, job in enumerate(ended):
            room -= job.size
            if room < 0 or rank >= _MOST_KEPT or time.monotonic() - job.ended_at > _KEPT_S:
                self.discard(job)
        return True

    def _serve(self, lane: Lane) -> None:
        job = None
        while True:
            job = job or self._queues[lane].get()
            job = None if job.ended.is_set() else self._use_runner(job, lane)

    def _use_runner(self, job: Job, lane: Lane) -> Job | None:
        """Run this job and those that follow in one process. Returns a job that it did not live to begin."""
        with suppress(OSError, Empty), spawn("wwtp_sim.jobs.pool") as runner:
            self._runners.add(runner.pid)
            try:
                while self._run_in_time(job, runner, LONGEST_S[lane]):
                    job = self._queues[lane].get(timeout=_IDLE_S)
                    if runner.poll() is not None:
                        return job
            finally:
                kill_with_children(runner.pid)
                self._runners.discard(runner.pid)
        job.end("failed", "The job's process ended unexpectedly; it may have run out of memory.")
        return None

    def _run_in_time(self, job: Job, runner: "subprocess.Popen[bytes]", most_s: float) -> bool:
        sentence = f"The job was stopped after {most_s / 60:g} minutes, the limit on this server."
        timer = threading.Timer(most_s, self._interrupt, (job, "failed", sentence))
        timer.daemon = True
        timer.start()
        try:
            return self._run(job, runner)
        finally:
            timer.cancel()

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
                if job.ended.is_set() or not line.endswith(b"\n"):
                    return False
                state, job.share, job.message = orjson.loads(line)
                if state != "running":
                    job.end(state, job.message)
                    return True
        return False
