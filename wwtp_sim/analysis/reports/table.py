"""A table with units, which a page, a report and a spreadsheet can each show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wwtp_sim.core.settings import Setting
from wwtp_sim.scenario.labels import label_with_group

NO_NUMBER = "–"


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]  # each with its unit, as `with_unit` writes it
    rows: Sequence[Sequence[Any]]  # text, numbers, true or false; None or NaN for nothing


def with_unit(label: str, unit: str) -> str:
    if not unit:
        return label
    return f"{label} [{unit}]" if "(" in unit else f"{label} ({unit})"


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def shown(value: Any, digits: int = 4) -> str:
    """A cell for reading: at least `digits` significant digits, and thousands set apart."""
    if isinstance(value, bool):
        return str(value).lower()
    if not is_number(value):
        return NO_NUMBER if value is None else str(value)
    if not math.isfinite(value):
        return NO_NUMBER
    if 10**digits <= abs(value) < 1e10:
        return f"{value:,.0f}".replace(",", "\N{NARROW NO-BREAK SPACE}")
    return f"{value + 0:.{digits}g}"


def number(value: float | None, form: str = ".4g") -> str:
    """In a chosen format, with a true minus sign."""
    return NO_NUMBER if value is None else format(value, form).replace("-", "−")


def brief(value: float | None) -> str:
    """A number in about five characters, for a cell of a heat map or a tick: 47.5k."""
    if value is None:
        return NO_NUMBER
    value = float(f"{value:.3g}")
    size, prefix = next(((size, p) for size, p in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= size), (1, ""))
    return f"{value / size:g}{prefix}"


def listing(parts: Sequence[str], joint: str = "and") -> str:
    """For a sentence: "a, b and c"."""
    return f"{', '.join(parts[:-1])} {joint} {parts[-1]}" if len(parts) > 1 else "".join(parts)


def label_of(key: str, declared: Mapping[str, Setting]) -> str:
    """Only set-points and faults are unclear without their group. A key such as `seed` has no label."""
    if key not in declared:
        return key
    return label_with_group(key, declared[key]) if key.startswith(("setpoints.", "faults.")) else declared[key].label


def assignments(settings: Mapping[str, Any], declared: Mapping[str, Setting]) -> str:
    """A few settings as a short name: "Horizon H = 6, a_r of x = 0.9"."""
    return ", ".join(f"{label_of(key, declared)} = {shown(value, 6)}" for key, value in settings.items())


def written(value: Any) -> str:
    """A setting's value as a user would type it, with all its digits."""
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0" * is_number(value))
