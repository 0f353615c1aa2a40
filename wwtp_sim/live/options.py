"""How a server is set up. Each option is also an environment variable, such as WWTP_CAPACITY."""

import math
import os
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from wwtp_sim.core.cores import local_cores
from wwtp_sim.core.errors import InputError, quoted

_SITE = r"https?://(\*\.)?[a-z\d.-]+(:\d+)?"
_RESERVE = 0.2  # places beyond the capacity, as a share of it, for runs whose owners come back
_USUAL_WORKERS = 8  # at most: the one web process cannot keep more of them busy


def _usual_data_dir() -> Path:
    try:
        return Path.home() / ".wwtp-sim"
    except RuntimeError:
        raise InputError("This user has no home folder for the store; name a folder with --data-dir.") from None


@dataclass(frozen=True)
class ServerOptions:
    host: str = "127.0.0.1"
    port: int = 8050
    data_dir: Path = field(default_factory=_usual_data_dir)
    prefix: str = "/"  # the sub-path under which a proxy serves the app
    capacity: int = 150  # runs awake at once
    workers: int = field(default_factory=lambda: min(local_cores(), _USUAL_WORKERS))
    idle_s: float = 60.0  # a run that nobody has asked for this long goes to sleep
    keep_days: float = 30.0  # an unsaved run is deleted after this long asleep
    quota_mb: float = 2000.0  # of the store; the files of jobs may take half as much again
    rate: float = 1000.0  # requests a second from one address
    allowed_hosts: str = ""  # the names under which the server may be reached, with commas between
    publish: str = ""  # in a container: the address on its host that leads to the server, as Compose writes it
    embed_sites: str = ""  # the sites whose pages may show the app in a frame, with commas between
    access_code: str = field(default="", repr=False)

    @property
    def quota_bytes(self) -> int:
        return int(self.quota_mb * 2**20)

    @property
    def places(self) -> int:
        """Runs in memory, awake or not."""
        return math.ceil(self.capacity * (1 + _RESERVE))

    def worker_of(self, run_id: str) -> int:
        """It follows from the id alone, so no run can ever be in two workers."""
        return zlib.crc32(run_id.encode(errors="replace")) % self.workers

    @property
    def reached_at(self) -> str:
        """The address on which visitors arrive."""
        return self.publish.rpartition(":")[0].strip("[]") if self.publish else self.host

    @property
    def embedding_sites(self) -> list[str]:
        """As origins. A bare name is taken for HTTPS."""
        sites = [site.lower().rstrip("/") for site in self.embed_sites.replace(",", " ").split()]
        return [site if "://" in site else f"https://{site}" for site in sites]

    @classmethod
    def from_environment(cls, **given: Any) -> Self:
        """What is given, and not None, wins over the environment."""
        values = {name: value for name, value in given.items() if value is not None}
        for option in fields(cls):
            variable = f"WWTP_{option.name.upper()}"
            if option.name not in values and (text := os.environ.get(variable)):
                values[option.name] = _parsed(variable, option.type, text)
        values["prefix"] = f"/{values.get('prefix', '').strip('/')}/".replace("//", "/")
        if not re.fullmatch(r"[\w/.~-]+", values["prefix"], re.ASCII):
            raise InputError(f"WWTP_PREFIX must be a path such as /wwtp/, not {quoted(values['prefix'])}.")
        options = cls(**values)
        for site in options.embedding_sites:
            if not re.fullmatch(_SITE, site, re.ASCII):
                raise InputError(
                    f"WWTP_EMBED_SITES must name sites such as https://moodle.example.edu, not {quoted(site)}."
                )
        return options


def _parsed(variable: str, kind: Any, text: str) -> Any:
    if kind not in (int, float):
        return kind(text)
    most = {"WWTP_PORT": 65535, "WWTP_WORKERS": 64}.get(variable, 10**9)
    with suppress(ValueError):
        if 0 < kind(text) <= most:
            return kind(text)
    number = "whole number" if kind is int else "number"
    raise InputError(f"{variable} must be a {number} above 0 and up to {most}, not {quoted(text)}.")
