"""The papers' experiments, run here: how numbers become a verdict, and the findings as text and as Markdown."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import zip_longest
from textwrap import wrap
from typing import Any, Literal, get_args

from wwtp_sim.catalog import capability, kinds_with, plant_of
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import Result, simulate

TOLERANCE = 0.1  # relative; no paper publishes the signals that its figures depend on
_GAP = "  "
# No line breaks between a number and its unit, within a range, before a slash, or before a lone symbol.
_UNBROKEN = re.compile(r"(?<=\d) (?=%|mg/l|m³|h\b|min\b)|(?<=\d) (±|to) (?=\d)| = | (?=/ )| (?=[sx]\b)")
Verdict = Literal["reproduced", "differs", "contradicted"]


@dataclass(frozen=True)
class Finding:
    claim: str  # the quantity or statement, with its experiment
    published: str
    ours: str
    verdict: Verdict  # computed from our numbers, never fixed
    why: str = ""  # for "differs", the assumption that is responsible


Experiment = Callable[[], list[Finding]]  # a plant's module `experiments` exports a tuple of these
Findings = Mapping[str, Sequence[Finding]]


def run(scenario: str, controller: Mapping[str, Any] | None = None, **groups: Mapping[str, Any]) -> Result:
    """A built-in scenario with some settings changed: `run("case-c", {"kind": "pi"}, setpoints={"x": 1800})`."""
    groups["controller"] = controller or {}
    settings = {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}
    return simulate(built_in(scenario).with_settings(settings))


def reproduce(
    progress: Callable[[float], None] | None = None, plants: Sequence[str] | None = None
) -> dict[str, list[Finding]]:
    """The findings, by kind of plant. `progress` is called with the share done."""
    plants = plants or kinds_with("experiments")
    experiments = [(kind, each) for kind in plants for each in capability(kind, "experiments").EXPERIMENTS]
    findings: dict[str, list[Finding]] = {kind: [] for kind in plants}
    for done, (kind, experiment) in enumerate(experiments, start=1):
        findings[kind] += experiment()
        if progress:
            progress(done / len(experiments))
    return findings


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


def summary(findings: Findings) -> str:
    counts = Counter(finding.verdict for some in findings.values() for finding in some)
    return (
        f"Of {counts.total()} findings, {counts['reproduced']} are reproduced, {counts['differs']} differ "
        f"because of a named assumption, and {counts['contradicted']} are contradicted."
    )


def as_text(findings: Findings, width: int = 80, paint: Callable[[str], str] = str) -> str:
    """No line is longer than `width`, and nothing is cut. `paint` may colour a verdict."""
    verdict, value = max(map(len, get_args(Verdict))), width // 5
    widths = (width - 2 * value - verdict - 3 * len(_GAP), value, value)
    lines = []
    for kind, some in findings.items():
        lines += [*_row((plant_of(kind).label, "published", "ours"), "verdict", widths), "-" * width]
        why_above = ""
        for finding in some:
            lines += _row((finding.claim, finding.published, finding.ours), paint(finding.verdict), widths)
            why, why_above = "As above." if finding.why and finding.why == why_above else finding.why, finding.why
            lines += wrap(why, width, initial_indent="    why: ", subsequent_indent=" " * 9)
        lines.append("")
    return "\n".join(lines + wrap(summary(findings), width))


def as_markdown(findings: Findings) -> str:
    lines = [summary(findings)]
    for kind, some in findings.items():
        lines += ["", f"## {plant_of(kind).label}", ""]
        lines += ["| Claim | Published | Ours | Verdict | Why |", "| --- " * 5 + "|"]
        lines += ["| " + " | ".join(cell.replace("|", r"\|") for cell in astuple(finding)) + " |" for finding in some]
    return "\n".join(lines) + "\n"


def _row(cells: Sequence[str], verdict: str, widths: Sequence[int]) -> Iterator[str]:
    wrapped = [_wrapped(cell, width, indent) for cell, width, indent in zip(cells, widths, ("  ", "", ""), strict=True)]
    for *parts, last in zip_longest(*wrapped, [verdict], fillvalue=""):
        yield _GAP.join([*map(str.ljust, parts, widths), last]).rstrip()


def _wrapped(text: str, width: int, indent: str) -> list[str]:
    joined = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\N{NO-BREAK SPACE}"), text)
    lines = wrap(joined, width, subsequent_indent=indent, break_on_hyphens=False)
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
