"""Eigenvalues as columns of a run: `eig_SET_N_re` and `eig_SET_N_im`, the largest first."""

from collections.abc import Iterable
from functools import cache
from typing import Literal

import numpy as np
from scipy.linalg.lapack import dgeev

from wwtp_sim.core.arrays import Array, Row

EigenvalueSet = Literal["open", "published", "applied"]


def eigenvalues(matrix: Array) -> list[complex]:
    """Empty if the matrix is not finite. LAPACK is called directly, as NumPy's checks cost more than it."""
    if not np.isfinite(matrix).all():
        return []
    real, imaginary, _, _, failed = dgeev(matrix, compute_vl=0, compute_vr=0)
    return [] if failed else list(map(complex, real.tolist(), imaginary.tolist()))


def eigenvalue_signals(which: EigenvalueSet, values: Iterable[complex]) -> Row:
    parts = [part for value in sorted(values, key=abs, reverse=True) for part in (value.real, value.imag)]
    return dict(zip(_names(which, len(parts) // 2), parts, strict=True))


def eigenvalue_columns(which: EigenvalueSet, matrices: Array) -> dict[str, Array]:
    """`eigenvalue_signals` for a stack of matrices."""
    values = np.linalg.eigvals(matrices).astype(complex)
    values = values[np.arange(len(values))[:, None], (-abs(values)).argsort(kind="stable")]
    return dict(zip(_names(which, values.shape[1]), values.view(float).T, strict=True))


def read_eigenvalues(which: EigenvalueSet, row: Row) -> list[complex]:
    """The inverse of `eigenvalue_signals`."""
    values: list[complex] = []
    while np.isfinite(real := row.get(f"eig_{which}_{len(values) + 1}_re", np.nan)):
        values.append(complex(real, row[f"eig_{which}_{len(values) + 1}_im"]))
    return values


@cache
def _names(which: str, count: int) -> tuple[str, ...]:
    return tuple(f"eig_{which}_{n}_{part}" for n in range(1, count + 1) for part in ("re", "im"))
