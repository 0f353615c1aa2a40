"""A server's background jobs: which may wait for which, and how long their files are kept.

A job is a function `f(progress, folder, ...)`. The folder is its own, for files that outlast a cancel. Its arguments
and its result lie there too, so that waiting and finished jobs cost the web process no memory.
"""

import math
import secrets
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Concatenate, Generic, Literal, TypeVar

from wwtp_sim.core.codec import decode, encode
from wwtp_sim.core.errors import Refusal
from wwtp_sim.core.units import WANTS_US
from wwtp_sim.jobs.pool import Call, P, Pool, Progress, Report, Task, call
from wwtp_sim.jobs.process import encode_request

R = TypeVar("R")
Lane = Literal["form", "short", "long", "download", "long download", "marking"]
# Each has processes of its own, so a job waits only for its like: how many, and a job's seconds. A study is "long".
LANES: dict[Lane, tuple[int, float]] = {
    "form": (2, 60),  # someone is typing
    "short": (2, 600),
    "long": (1, 4 * 3600),
    "download": (2, 600),
    "long download": (3, 4 * 3600),
    "marking": (2, 600),
}
_MOST_WAITING, _MOST_KEPT, _KEPT_S = 200, 5000, 4 * 3600
_REQUEST, _RESULT = "request.json", "result.json"
_GONE = "The server no longer holds this result; please start it again."


class Job(Task, Generic[R]):
    def __init__(self, folder: Path, size: int) -> None:
        super().__init__(call(_run_in_folder, str(folder), WANTS_US.get()))
        self.id, self.folder, self.ended_at = folder.name, folder, 0.0
        self.size = size  # bytes in its folder: the request, and once it has ended what it left

    def result(self) -> R:
        try:
            return decode((self.folder / _RESULT).read_bytes())
        except FileNotFoundError:
            raise Refusal(404, _GONE) from None

    def wait(self, timeout_s: float | None = 120.0) -> R:
        """The result. Raises `Refusal` with the job's own sentence if it failed."""
        if not self.ended.wait(timeout_s):
            self.stop()
            raise Refusal(429, "The server is too busy for this now; please try again in a minute.")
        if self.state != "done":
            raise Refusal(400, self.message or "This was cancelled.")
        return self.result()

    def _end(self, report: Report) -> None:
        self.ended_at = time.monotonic()
        with suppress(OSError):
            self.size = sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file())
        super()._end(report)


def _run_in_folder(progress: Progress, path: str, wants_us: bool) -> None:
    WANTS_US.set(wants_us)
    folder = Path(path)
    job = Call(**decode((folder / _REQUEST).read_bytes()))
    (folder / _REQUEST).unlink()
    (folder / _RESULT).write_bytes(encode(job(progress, folder)))


class Jobs:
    def __init__(self, folder: Path, most_bytes: int = 2**30) -> None:
        """To keep `folder` within `most_bytes`, the oldest results make way."""
        shutil.rmtree(folder, ignore_errors=True)
        self._folder, self._most_bytes = folder.absolute(), most_bytes
        self._jobs: dict[str, Job[Any]] = {}
        self._pools = {lane: Pool(*limits) for lane, limits in LANES.items()}

    def start(
        self, lane: Lane, function: Callable[Concatenate[Progress, Path, P], R], /, *given: P.args, **named: P.kwargs
    ) -> Job[R]:
        request = encode_request(Call(function.__module__, function.__name__, given, named))
        if not self._make_room(len(request)) or self._pools[lane].waiting >= _MOST_WAITING:
            raise Refusal(429, "Too many jobs are waiting on this server; please try again in a minute.")
        job = Job[R](self._folder / secrets.token_urlsafe(18), len(request))
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            job.folder.mkdir()
            (job.folder / _REQUEST).write_bytes(request)
        except OSError as error:
            shutil.rmtree(job.folder, ignore_errors=True)
            raise Refusal(409, f"The server cannot write to its disk: {error.strerror}.") from None
        self._jobs[job.id] = job
        self._pools[lane].submit(job)
        return job

    def get(self, job_id: object) -> Job[Any]:
        if not isinstance(job_id, str) or job_id not in self._jobs:
            raise Refusal(404, _GONE)
        return self._jobs[job_id]

    def discard(self, job: Job[Any]) -> None:
        job.stop()
        shutil.rmtree(job.folder, ignore_errors=True)
        if job.folder.exists():  # Windows keeps a file that is still open, so `_make_room` must try again
            job.ended_at = -math.inf
        else:
            self._jobs.pop(job.id, None)

    def close(self) -> None:
        for job in list(self._jobs.values()):
            job.stop()
        for pool in self._pools.values():
            pool.close()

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
