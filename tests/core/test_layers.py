"""Imports point down the list only."""

import ast
import subprocess
import sys

from tests.support.server import ROOT

LAYERS = [
    {"app"},
    {"components"},
    {"__main__"},
    {"cli"},
    {"live"},
    {"storage"},
    {"teaching"},
    {"analysis"},
    {"jobs"},
    {"simulation"},
    {"scenario"},
    {"catalog"},
    {"controllers"},
    {"plants"},
    {"fuzzy", "influent"},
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


def test_the_library_runs_without_dash():
    code = f"import sys; sys.modules.update(dict.fromkeys({WEB})); import wwtp_sim.cli; from wwtp_sim import simulate"
    printed = subprocess.check_output([sys.executable, "-c", f"{code}; print(len(simulate('case-c').table))"], cwd=ROOT)
    assert int(printed) == 830
