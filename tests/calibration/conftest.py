import json
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

from wwtp_sim import load_scenario
from wwtp_sim.cli import app


class Said(NamedTuple):
    result: dict
    words: str


@pytest.fixture
def calibrate(tmp_path):
    """Runs the command on a scenario and a table, and leaves fitted.toml in `tmp_path`."""

    def run(scenario, table, *words):
        (tmp_path / "plant.toml").write_text(load_scenario(scenario).to_toml(), encoding="utf-8")
        table.to_csv(tmp_path / "measured.csv", index=False)
        files = [tmp_path / "plant.toml", "--measured", tmp_path / "measured.csv", "--out", tmp_path / "fitted.toml"]
        done = CliRunner().invoke(app, ["calibrate", *map(str, [*files, *words]), "--json"], catch_exceptions=False)
        return Said(json.loads(done.stdout), done.stderr)

    return run
