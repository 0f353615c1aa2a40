"""Child processes that speak JSON lines over their standard streams, and end when their parent does."""

import logging
import os
import re
import signal
import subprocess
import sys
from typing import IO, Any

import orjson

STARTING_S = 300.0  # a child that has not reported by then has hung; compiling a plant takes a few seconds
# Ids and tokens are 24 characters long; unlike a name in a traceback, they hold a capital or a digit.
_ID = re.compile(r"(?<![\w-])(?=[a-z_-]*[A-Z\d])[\w-]{24}(?![\w-])", re.ASCII)


def encode(message: Any) -> bytes:
    """One line of JSON. NaN becomes null."""
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def spawn(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """The child gets a process group of its own, so Ctrl-C reaches only the parent, which then stops it in order.

    Not a session: Linux shares the cores equally among sessions, and a job's low priority would count for nothing.
    """
    root = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    # A checkout that is not installed is found through PYTHONPATH. Tiny matrices gain nothing from threads.
    path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path}
    command = [sys.executable, "-P", "-m", module, *arguments]
    group: dict[str, Any] = {"process_group": 0}
    if sys.platform == "win32":  # which ignores that argument
        group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(  # what the child logs joins the parent's standard output
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=1, env=environment, **group
    )


def kill_with_children(pid: int) -> None:
    """Windows ends only the process itself. Its children then see their pipes close, and follow."""
    try:
        if hasattr(os, "killpg"):
            os.killpg(pid, signal.SIGKILL)
        else:
            os.kill(pid, signal.SIGTERM)
    except OSError:
        pass  # it has ended already


def child_streams() -> tuple[IO[bytes], IO[bytes]]:
    """In the child: take the pipes aside, so that a stray print or a grandchild cannot disturb them.

    On Windows, loading OpenBLAS also hangs while another thread waits on the standard input (numpy#24290).
    """
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    log_to(sys.stderr)
    return incoming, outgoing


def tell_parent(outgoing: IO[bytes], message: Any) -> None:
    """A write may notice before the reading thread does that the parent has gone; the child then ends quietly."""
    try:
        outgoing.write(encode(message))
        outgoing.flush()
    except OSError:  # a broken pipe, which Windows calls an invalid argument
        kill_with_children(os.getpid())
        os._exit(0)


class _WithoutIds(logging.Formatter):
    """An id is the right to steer a run, so none may appear in the log."""

    def format(self, record: logging.LogRecord) -> str:
        return _ID.sub("[id]", super().format(record))


def log_to(stream: IO[str]) -> None:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(_WithoutIds("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
