"""The process that runs jobs, one after another. It is sent each job's folder, and reports as it goes."""

import logging
import os
import threading
import time
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import IO

import orjson

from wwtp_sim.core.cores import lower_priority
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.jobs.process import child_streams, encode, kill_with_children, tell_parent

_REPORT_S = 0.1
log = logging.getLogger(__name__)


def run(folder: Path, outgoing: IO[bytes]) -> None:
    reported_at = reached = 0.0

    def report(state: str, message: str) -> None:
        tell_parent(outgoing, [state, reached, message])

    def progress(share: float, message: str = "") -> None:
        nonlocal reported_at, reached
        reached = min(max(0.0, float(share)), 1.0)
        if time.monotonic() - reported_at > _REPORT_S:
            reported_at = time.monotonic()
            report("running", message)

    try:
        module, name, arguments = orjson.loads((folder / "request.json").read_bytes())
        (folder / "request.json").unlink()
        result = getattr(import_module(module), name)(progress, folder, **arguments)
        (folder / "result.json").write_bytes(encode(result))
        reached = 1.0
        report("done", "")
    except (InputError, SimulationError) as error:
        report("failed", str(error))
    except OSError as error:
        report("failed", f"The server cannot use its disk: {error.strerror}.")
    except Exception:
        log.exception("A job failed")
        report("failed", "The job met an internal error.")


def main() -> None:
    incoming, outgoing = child_streams()
    lower_priority()
    folders: SimpleQueue[Path] = SimpleQueue()

    def read() -> None:
        for line in incoming:
            folders.put(Path(orjson.loads(line)))
        kill_with_children(os.getpid())  # the server is gone

    threading.Thread(target=read, daemon=True).start()
    while True:
        run(folders.get(), outgoing)


if __name__ == "__main__":
    main()
