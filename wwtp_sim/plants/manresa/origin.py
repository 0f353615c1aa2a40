"""Whether a fuzzy model was made for the plant that it is asked to steer."""

import math
from typing import Any

from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.plants.manresa.settings import Parameters

_NO_EFFECT = ("k_la", "k_01", "c_s", "start_q_r", "start_s")  # on how s and x respond, or on the range they do it in


def plant_differences(model: FuzzyModel, parameters: Parameters) -> list[dict[str, Any]]:
    """For each parameter that differs: `key`, `label`, `unit`, and its value in the `model` and in the `plant`."""
    made_for, now = dict(Parameters()) | model.plant, dict(parameters)
    return [
        {"key": f"plant.{name}", "label": about.label, "unit": about.unit, "model": made_for[name], "plant": now[name]}
        for name, about in Parameters.declared().items()
        if name not in _NO_EFFECT and not math.isclose(made_for[name], now[name], rel_tol=1e-3)
    ]


def other_plant_warning(model: FuzzyModel, parameters: Parameters) -> str | None:
    """One sentence, if the model was made for another plant."""
    parts = [
        f"{each['label'].lower()} {each['model']:g} {each['unit']}".rstrip() + f", not {each['plant']:g}"
        for each in plant_differences(model, parameters)
    ]
    more = f"; and {len(parts) - 3} more" * (len(parts) > 3)
    return f"The fuzzy model was made for another plant ({'; '.join(parts[:3])}{more})." if parts else None
