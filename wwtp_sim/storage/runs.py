"""A live run in the store: its starting scenario, the events and moves since, where it stands, and a checkpoint."""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from wwtp_sim.core.errors import Refusal
from wwtp_sim.core.plant import Plant
from wwtp_sim.scenario.events import Event, parse_event
from wwtp_sim.scenario.moves import Moves
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.storage.store import Store, pack


@dataclass
class Position:
    sample: int  # while playing, a little ahead of the run, so that a crash loses no sample that was shown
    speed: float
    playing: bool
    name: str = ""  # of the built-in scenario, if it is one
    acknowledged: list[str] = field(default_factory=list)  # alarms
    touched: float = 0.0  # seconds since 1970
    shift: str = ""  # names the drill that it is a shift of; the scenario is then secret until the shift's end
    rewinds: int = 0  # within that shift


def watch_token(run_id: str) -> str:
    """A one-way function of the id, so that watching never leads to steering."""
    return hashlib.sha256(f"watch {run_id}".encode()).hexdigest()[:24]


def packed_start(start: Scenario) -> bytes:
    """Slow for a scenario that carries a long influent file."""
    return pack(start.to_dict())


class RunRecords:
    def __init__(self, store: Store) -> None:
        self.store = store

    def write(
        self,
        run_id: str,
        position: Position,
        made: tuple[Event, ...] | None = None,
        start: bytes | None = None,
        checkpoint: str | None = None,
    ) -> None:
        """Store the position, and the other parts that are given, all or none. `start` is a `packed_start`."""
        position.touched = time.time()
        with self.store.transaction():
            self.store.set(f"run:{run_id}", vars(position))
            if made is not None:
                self.store.set(f"events:{run_id}", [event.to_dict() for event in made])
            if checkpoint is not None:
                self.store.set(f"checkpoint:{run_id}", checkpoint)
            if start is not None:
                self.store.set(f"start:{run_id}", start)
                self.store.set(f"watch:{watch_token(run_id)}", run_id)
                self.store.check_room()

    def write_anew(self, run_id: str, position: Position, start: bytes) -> None:
        """In place of all that the run had."""
        with self.store.transaction():
            self._delete_moves(run_id)
            self.write(run_id, position, (), start, checkpoint="")

    def write_moves(self, run_id: str, before: Moves, after: Moves, plant: Plant) -> None:
        """Each block is a record, and only those that differ are written. `before` are the run's moves so far."""
        with self.store.transaction():
            stored = self.store.get(f"moves:{run_id}")  # how many blocks; None while the run has its start's moves
            same = min(stored or 0, len(before.blocks), len(after.blocks))
            while same and before.blocks[same - 1] is not after.blocks[same - 1]:
                same -= 1
            for place, block in enumerate(after.blocks[same:], same):
                self.store.set(f"moves:{run_id}:{place}", Moves((block,)).to_list(plant)[0])
            for place in range(len(after.blocks), stored or 0):
                self.store.delete(f"moves:{run_id}:{place}")
            if stored != len(after.blocks):
                self.store.set(f"moves:{run_id}", len(after.blocks))
            if len(after.blocks) > len(before.blocks):
                self.store.check_room()

    def moves(self, run_id: str, start: Scenario) -> Moves:
        if (stored := self.store.get(f"moves:{run_id}")) is None:
            return start.moves
        return Moves.from_list([self.store.get(f"moves:{run_id}:{place}") for place in range(stored)], start.plant)

    def position(self, run_id: str) -> Position:
        missing = "There is no run with this id; it may have been deleted after a long sleep."
        return Position(**self.store.require(f"run:{run_id}", missing))

    def scenario(self, run_id: str) -> tuple[Scenario, list[Event]]:
        made: list[Any] = self.store.get(f"events:{run_id}") or []
        return Scenario.from_dict(self.store.get(f"start:{run_id}")), [parse_event(event) for event in made]

    def checkpoint(self, run_id: str) -> str:
        """Empty if there is none that can be read."""
        with suppress(Refusal):
            return self.store.get(f"checkpoint:{run_id}") or ""
        return ""

    def watched(self, token: str) -> str:
        return str(self.store.require(f"watch:{token}", "This watch link leads to no run; ask for a new one."))

    def sweep(self, keep_days: float, spared: Callable[[str], bool]) -> None:
        """Delete the runs that nobody has touched for this long."""
        for key in self.store.keys("run:"):
            if spared(run_id := key.removeprefix("run:")):  # and again below, since it may wake meanwhile
                continue
            with suppress(Refusal), self.store.transaction():  # a damaged record must not shield the rest
                if not spared(run_id) and self.position(run_id).touched < time.time() - keep_days * 86400:
                    for part in ("run", "events", "start", "checkpoint"):
                        self.store.delete(f"{part}:{run_id}")
                    self.store.delete(f"watch:{watch_token(run_id)}")
                    self._delete_moves(run_id)

    def _delete_moves(self, run_id: str) -> None:
        if (stored := self.store.get(f"moves:{run_id}")) is not None:
            for key in (f"moves:{run_id}", *(f"moves:{run_id}:{place}" for place in range(stored))):
                self.store.delete(key)
