"""The quadratic programme that every predictive controller solves."""

import daqp
import numpy as np

from wwtp_sim.core.arrays import Array

UNBOUNDED = 1e30  # DAQP's infinity
_OPTIMAL = 1  # DAQP's other positive flags allow a violated constraint, or a point that is not the best


def solve_qp(hessian: Array, gradient: Array, rows: Array, low: Array, high: Array) -> Array | None:
    """Minimise ½ vᵀ·hessian·v + gradientᵀ·v with low ≤ rows·v ≤ high. None if that fails."""
    if not all(np.isfinite(part).all() for part in (hessian, gradient, rows)) or not (low <= high).all():
        return None
    # DAQP's tolerances are absolute, so bring the Hessian's diagonal to 1.
    scale = 1 / np.sqrt(np.maximum(np.diag(hessian), 1e-300))
    solution, _, flag, _ = daqp.solve(
        np.ascontiguousarray(hessian * scale * scale[:, None]),
        gradient * scale,
        np.ascontiguousarray(rows * scale),
        np.minimum(high, UNBOUNDED),
        np.maximum(low, -UNBOUNDED),
        np.zeros(len(low), dtype=np.intc),
    )
    return solution * scale if flag == _OPTIMAL and np.isfinite(solution).all() else None
