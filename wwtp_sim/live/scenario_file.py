"""Reading an uploaded scenario. One that carries influent data takes seconds to parse, so a job does it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from wwtp_sim.files.text import read_bytes
from wwtp_sim.scenario.typed import read_scenario_file

MOST_BYTES = 20_000_000


def read_scenario(progress: Callable[[float], None], folder: Path, path: str) -> dict[str, Any]:
    return read_scenario_file(read_bytes(path, MOST_BYTES), "The file").to_dict()
