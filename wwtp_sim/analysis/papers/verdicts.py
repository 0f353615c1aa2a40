"""How numbers become a verdict."""

from collections.abc import Sequence

from wwtp_sim.analysis.papers.finding import Finding

TOLERANCE = 0.1  # relative; no paper publishes the signals that its figures depend on


def figures(claim: str, published: Sequence[float], ours: Sequence[float], form: str, assumption: str) -> Finding:
    """Reproduced if each figure is near the published one. Opposite signs contradict it."""
    pairs = list(zip(published, ours, strict=True))
    theirs, mine = (" / ".join(form.format(value) for value in values) for values in (published, ours))
    if all(abs(our - their) <= TOLERANCE * abs(their) for their, our in pairs):
        return Finding(claim, theirs, mine, "reproduced")
    opposed = any(our * their < 0 for their, our in pairs)
    return Finding(claim, theirs, mine, "contradicted" if opposed else "differs", assumption)


def statement(claim: str, published: str, ours: str, holds: bool, why: str, assumed: bool = False) -> Finding:
    """`why` explains a statement that does not hold; `assumed` says that an assumption of ours may be the cause."""
    if holds:
        return Finding(claim, published, ours, "reproduced")
    return Finding(claim, published, ours, "differs" if assumed else "contradicted", why)


def change(value: float, base: float) -> float:
    """In %."""
    return 100 * (value / base - 1)
