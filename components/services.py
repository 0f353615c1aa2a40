"""What routes and callbacks work with. The web process holds no run, only ways to reach them."""

from dataclasses import dataclass
from typing import Self

import flask

from wwtp_sim.live.client import WorkerClient
from wwtp_sim.live.jobs import Jobs
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.shelf import Shelf
from wwtp_sim.live.store import Store


@dataclass(frozen=True)
class Services:
    options: ServerOptions
    shelf: Shelf
    jobs: Jobs
    worker: WorkerClient

    @classmethod
    def start(cls, options: ServerOptions) -> Self:
        shelf = Shelf(Store(options.data_dir, options.quota_bytes))
        return cls(options, shelf, Jobs(options.data_dir / "jobs"), WorkerClient(options))

    def close(self) -> None:
        self.jobs.close()
        self.worker.close()


def services() -> Services:
    """Those of the app that is handling the present request."""
    return flask.current_app.extensions["wwtp-sim"]
