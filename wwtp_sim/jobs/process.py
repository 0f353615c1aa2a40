"""Child processes, which exchange messages over their standard streams and end when their parent does."""

import itertools
import logging
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from wwtp_sim.core.codec import encode
from wwtp_sim.core.errors import InputError

STARTING_S = 300.0  # a child that has not reported by then has hung; compiling a plant takes a few seconds
_PIECE = 2**16  # bytes: what a pipe holds
# Ids and tokens are 24 characters long; unlike a name in a traceback, they hold a capital or a digit.
_ID = re.compile(r"(?<![\w-])(?=[a-z_-]*[A-Z\d])[\w-]{24}(?![\w-])", re.ASCII)


class Channel:
    """Carries JSON both ways. A long message goes in pieces, between which those of other threads pass."""

    def __init__(self, incoming: Any, outgoing: Any) -> None:
        self._incoming: IO[bytes] = incoming
        self._outgoing: IO[bytes] = outgoing
        self._numbers, self._writing = itertools.count(), threading.Lock()

    def send(self, message: bytes, timeout_s: float = -1) -> None:
        """Raises `OSError` if the other end has gone, and `TimeoutError` if it has stopped reading."""
        number = next(self._numbers)
        for start in range(0, len(message), _PIECE):
            more = start + _PIECE < len(message)
            if not self._writing.acquire(timeout=timeout_s):
                raise TimeoutError
            try:
                self._outgoing.write(b"%d %d %b\n" % (number, more, message[start : start + _PIECE]))
                self._outgoing.flush()
            except ValueError:  # closed at this end
                raise BrokenPipeError from None
            finally:
                self._writing.release()
            if more:
                time.sleep(0.0001)  # the lock is not fair

    def __iter__(self) -> Iterator[bytes]:
        """The messages, until the other end has gone."""
        begun: dict[bytes, list[bytes]] = {}
        while (line := self._incoming.readline()).endswith(b"\n"):
            number, more, piece = line[:-1].split(b" ", 2)
            begun.setdefault(number, []).append(piece)
            if more == b"0":
                yield b"".join(begun.pop(number))

    def hang_up(self) -> None:
        with suppress(OSError):
            self._outgoing.close()


class Child(Channel):
    """It has a process group of its own, so Ctrl-C reaches only the parent, which then stops it in order.

    Not a session: Linux shares the cores equally among sessions, and a job's low priority would count for nothing.
    """

    def __init__(self, module: str, log: int = 1) -> None:
        """What the child logs goes to the parent's file descriptor `log`."""
        # A checkout that is not installed is found through PYTHONPATH. Tiny matrices gain nothing from threads.
        path = os.pathsep.join(filter(None, [str(Path(__file__).absolute().parents[2]), os.environ.get("PYTHONPATH")]))
        # With an arena for each thread, glibc would not reuse what a worker's earlier threads had taken.
        environment = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1", **os.environ, "PYTHONPATH": path}
        group: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":  # which ignores that argument
            group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        command, pipe = [sys.executable, "-P", "-m", module], subprocess.PIPE
        self.process = subprocess.Popen(command, _PIECE, stdin=pipe, stdout=pipe, stderr=log, env=environment, **group)
        super().__init__(self.process.stdout, self.process.stdin)

    def close(self) -> None:
        """Its own children see their pipes close, and follow."""
        with suppress(OSError), self.process:
            self.process.kill()


def parent_channel() -> Channel:
    """In the child: take the pipes aside, so that a stray print or a grandchild cannot disturb them.

    On Windows, loading OpenBLAS also hangs while another thread waits on the standard input (numpy#24290).
    """
    channel = Channel(os.fdopen(os.dup(0), "rb", _PIECE), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    log_to(sys.stderr)
    return channel


def encode_request(request: object) -> bytes:
    try:
        return encode(request)
    except TypeError:
        raise InputError("The request holds text or a number that JSON cannot carry.") from None


class _WithoutIds(logging.Formatter):
    """An id is the right to steer a run, so none may appear in the log."""

    def format(self, record: logging.LogRecord) -> str:
        return _ID.sub("[id]", super().format(record))


def log_to(stream: IO[str]) -> None:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(_WithoutIds("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
