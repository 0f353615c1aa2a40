"""Run the experiments of all plants."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

from wwtp_sim.analysis.papers.finding import Finding
from wwtp_sim.catalog import PLANT_KINDS
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import Result, simulate


def run(scenario: str, controller: Mapping[str, Any] | None = None, **groups: Mapping[str, Any]) -> Result:
    """A built-in scenario with some settings changed: `run("case-c", {"kind": "pi"}, setpoints={"x": 1800})`."""
    groups["controller"] = controller or {}
    settings = {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}
    return simulate(built_in(scenario).with_settings(settings))


def reproduce(
    progress: Callable[[float], None] | None = None, plants: Sequence[str] = PLANT_KINDS
) -> dict[str, list[Finding]]:
    """The findings, by kind of plant. `progress` is called with the share done."""
    modules = {kind: import_module(f"wwtp_sim.analysis.papers.{kind.replace('-', '_')}") for kind in plants}
    experiments = [(kind, experiment) for kind, module in modules.items() for experiment in module.EXPERIMENTS]
    findings: dict[str, list[Finding]] = {kind: [] for kind in plants}
    for done, (kind, experiment) in enumerate(experiments, start=1):
        findings[kind] += experiment()
        if progress:
            progress(done / len(experiments))
    return findings
