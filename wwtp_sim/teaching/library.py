"""The lessons and drills on a server: those shipped, and those that a teacher has dropped in."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.resources import resource
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.teaching.drill import Drill, parse_drill
from wwtp_sim.teaching.lesson import Lesson, parse_lesson

T = TypeVar("T")
_MOST_BYTES = 2**20


class Collection(NamedTuple, Generic[T]):
    found: dict[str, T]  # by the file's name without .toml, in that order
    paths: dict[str, Path]
    mistakes: list[str]  # a sentence for each file that cannot be used

    def get(self, name: str) -> T:
        if name not in self.found:
            raise unknown("lesson or drill", name, self.found)
        return self.found[name]


def lessons(data_dir: Path | None = None) -> Collection[Lesson]:
    return _collect("lessons", parse_lesson, data_dir)


def drills(data_dir: Path | None = None) -> Collection[Drill]:
    return _collect("drills", parse_drill, data_dir)


def read_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path.name} is larger than 1 MB.")
    return parse_toml(content, path.name)


def _collect(folder: str, parse: Callable[[Any, str], T], data_dir: Path | None) -> Collection[T]:
    """A teacher's file takes the place of a shipped one of the same name."""
    roots = [resource("data"), *([data_dir] if data_dir else [])]
    paths = [path for root in roots for path in (root / folder).glob("[!.]*.toml") if path.is_file()]
    collection: Collection[T] = Collection({}, {}, [])
    for path in sorted(paths, key=lambda path: path.name):
        status = path.stat()
        parsed = _parsed(parse, path, status.st_mtime_ns, status.st_size)
        if isinstance(parsed, str):
            collection.mistakes.append(parsed)
        else:
            collection.found[path.stem], collection.paths[path.stem] = parsed, path
    return collection


@lru_cache(maxsize=500)
def _parsed(parse: Callable[[Any, str], Any], path: Path, _changed_ns: int, _size: int) -> Any:
    """What the file holds, or the sentence on its mistake. A file is read again once it has changed."""
    try:
        return parse(read_file(path), path.name)
    except InputError as error:
        return str(error)
