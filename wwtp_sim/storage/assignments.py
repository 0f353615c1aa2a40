"""Assignments in the store, with their students and what those have handed in. None ever expires.

A name is in one record, which nothing else copies: no run, job or key holds it. So deleting that record is enough.
"""

import hashlib
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

from wwtp_sim.core.errors import Refusal
from wwtp_sim.storage.saved import QUOTA_SHARE
from wwtp_sim.storage.store import Store, pack
from wwtp_sim.teaching.assignment import Assignment, Mark
from wwtp_sim.teaching.marks import MOST_STUDENTS, Run

_MOST_UNMARKED = 5  # of one student
_NO_ASSIGNMENT = "This link leads to no assignment on this server; it may be cut short, or the assignment deleted."
_NO_STUDENT = "This link leads to no student's work; it may be cut short, or the assignment deleted."


def id_of(token: str) -> str:
    """One way. The results link gives the class link so, and a student's own link gives their id."""
    return hashlib.sha256(f"assignment {token}".encode(errors="replace")).hexdigest()[:24]


class Who(NamedTuple):
    assignment: str
    student: str

    def key(self, record: str, number: int | None = None) -> str:
        return f"{record}:{self.assignment}:{self.student}" + ("" if number is None else f":{number}")


class Receipt(TypedDict):
    """Of one hand-in."""

    number: int  # from 1
    at: float  # seconds since 1970
    tries: int
    figures: list[float | None] | None  # None until it is marked, and empty if it is refused
    remark: str


@dataclass
class Student:
    namesake: int
    seed: int
    predictions: list[int]  # by round; 0 until one is made
    starts: int = 0  # of a drill's shift
    # Those that wait, the one that counts, and the last.
    receipts: list[Receipt] = field(default_factory=list)

    @property
    def counted(self) -> Receipt | None:
        """The last that was marked, since a refusal must not cost a mark. Failing that, the last."""
        return next((each for each in reversed(self.receipts) if each["figures"]), self.last)

    @property
    def last(self) -> Receipt | None:
        return self.receipts[-1] if self.receipts else None


class Assignments:
    def __init__(self, store: Store) -> None:
        self.store = store

    def create(self, data: dict[str, Any]) -> str:
        """Returns the token of the results link, which is not stored."""
        token, packed = secrets.token_urlsafe(18), pack(data)
        with self.store.transaction():
            self.store.set(f"assignment:{id_of(token)}", packed)
            self.store.set(f"roster:{id_of(token)}", {})
            self.store.check_room(QUOTA_SHARE)
        return token

    def data(self, assignment: str) -> dict[str, Any]:
        """Laid out as in its file."""
        return self.store.require(f"assignment:{assignment}", _NO_ASSIGNMENT)

    def roster(self, assignment: str) -> dict[str, int]:
        """Each student's seed, by id, in the order in which they came."""
        return self.store.require(f"roster:{assignment}", _NO_ASSIGNMENT)

    def join(self, assignment: str, given: Assignment, name: str) -> str:
        """Returns the token of the student's own link. A name opens nothing, so a namesake is simply one more."""
        token = secrets.token_urlsafe(18)
        who = Who(assignment, id_of(token))
        with self.store.transaction():
            roster = self.roster(assignment)
            if len(roster) >= MOST_STUDENTS:
                raise Refusal(409, f"This assignment has {MOST_STUDENTS} students, which is the limit.")
            namesake, taken = 1, set(roster.values())
            while (seed := given.seed_of(name, namesake)) in taken:
                namesake += 1
            self.store.set(f"roster:{assignment}", roster | {who.student: seed})
            self.store.set(who.key("student"), vars(Student(namesake, seed, [0] * len(given.stages))))
            self.store.set_erasable(who.key("name"), name)
            self.store.check_room(QUOTA_SHARE)
        return token

    def student(self, who: Who) -> Student:
        return Student(**self.store.require(who.key("student"), _NO_STUDENT))

    def name(self, who: Who) -> str:
        return self.store.get_erasable(who.key("name")) or ""

    def predict(self, who: Who, round: int, choice: int) -> int:
        """The first stands, and is returned: a later one may be made knowing the answer."""
        with self._changing(who) as student:
            student.predictions[round] = student.predictions[round] or choice
        return student.predictions[round]

    def start_shift(self, who: Who) -> None:
        with self._changing(who) as student:
            student.starts += 1

    def keep_round(self, who: Who, round: int, run: Run) -> None:
        packed = pack(run)
        with self._changing(who):
            self.store.set(who.key("round", round), packed)
            self.store.check_room(QUOTA_SHARE)

    def rounds(self, who: Who) -> list[Run]:
        return [self.store.get(who.key("round", round)) or {} for round in range(len(self.student(who).predictions))]

    def hand_in(self, who: Who, runs: list[Run], rewinds: int = 0) -> int:
        """Returns its number. Once this has returned, the hand-in outlives the process, and `unmarked` lists it."""
        packed = pack(runs)
        with self._changing(who) as student:
            if sum(each["figures"] is None for each in student.receipts) >= _MOST_UNMARKED:
                raise Refusal(429, "Your earlier hand-ins are still being marked; please try again in a moment.")
            number, tries = student.last["number"] + 1 if student.last else 1, student.starts + rewinds
            student.receipts.append(Receipt(number=number, at=time.time(), tries=tries, figures=None, remark=""))
            self.store.set(who.key("work", number), packed)
            self.store.set(who.key("unmarked", number), time.time())
            self.store.check_room(QUOTA_SHARE)
        return number

    def work(self, who: Who, number: int) -> list[Run]:
        return self.store.require(who.key("work", number), "This hand-in is no longer kept; please try again.")

    def unmarked(self) -> list[tuple[Who, int]]:
        parts = (key.split(":") for key in self.store.keys("unmarked:"))
        return [(Who(assignment, student), int(number)) for _, assignment, student, number in parts]

    def record(self, who: Who, number: int, mark: Mark) -> None:
        with self._changing(who) as student:
            for receipt in student.receipts:
                if receipt["number"] == number:
                    receipt["figures"], receipt["remark"] = mark
            needed = (student.counted, student.last)
            for receipt in [each for each in student.receipts if each["figures"] is not None and each not in needed]:
                student.receipts.remove(receipt)
                self.store.delete(who.key("work", receipt["number"]))
            self.store.delete(who.key("unmarked", number))

    def delete(self, assignment: str) -> None:
        """All of it or nothing. It goes by the keys, so a damaged record cannot keep a name from going."""
        with self.store.transaction():
            keys = [key for key in self.store.keys("") if key.split(":")[1:2] == [assignment]]
            if f"assignment:{assignment}" not in keys:
                raise Refusal(404, _NO_ASSIGNMENT)
            self.store.erase(keys)

    @contextmanager
    def _changing(self, who: Who) -> Iterator[Student]:
        """It is read inside the transaction, so nothing is ever written for an assignment that has been deleted."""
        with self.store.transaction():
            yield (student := self.student(who))
            self.store.set(who.key("student"), vars(student))
