"""Imports point down the list only."""

import ast
import re
import subprocess
import sys

from tests.support.server import ROOT

LAYERS = [
    {"app"},
    {"components"},
    {"__main__"},
    {"cli", "gym"},
    {"live"},
    {"storage"},
    {"teaching"},
    {"plants"},
    {"analysis"},
    {"jobs"},
    {"simulation"},
    {"scenario"},
    {"catalog"},
    {"control", "process"},
    {"fuzzy", "influent"},
    {"numerics"},
    {"files"},
    {"core"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
WEB = {"dash", "dash_bootstrap_components", "flask", "plotly", "waitress"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part_of(module):
    return module.removeprefix("wwtp_sim.").partition(".")[0]


def test_no_import_points_upward():
    wrong = []
    for path in [*ROOT.glob("wwtp_sim/**/*.py"), *ROOT.glob("components/**/*.py")]:
        own = part_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        if own == "__init__":  # the public names
            continue
        for module in imports(path):
            ours = module.startswith(("wwtp_sim.", "components", "app."))
            if ours and part_of(module) != own and RANK[part_of(module)] <= RANK[own]:
                wrong.append(f"{path.name} imports {module}")
            if own != "components" and module.partition(".")[0] in WEB:
                wrong.append(f"{path.name} imports {module}")
    assert not wrong


def test_nothing_outside_a_plants_folder_names_it():
    """BSM1 also names a benchmark's formulas and a file layout, so only its kind, in quotes, is looked for."""
    names = re.compile(r"""wwtp_sim\.plants|manresa|reduced.asm1|["'](bsm1|nitrogen|flowsheet)["']""", re.IGNORECASE)
    for path in [*ROOT.glob("wwtp_sim/**/*.py"), *ROOT.glob("components/**/*.py"), *ROOT.glob("assets/**/*.*s")]:
        if path.name != "catalog.py" and "plants" not in path.parts:
            assert not names.search(path.read_text(encoding="utf-8")), path


def test_the_library_runs_without_dash():
    code = f"import sys; sys.modules.update(dict.fromkeys({WEB})); import wwtp_sim.cli; from wwtp_sim import simulate"
    printed = subprocess.check_output([sys.executable, "-c", f"{code}; print(len(simulate('case-c').table))"], cwd=ROOT)
    assert int(printed) == 830
