"""Reading an uploaded scenario. One that carries influent data takes seconds to parse, so a job does it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from wwtp_sim.files.text import read_bytes
from wwtp_sim.scenario.loading import parse_toml
from wwtp_sim.scenario.scenario import Scenario

MOST_BYTES = 20_000_000


def read_scenario(progress: Callable[[float], None], folder: Path, path: str) -> dict[str, Any]:
    return Scenario.from_dict(parse_toml(read_bytes(path, MOST_BYTES), "The file")).to_dict()
