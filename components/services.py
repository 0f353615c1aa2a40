"""What routes and callbacks work with. The web process holds no run, only ways to reach them."""

from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Self

import flask

from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.lanes import Jobs
from wwtp_sim.live.dispatch import Dispatcher, start_workers
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.storage.assignments import Assignments
from wwtp_sim.storage.marker import Marker
from wwtp_sim.storage.runs import RunRecords
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store, StoreFailure, claim


@dataclass(frozen=True)
class Services:
    options: ServerOptions
    store: Store
    saved: SavedRuns
    jobs: Jobs
    runs: Dispatcher
    marker: Marker
    _held: ExitStack

    @classmethod
    def start(cls, options: ServerOptions) -> Self:
        with ExitStack() as held:
            held.enter_context(claim(options.data_dir, "server"))
            store = held.enter_context(closing(_open_store(options)))
            claim(options.data_dir, "worker", wait_s=30).close()  # those of a killed server may still be storing
            workers = [held.enter_context(closing(worker)) for worker in start_workers(options)]
            runs = Dispatcher(options, RunRecords(store), workers)
            jobs = held.enter_context(closing(Jobs(options.data_dir / "jobs", options.quota_bytes // 2)))
            marker = held.enter_context(closing(Marker(Assignments(store), jobs)))
            return cls(options, store, SavedRuns(store), jobs, runs, marker, held.pop_all())

    @property
    def assignments(self) -> Assignments:
        return Assignments(self.store)

    def close(self) -> None:
        self._held.close()


def _open_store(options: ServerOptions) -> Store:
    try:
        return Store(options.data_dir, options.quota_bytes)
    except StoreFailure as failure:
        raise InputError(
            f"The store in {options.data_dir} {failure.cause}, and was left as it is; "
            "mend that, restore a backup, or choose another --data-dir."
        ) from None


def services() -> Services:
    """Those of the app that is handling the present request."""
    return flask.current_app.extensions["wwtp-sim"]
