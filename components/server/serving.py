"""The life of a server process."""

import gc
import logging
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from components.server import wsgi
from components.services import Services
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.jobs.process import log_to
from wwtp_sim.live.dispatch import WorkerProcess
from wwtp_sim.live.options import ServerOptions

if TYPE_CHECKING:
    from dash import Dash

_OPEN_FILES = 8192


def serve_forever(options: ServerOptions, create_app: Callable[[Services], "Dash"]) -> None:
    log_to(sys.stdout)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, _stop)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, _stop)
    _allow_open_files()
    with _listen(options) as listener, closing(Services.start(options)) as services:
        server = wsgi.HttpServer(create_app(services).server, listener, options)
        gc.freeze()  # the libraries' many objects would make every full collection a visible pause
        sys.setswitchinterval(0.001)  # a thread that parses a large body must not keep the polls waiting
        _await_workers(services.runs.workers)
        host = f"[{options.host}]" if ":" in options.host else options.host
        print(f"wwtp-sim is running at http://{host}:{listener.getsockname()[1]}/", flush=True)
        server.run()


def _stop(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the stopping short
    sys.exit(0)


def _allow_open_files() -> None:
    """A class holds more connections than some systems allow by default."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= now < _OPEN_FILES:
            resource.setrlimit(resource.RLIMIT_NOFILE, (_OPEN_FILES if most < 0 else min(most, _OPEN_FILES), most))


def _listen(options: ServerOptions) -> socket.socket:
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        return socket.create_server((options.host, options.port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or "the address is unknown").partition(" (while")[0].rstrip(".")
        raise InputError(
            f"Cannot listen on {options.host}:{options.port} ({cause}); choose another --port or --host."
        ) from None


def _await_workers(workers: list[WorkerProcess]) -> None:
    if not workers[0].ready.wait(4):
        print("Compiling the plant kernels; only the first start takes this long.", flush=True)
    for worker in workers:
        while not worker.ready.wait(0.5):
            if worker.failed_starts > 1:
                raise SimulationError("The simulation worker cannot start; the lines above say why.")
