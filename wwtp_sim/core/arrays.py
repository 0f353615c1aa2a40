"""Array types, and the one way to compile a kernel."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Columns = Mapping[str, Array]
Row = dict[str, float]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. It releases the GIL, so a long call stalls no other run."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
