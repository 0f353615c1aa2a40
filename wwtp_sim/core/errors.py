"""The failures that a user is told about, each in one sentence."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, setting or file cannot be used. The message names the cause and what is allowed."""


class Refusal(InputError):
    """A request cannot be met now, although it is well formed. `status` is the HTTP status for the sentence."""

    def __init__(self, status: int, sentence: str) -> None:
        super().__init__(sentence)
        self.status = status


class SimulationError(RuntimeError):
    """A run cannot go on, for example because a state left its physical range."""


def quoted(value: object, limit: int = 60) -> str:
    """A user's value, short and on one line, for use in a message."""
    text = repr(value) if not isinstance(value, int) or abs(value) < 10**limit else "a huge number"
    return text if len(text) <= limit else text[: limit - 1] + "…"


def not_a_number(value: object) -> str:
    """`quoted`, for where a number belongs: '2' looks like one."""
    return f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)


def is_text(value: object, longest: int) -> bool:
    """A string that can be stored: half a surrogate pair, as JSON or a file name may bring, has no UTF-8."""
    return isinstance(value, str) and len(value) <= longest and not re.search("[\ud800-\udfff]", value)


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The refusal of an unknown name, with the nearest known one."""
    names = list(known)
    spelt = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(str(name)[:100].lower(), spelt, n=1, cutoff=0.5)
    hint = f"did you mean {quoted(spelt[nearest[0]])}? Known" if nearest else "known"
    # The known names may be a user's too.
    short = (name if len(name) <= 60 and name.isprintable() else quoted(name) for name in names[:24])
    listed = ", ".join(short) + (", …" if len(names) > 24 else "")
    return InputError(f"Unknown {what} {quoted(name)}; {hint}: {listed or 'none'}.")
