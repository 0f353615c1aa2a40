"""Files that visitors sent, kept for a while so that jobs can read them again with other options."""

import re
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from wwtp_sim.core.errors import Refusal
from wwtp_sim.files.text import read_bytes
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.typed import read_scenario_file

MOST_SCENARIO_BYTES = 20_000_000


@dataclass(frozen=True)
class Uploads:
    folder: Path
    most_bytes: int = 1_000_000_000
    most_files: int = 1000
    kept_s: float = 4 * 3600

    def add(self, stream: IO[bytes]) -> str:
        """Store the stream, whose size the caller limits, and return a token for it."""
        path = self.folder / secrets.token_hex(16)
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with path.open("wb") as file:
                shutil.copyfileobj(stream, file)
        except OSError as error:
            with suppress(OSError):
                path.unlink()
            raise Refusal(409, f"The server cannot write to its disk: {error.strerror}.") from None
        finally:
            self._forget_old()
        return path.name

    def path(self, token: object) -> Path:
        """The token comes from a browser, so only one that `add` could have made names a file."""
        self._forget_old()
        if not (isinstance(token, str) and re.fullmatch("[0-9a-f]{32}", token) and (self.folder / token).is_file()):
            raise Refusal(404, "The server no longer holds this file; please choose it again.")
        return self.folder / token

    def _forget_old(self) -> None:
        with suppress(OSError):  # another thread is at it
            files = sorted(((path.stat(), path) for path in self.folder.iterdir()), key=lambda f: -f[0].st_mtime)
            total = 0
            for rank, (status, path) in enumerate(files):
                total += status.st_size
                if total > self.most_bytes or rank >= self.most_files or time.time() - status.st_mtime > self.kept_s:
                    path.unlink()


def read_scenario(progress: Progress, folder: Path, path: str) -> Json:
    """A job, since an uploaded scenario that carries influent data takes seconds to parse."""
    return read_scenario_file(read_bytes(path, MOST_SCENARIO_BYTES), "The file").to_dict()
