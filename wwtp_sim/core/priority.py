"""Background work yields the cores to live runs."""

import os

_NICENESS = 10


def lower_priority() -> None:
    if hasattr(os, "nice"):  # Windows has none
        os.nice(max(_NICENESS - os.nice(0), 0))
