"""What a scenario remembers of its fit to measurements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from wwtp_sim.core.errors import InputError, is_text

MOST_CONSTANTS = 20
_MOST_FITS = 1 + 2 * MOST_CONSTANTS


@dataclass(frozen=True)
class Calibration:
    """It does not act on a run: the best fit's values are in the scenario's settings too."""

    verdict: str
    fits: tuple[Mapping[str, float], ...]  # values by key: the best fit, then others that the data allow

    def holds_for(self, settings: Mapping[str, Any]) -> bool:
        """Whether these settings still have the fitted values."""
        return all(
            isinstance(settings.get(key), float) and math.isclose(settings[key], value, rel_tol=1e-4)
            for key, value in self.fits[0].items()
        )

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "fits": [dict(fit) for fit in self.fits]}

    @classmethod
    def from_dict(cls, data: object) -> Self:
        if not (isinstance(data, dict) and data.keys() == {"verdict", "fits"} and is_text(data["verdict"], 4000)):
            raise InputError("calibration must be a table with the text verdict and the list fits.")
        fits = data["fits"]
        if not (isinstance(fits, list) and 0 < len(fits) <= _MOST_FITS and all(map(_is_fit, fits))):
            raise InputError(f"calibration.fits must be 1 to {_MOST_FITS} tables of settings with positive numbers.")
        if any(fit.keys() != fits[0].keys() for fit in fits):
            raise InputError("All of calibration.fits must have the same keys.")
        return cls(data["verdict"], tuple({key: float(value) for key, value in fit.items()} for fit in fits))


def _is_fit(fit: object) -> bool:
    if not (isinstance(fit, dict) and 0 < len(fit) <= MOST_CONSTANTS):
        return False
    return all(is_text(key, 200) and type(value) in (int, float) and 0 < value < 1e12 for key, value in fit.items())
