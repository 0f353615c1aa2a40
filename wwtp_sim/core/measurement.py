"""What a plant's instruments and laboratory measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from wwtp_sim.core.arrays import Array

Quantity = Literal[
    "flow", "air", "COD", "BOD", "TN", "TKN", "NH4", "NO3", "TP", "PO4", "TSS", "MLSS", "DO", "temperature", ""
]  # fmt: skip
Place = Literal["inlet", "outlet", "tank", ""]
EPOCH = datetime(1970, 1, 1)
FAULT_CODES = (9999, 99999, 999999, 32767, 65535)  # what loggers write in place of a reading
UNBOUNDED = (0.0, 1e12)  # the plausible range of a constant that only its setting's own range limits


@dataclass(frozen=True, eq=False)
class Measurement:
    """One column of numbers, on its own times. What the file does not make clear is left empty."""

    name: str
    time_h: Array  # rising: since `EPOCH` if `dated`, and otherwise as the file counts them
    values: Array  # finite, in `unit`
    dated: bool = False
    unit: str = ""  # mg/l, m³/h, kg/d or °C, to which the file's own is converted
    quantity: Quantity = ""
    place: Place = ""


class Stage(NamedTuple):
    """A step of a calibration: what these signals tell of a plant."""

    name: str
    signals: tuple[str, ...]
    constants: Mapping[str, tuple[float, float]]  # by key, the weightiest first, each with its plausible range
