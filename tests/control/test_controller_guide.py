"""The guide's code runs, and gives the figures that it states."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support.server import ROOT
from wwtp_sim import load_scenario, simulate
from wwtp_sim.analysis.conditions import with_tuning

GUIDE = (ROOT / "docs/your-controller.md").read_text(encoding="utf-8")
PYTHON = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)


def test_it_goes_from_p_to_better_than_the_fair_pi(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(PYTHON), made := {})
    rows = re.findall(r"^\| `(\w+)` \|[^|]+\| ([\d,]+) \| ([\d,]+) \|$", GUIDE, re.MULTILINE)
    assert [name for name, *_ in rows] == ["p", "fair", "pi", "best"]
    for name, *stated in rows:
        found = [float(f"{made[name].metrics[metric]:.3g}") for metric in ("ise_x", "effort")]
        assert found == [float(figure.replace(",", "")) for figure in stated]
    case = made["case"]
    preset = next(each for each in case.plant.controller("pi").presets if each.label == "Fair PI on x")
    assert made["fair"].metrics == simulate(with_tuning(case, "pi", preset.settings)).metrics
    assert made["replay"].metrics == made["best"].metrics
    assert -made["total"] == pytest.approx(made["p"].metrics["ise_x"])
    plain, fed = (simulate(load_scenario("case-2"), controller=made["make_controller"](gain)) for gain in (0, 0.45))
    assert fed.metrics["ise_x"] >= plain.metrics["ise_x"]


def test_its_command_runs_its_first_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "mine.py").write_text(PYTHON[0], encoding="utf-8")
    arguments = shlex.split(re.search(r"```sh\nwwtp-sim (.*)", GUIDE)[1])
    printed = subprocess.check_output([sys.executable, "-m", "wwtp_sim", *arguments], cwd=tmp_path).decode("latin-1")
    assert f"`ise_x` of {round(float(re.search(r'ise_x +([0-9.]+)', printed)[1]), -3):,.0f}." in GUIDE
