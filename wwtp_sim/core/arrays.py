"""Array types, and the one way to compile a kernel."""

import threading
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from wwtp_sim.core.kernel_cache import cache_folder

Array = NDArray[np.float64]
Columns = Mapping[str, Array]
Row = dict[str, float]

Function = TypeVar("Function", bound=Callable[..., Any])
_DECORATING = threading.RLock()  # numba's folder is one global, and a worker loads its plants side by side


def kernel(function: Function, cached: bool = True, inline: bool = False) -> Function:
    """Compile on first use and cache on disk. It releases the GIL, so a long call stalls no other run."""
    config: Any = numba.config
    with _DECORATING:
        folder, usual = cache_folder(), config.CACHE_DIR
        config.CACHE_DIR = folder or usual  # read as a function is decorated, so other users of numba keep theirs
        try:
            compile = numba.njit(cache=cached and bool(folder), nogil=True, error_model="numpy", forceinline=inline)
            return cast(Function, compile(function))
        finally:
            config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers, for the parts of a slope: there, calls cost a third of the time."""
    return kernel(function, inline=True)


def specialised(template: Callable[..., Any], owner: Callable[..., Any], name: str, **parts: Any) -> Callable[..., Any]:
    """A kernel of `template`, with these of its globals replaced. numba caches none that takes a kernel as an argument.

    It is cached under the name of `owner`, unless that lies outside the package, where a change would go unnoticed.
    """
    function = FunctionType(template.__code__, template.__globals__ | parts, name)
    function.__qualname__ = f"{owner.__module__}.{owner.__qualname__}.{name}"
    return kernel(function, cached=owner.__module__.startswith("wwtp_sim."))
