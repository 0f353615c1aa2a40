"""The lessons and drills on a server: those shipped, and those that a teacher has dropped in."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.resources import resource
from wwtp_sim.files.text import read_bytes
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.teaching.drill import Drill
from wwtp_sim.teaching.lesson import Lesson
from wwtp_sim.teaching.schema import Document

T = TypeVar("T", bound=Document)
_MOST_BYTES = 2_000_000


class Collection(NamedTuple, Generic[T]):
    found: dict[str, T]  # by the file's name without .toml, in that order
    paths: dict[str, Path]
    mistakes: list[str]  # a sentence for each file that cannot be used

    def get(self, name: str) -> T:
        if name not in self.found:
            raise unknown("lesson or drill", name, self.found)
        return self.found[name]


def lessons(data_dir: Path | None = None) -> Collection[Lesson]:
    return _collect("lessons", Lesson, data_dir)


def drills(data_dir: Path | None = None) -> Collection[Drill]:
    return _collect("drills", Drill, data_dir)


def read_file(path: Path) -> dict[str, Any]:
    return parse_toml(read_bytes(path, _MOST_BYTES), path.name)


def _collect(folder: str, model: type[T], data_dir: Path | None) -> Collection[T]:
    """A teacher's file takes the place of a shipped one of the same name."""
    roots = [resource("data"), *([data_dir] if data_dir else [])]
    paths = [path for root in roots for path in (root / folder).glob("[!.]*.toml") if path.is_file()]
    collection: Collection[T] = Collection({}, {}, [])
    for path in sorted(paths, key=lambda path: path.name):
        status = path.stat()
        parsed = _parsed(model, path, status.st_mtime_ns, status.st_size)
        if isinstance(parsed, model):
            collection.found[path.stem], collection.paths[path.stem] = parsed, path
        else:
            collection.mistakes.append(str(parsed))
    return collection


@lru_cache(maxsize=500)
def _parsed(model: type[Document], path: Path, _changed_ns: int, _size: int) -> Document | str:
    """What the file holds, or the sentence on its mistake. A file is read again once it has changed."""
    try:
        return model.parse(read_file(path), path.name)
    except InputError as error:
        return str(error)
