"""The reader's account of what it did."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Account:
    """Sentences for the user, and the choices made, by their names in `ReadOptions`."""

    remarks: list[str] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)

    def tell(self, remark: str, **choices: Any) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)
        self.choices.update(choices)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
