"""Waitress, fitted to a class that polls. This reaches into its classes, so pyproject.toml caps its version."""

import copy
import select
import socket
import time
from contextlib import suppress
from typing import Any

import flask
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server
from waitress.task import ThreadedTaskDispatcher
from waitress.utilities import RequestEntityTooLarge

from components.server.messages import CALLBACKS, most_bytes, too_large
from wwtp_sim.core.codec import LARGE, encode
from wwtp_sim.live.options import ServerOptions

# Each kind of request has threads of its own, so that slow ones can hold up only their like.
_THREADS = {"health": 2, "poll": 12, "watch": 12, "steer": 16, "upload": 4, "callback": 32, "other": 8}
# Those that wait for a plant to settle or for a job have many, since a waiting thread costs next to nothing.
_THREADS |= {"open": 128, "download": 64}
_THREADS |= {"step_response": 3}  # each keeps a worker busy, so the rest wait their turn here
_FOR_EACH_WORKER = ("poll", "steer", "step_response")  # so that one which hangs holds up only its own runs
_REST_S = 0.002
_MOST_CONNECTIONS, _MOST_SELECTED = 2000, 500  # Windows has only select, which takes 512
_CROWDED, _CROWDED_IDLE_S = 0.8, 1.0  # past this share of them, an idle connection makes way sooner


def lane(path: str, query: str, length: int) -> str:
    last = path.rpartition("/")[2]
    if path == "/healthz":
        return "health"
    if last == "samples" and "view=" in query:
        return "poll" if path.startswith("/api/") else "watch"
    if last == "step_response":
        return last
    if length > LARGE:
        return "upload"
    if path == "/api/runs" or path.startswith("/page/copies/") or last in ("load", "look_ahead"):
        return "open"
    if "/download" in path:
        return "download"
    if path == CALLBACKS:
        return "callback"
    return "steer" if path.startswith(("/api/", "/page/runs/")) else "other"


class _Lanes:
    """In the place of waitress's one pool of threads."""

    def __init__(self, options: ServerOptions) -> None:
        self._options = options
        self._pools: dict[tuple[str, int], Any] = {}
        for name, threads in _THREADS.items():
            for worker in range(options.workers if name in _FOR_EACH_WORKER else 1):
                self._pools[name, worker] = pool = ThreadedTaskDispatcher()
                pool.set_thread_count(threads)

    def add_task(self, channel: Any) -> None:
        request = channel.requests[0]
        name = "other" if request.error else lane(request.path, request.query, request.body_bytes_received)
        worker = self._options.worker_of(request.path.split("/")[-2]) if name in _FOR_EACH_WORKER else 0
        self._pools[name, worker].add_task(channel)

    def shutdown(self) -> None:
        for pool in self._pools.values():
            pool.shutdown(timeout=0.3)


class _TooLarge(RequestEntityTooLarge):
    def to_response(self, ident: object = None) -> tuple[str, list[tuple[str, str]], bytes]:
        return f"{self.code} {self.reason}", [("Content-Type", "application/json")], encode({"error": self.body})


class _Parser(HTTPRequestParser):
    """Refuses a body far too large for its route as soon as its length is known, and does not read it."""

    adj: Any
    error: Any

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.adj = copy.copy(self.adj)
            # A body that is a little too large is read first, so that its sender is sure to see the refusal.
            self.adj.max_request_body_size = most_bytes(self.path) + 8 * LARGE

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        if isinstance(self.error, RequestEntityTooLarge):
            self.error, self.expect_continue = _TooLarge(too_large(self.path)), False
        return consumed


class _Channel(HTTPChannel):
    parser_class = _Parser


class HttpServer:
    def __init__(self, app: flask.Flask, listener: socket.socket, options: ServerOptions) -> None:
        self._sockets: dict[int, Any] = {}
        self._most = _MOST_CONNECTIONS if hasattr(select, "poll") else _MOST_SELECTED
        self._server = create_server(
            app,
            map=self._sockets,
            sockets=[listener],
            _dispatcher=_Lanes(options),
            ident="wwtp-sim",
            connection_limit=self._most,
            channel_timeout=30,
            cleanup_interval=10,
            max_request_header_size=2**15,
            recv_bytes=2**18,
            log_socket_errors=False,
            clear_untrusted_proxy_headers=False,  # the guards read X-Forwarded-*, and trust them with nothing
        )
        self._server.channel_class = _Channel

    def run(self) -> None:
        """Until SIGTERM or Ctrl-C. Each pass visits every connection, so a short rest lets one pass serve several."""
        with suppress(SystemExit, KeyboardInterrupt):
            while True:
                crowded = len(self._sockets) > _CROWDED * self._most
                wasyncore.loop(timeout=0.1 if crowded else 1, use_poll=True, map=self._sockets, count=1)
                time.sleep(_REST_S * min(max(len(self._sockets) / 100, 1), 3))
                self._accept_all()
                if crowded:
                    self._close_idle()
        self._server.task_dispatcher.shutdown()

    def _accept_all(self) -> None:
        """Waitress takes one connection a pass, too few for programs that open a new one for each request."""
        before = -1
        while before < len(self._sockets) < self._most:
            before = len(self._sockets)
            with suppress(OSError):  # the visitor has left already
                self._server.handle_accept()

    def _close_idle(self) -> None:
        """A browser opens six connections to load the page, and then needs one or two."""
        long_ago = time.time() - _CROWDED_IDLE_S
        for channel in self._server.active_channels.values():
            if channel.last_activity < long_ago and not (channel.request or channel.requests or channel.writable()):
                channel.will_close = True
