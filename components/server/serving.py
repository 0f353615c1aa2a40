"""The life of a server process."""

import logging
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

import waitress

from components.services import Services
from wwtp_sim.core.errors import InputError
from wwtp_sim.live.options import ServerOptions

if TYPE_CHECKING:
    from dash import Dash


def serve_forever(options: ServerOptions, create_app: Callable[[Services], "Dash"]) -> None:
    logging.basicConfig(stream=sys.stdout, level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with _listen(options) as listener, closing(Services.start(options)) as services:
        server = waitress.create_server(
            create_app(services).server, sockets=[listener], threads=16, connection_limit=1000, asyncore_use_poll=True
        )
        if not services.worker.ready.wait(4):
            print("Compiling the plant kernels; only the first start takes this long.", flush=True)
            services.worker.ready.wait()
        print(f"wwtp-sim is running at http://{options.host}:{listener.getsockname()[1]}/", flush=True)
        server.run()


def _listen(options: ServerOptions) -> socket.socket:
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        return socket.create_server((options.host, options.port), family=family, backlog=1024)
    except OSError as error:
        raise InputError(f"Cannot listen on {options.host}:{options.port}: {error.strerror}.") from None
