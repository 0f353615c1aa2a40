"""The plants, by kind. Each is a package that exports `PLANT`, and is imported when it is first asked for."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Literal

from wwtp_sim.core.errors import unknown
from wwtp_sim.core.plant import Plant

PLANTS = {
    "manresa": "wwtp_sim.plants.manresa",
    "reduced-asm1": "wwtp_sim.plants.reduced_asm1",
    "bsm1": "wwtp_sim.plants.bsm1",
    "nitrogen": "wwtp_sim.plants.nitrogen",
    "flowsheet": "wwtp_sim.plants.flowsheet",
}
DEFAULT_KIND = next(iter(PLANTS))

# What only some plants can do is a module of this name in the plant's package; docs/architecture.md says what it holds.
Capability = Literal[
    "builder", "calibration", "examination", "experiments", "foresight", "identification", "margins", "questions",
    "rules", "steady",
]  # fmt: skip


def plant_of(kind: str, table: Mapping[str, Any] | None = None) -> Plant:
    """The plant that a scenario's table `plant` describes, or else the usual one of this kind."""
    plant: Plant = import_module(_package(kind)).PLANT
    return plant.laid_out(table) if plant.laid_out and table else plant


def kinds_with(name: Capability) -> list[str]:
    return [kind for kind, package in PLANTS.items() if find_spec(f"{package}.{name}")]


def capability(kind: str, name: Capability) -> ModuleType:
    if not find_spec(module := f"{_package(kind)}.{name}"):
        raise unknown(f"plant with {name}:", kind, kinds_with(name))
    return import_module(module)


def _package(kind: str) -> str:
    if kind not in PLANTS:
        raise unknown("plant.kind", kind, PLANTS)
    return PLANTS[kind]
