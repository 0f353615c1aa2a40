"""Which measured column is which of a plant's signals, and in what unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from wwtp_sim.catalog import capability, kinds_with
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.core.measurement import Measurement, Quantity
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.signals import Signal
from wwtp_sim.files import names
from wwtp_sim.files.units import metric

# These signals drive the model, each as a column of its influent. All others are compared with it.
DRIVERS = {
    "q_i": "q_i",
    "s_i": "s_i",
    "temperature": "temperature",
    "influent.COD": "s_i",
    "influent.NH4": "S_NH",
    "influent.TKN": "TKN",
    "influent.TSS": "TSS",
    "influent.TP": "TP",
}
_GRAMS_BELOW = 30.0  # no MLSS in mg/l is so low, and none in g/l so high


@dataclass(frozen=True)
class Match:
    signal: str
    columns: tuple[str, ...]  # flows are summed, and concentrations averaged
    unit: str = ""  # of the columns, if the file states none
    suggested: bool = False  # and so left out, not refused, if it proves of no use


def practice(plant: Plant) -> ModuleType | None:
    """What a plant knows of being measured and fitted."""
    return capability(plant.kind, "calibration") if plant.kind in kinds_with("calibration") else None


def quantities(config: Config) -> dict[str, Quantity]:
    """The signals that are usually measured, with what each is."""
    if own := practice(config.description):
        return own.quantities(config)
    plant = config.description
    return {name: "" for name in (*plant.model.loads, *plant.sensors) if name in plant.signal}


def named_apart(files: Iterable[tuple[str, Sequence[Measurement]]]) -> dict[str, Measurement]:
    """The columns of all files by name. One whose name is taken gets its file's in front."""
    found: dict[str, Measurement] = {}
    for file, columns in files:
        for column in columns:
            name = column.name
            while name in found:
                name = f"{file}: {name}"
            found[name] = replace(column, name=name)
    return found


def typed_match(plant: Plant, signal: str, text: str, measured: Mapping[str, Measurement]) -> Match:
    """From `COLUMN`, `COLUMN+COLUMN` or either with ` [UNIT]`."""
    signal = next((name for name in plant.signal if name.casefold() == signal.casefold()), signal)
    unit = ""
    if not _called(text, measured) and (stated := re.fullmatch(r"(.+?)\s*\[([^][]+)\]\s*", text)):
        text, unit = stated.groups()
    columns = []
    for part in [text] if _called(text, measured) else text.split("+"):
        if len(found := _called(part, measured)) > 1:
            raise InputError(f"{quoted(part)} may be {' or '.join(map(quoted, found[:4]))}; give the whole name.")
        if not found:
            raise unknown("column of numbers", part.strip(), measured)
        columns += found
    return Match(signal, tuple(columns), unit)


def _called(text: str, known: Iterable[str]) -> list[str]:
    """By the whole name; or else in any case, without a unit in brackets or a sheet in front; or by its start."""
    typed = text.strip().casefold()

    def bare(name: str) -> tuple[str, str]:
        short = re.sub(r"\s*[(\[].*", "", name.casefold())
        return short, short.rpartition(": ")[2]

    return (
        [name for name in known if name == text.strip()]
        or [name for name in known if typed in (name.casefold(), *bare(name))]
        or [name for name in known if name.casefold().startswith(f"{typed} ")]
    )


def suggestions(config: Config, measured: Mapping[str, Measurement]) -> list[Match]:
    """From the columns' names. Several MLSS or air meters count together; of other rivals, the fullest wins."""
    own, usual = practice(config.description), quantities(config)
    found: dict[str, list[Measurement]] = {}
    for column in measured.values():
        if column.name not in config.description.signal and own and (signal := own.signal_of(config, column)):
            found.setdefault(signal, []).append(column)
    found |= {name: [measured[name]] for name in usual if name in measured}
    matches = []
    for signal, columns in ((signal, found[signal]) for signal in usual if signal in found):
        if usual[signal] == "air":
            columns = [column for column in columns if column.name in names.SUM][:1] or columns
        elif usual[signal] != "MLSS":
            columns = [max(columns, key=lambda column: len(column.values))]
        grams = usual[signal] == "MLSS" and all(not c.unit and np.median(c.values) < _GRAMS_BELOW for c in columns)
        matches.append(Match(signal, tuple(column.name for column in columns), "g/l" * grams, suggested=True))
    return matches


def in_unit_of(signal: Signal, column: Measurement, unit: str) -> Measurement:
    """A column that states no unit, and is given none, is taken to have the signal's."""
    wanted, given = metric(signal.unit), metric(unit) if unit else None
    if unit and unit != signal.unit and not given:
        raise InputError(f"The unit {quoted(unit)} of {quoted(column.name)} is not known; try {signal.unit}.")
    base, factor, offset = (column.unit, 1.0, 0.0) if column.unit or not given else given
    if not base:
        return replace(column, unit=signal.unit)
    if not wanted or wanted[0] != base:
        raise InputError(
            f"The unit of {quoted(column.name)} is one like {base}, so it cannot be {signal.name}, "
            f"which is in {signal.unit or 'no unit'}."
        )
    return replace(column, values=(column.values * factor + offset - wanted[2]) / wanted[1], unit=signal.unit)


def combined(columns: Sequence[Measurement]) -> Measurement:
    """At the times that all of them have."""
    time_h, name = columns[0].time_h, " + ".join(column.name for column in columns)
    for column in columns[1:]:
        time_h = np.intersect1d(time_h, column.time_h)
    if not len(time_h):
        raise InputError(f"{quoted(name, 200)} have no reading at one and the same time, so they cannot be combined.")
    total = np.sum([column.values[np.isin(column.time_h, time_h)] for column in columns], axis=0)
    lanes = len(columns) if columns[0].unit in ("mg/l", "°C") else 1
    return replace(columns[0], name=name, time_h=time_h, values=total / lanes)
