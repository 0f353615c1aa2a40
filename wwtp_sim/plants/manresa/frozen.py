"""The frozen model's vector on this plant: (s, x, past values…, q_i, s_i, 1, q_r)."""

from functools import lru_cache

from wwtp_sim.fuzzy import frozen
from wwtp_sim.fuzzy.frozen import Layout
from wwtp_sim.fuzzy.model import FuzzyModel

OUTPUTS, DISTURBANCES, INPUTS = ("s", "x"), ("q_i", "s_i"), ("q_r",)
VARIABLES = (*OUTPUTS, *DISTURBANCES, *INPUTS)
HELD, Q_R = 4, -1


def layout(model: FuzzyModel) -> Layout:
    return frozen.layout(model, DISTURBANCES, INPUTS)


@lru_cache(maxsize=64)
def has_published_form(shape: Layout) -> bool:
    """The only past value is q_r_prev, and x depends on q_r, but not on s or the past."""
    of_x = set(shape.model.outputs["x"].regressors)
    return set(shape.names[2:-HELD]) <= {"q_r_prev"} and of_x & {"s", "q_r", "q_r_prev"} == {"q_r"}
