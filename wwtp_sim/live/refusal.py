"""A request that cannot be met now, although it is well formed."""

from wwtp_sim.core.errors import InputError


class Refusal(InputError):
    """`status` is the HTTP status that goes with the sentence."""

    def __init__(self, status: int, sentence: str) -> None:
        super().__init__(sentence)
        self.status = status
