"""The plants and their controllers, by kind. A plant is imported when it is first asked for."""

from functools import cache
from importlib import import_module

from wwtp_sim.core.controller import Controller
from wwtp_sim.core.errors import unknown
from wwtp_sim.core.plant import Plant

PLANT_KINDS = ("manresa", "reduced-asm1", "bsm1", "nitrogen")


@cache
def plant_class(kind: str) -> type[Plant]:
    if kind not in PLANT_KINDS:
        raise unknown("plant.kind", kind, PLANT_KINDS)
    return import_module(f"wwtp_sim.plants.{kind.replace('-', '_')}").PLANT


@cache
def controller_classes(plant_kind: str) -> dict[str, type[Controller]]:
    """The plant's controllers, the default first."""
    package = import_module(f"wwtp_sim.controllers.{plant_class(plant_kind).kind.replace('-', '_')}")
    return {controller.kind: controller for controller in package.CONTROLLERS}


def controller_class(plant_kind: str, kind: object) -> type[Controller]:
    known = controller_classes(plant_kind)
    if not isinstance(kind, str) or kind not in known:
        raise unknown(f"controller.kind for the {plant_kind} plant:", kind, known)
    return known[kind]
