"""The papers' experiments, run here: how numbers become a verdict, and the findings as text and as Markdown."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from textwrap import wrap
from typing import Any, Literal, NamedTuple, get_args

from wwtp_sim.catalog import capability, kinds_with, plant_of
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import Result, simulate_briefly

TOLERANCE = 0.1  # relative; no paper publishes the signals that its figures depend on
_OWN = "Our own experiments"
_NO_VERDICT = "No paper makes these claims, so they have no verdict."
# No line breaks between a number and its unit, within a range, before a slash, or before a lone symbol.
_UNBROKEN = re.compile(r"(?<=\d) (?=%|mg/l|m³|h\b|min\b)|(?<=\d) (±|to) (?=\d)| = | (?=/ )| (?=[sx]\b)")
Verdict = Literal["reproduced", "differs", "does not carry over", "contradicted"]


class Finding(NamedTuple):
    """A paper's claim, put to the test."""

    claim: str
    source: str  # the paper, and its section, table or figure that makes the claim
    published: str
    ours: str
    verdict: Verdict  # computed from our numbers, never fixed
    why: str = ""  # unless it is reproduced


class OwnResult(NamedTuple):
    """An experiment that no paper reports."""

    experiment: str
    result: str
    remark: str


Experiment = Callable[[], Sequence[Finding | OwnResult]]  # a plant's module `experiments` exports a tuple of these
Findings = Mapping[str, Sequence[Finding | OwnResult]]


def run(scenario: str, controller: Mapping[str, Any] | None = None, **groups: Mapping[str, Any]) -> Result:
    """A built-in scenario with some settings changed: `run("case-c", {"kind": "pi"}, setpoints={"x": 1800})`."""
    groups["controller"] = controller or {}
    settings = {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}
    return simulate_briefly(built_in(scenario).with_settings(settings))


def reproduce(progress: Callable[[float], None] | None = None) -> Findings:
    """By kind of plant. `progress` is called with the share done."""
    findings: dict[str, list[Finding | OwnResult]] = {kind: [] for kind in kinds_with("experiments")}
    experiments = [(kind, each) for kind in findings for each in capability(kind, "experiments").EXPERIMENTS]
    for done, (kind, experiment) in enumerate(experiments, start=1):
        findings[kind] += experiment()
        if progress:
            progress(done / len(experiments))
    return findings


def figures(
    claim: str,
    source: str,
    published: Sequence[float],
    ours: Sequence[float],
    form: str,
    why: str,
    tolerance: float = TOLERANCE,
) -> Finding:
    """Reproduced if each figure is near the published one. A figure of the other sign does not carry over."""
    pairs, texts = list(zip(published, ours, strict=True)), (listed(published, form), listed(ours, form))
    if all(abs(our - their) <= tolerance * abs(their) for their, our in pairs):
        return Finding(claim, source, *texts, "reproduced")
    alike = all(our * their > 0 for their, our in pairs)
    return Finding(claim, source, *texts, "differs" if alike else "does not carry over", why)


def statement(
    claim: str, source: str, published: str, ours: str, holds: bool, why: str, own_terms: bool = False
) -> Finding:
    """`own_terms` says that plant, law and constraints are the paper's, and that nothing assumed could be the cause."""
    if holds:
        return Finding(claim, source, published, ours, "reproduced")
    return Finding(claim, source, published, ours, "contradicted" if own_terms else "does not carry over", why)


def listed(values: Iterable[float], form: str) -> str:
    """`form` has a field for every value, or one field that serves each in turn."""
    return form.format(*values) if form.count("{") > 1 else " / ".join(map(form.format, values))


def change(value: float, base: float) -> float:
    """In %."""
    return 100 * (value / base - 1)


def claims(rows: Iterable[Finding | OwnResult]) -> list[Finding]:
    return [row for row in rows if isinstance(row, Finding)]


def summary(findings: Findings) -> str:
    counts = Counter(finding.verdict for rows in findings.values() for finding in claims(rows))
    verdicts = "; ".join(f"{verdict}: {counts[verdict]}" for verdict in get_args(Verdict))
    return f"{counts.total()} published claims were tested. {verdicts.capitalize()}."


def as_text(findings: Findings, width: int = 80, paint: Callable[[str], str] = str) -> str:
    """No line is longer than `width`, and nothing is cut. `paint` may colour a verdict."""
    lines, left = [], width - max(map(len, get_args(Verdict))) - 2

    def fields(**texts: str) -> list[str]:
        return [line for name, text in texts.items() for line in _wrapped(text, width, f"{name + ':':>12} ", 13)]

    for kind, rows in findings.items():
        lines += [plant_of(kind).label, "-" * width]
        above = ""
        for claim, source, published, ours, verdict, why in claims(rows):
            first, *rest = _wrapped(claim, left)
            why, above = "As above." if why and why == above else why, why
            lines += [f"{first:<{left}}  {paint(verdict)}", *rest]
            lines += fields(source=source, published=published, ours=ours, why=why)
        lines.append("")
    if own := _own(findings):
        lines += [_OWN, "-" * width, *_wrapped(_NO_VERDICT, width)]
        for plant, experiment, result, remark in own:
            lines += _wrapped(f"{plant}: {experiment}", width) + fields(result=result, remark=remark)
        lines.append("")
    return "\n".join(lines + _wrapped(summary(findings), width))


def as_markdown(findings: Findings) -> str:
    lines = [summary(findings)]
    for kind, rows in findings.items():
        lines += ["", f"## {plant_of(kind).label}", "", *_table(Finding._fields, claims(rows))]
    lines += ["", f"## {_OWN}", "", _NO_VERDICT, "", *_table(("plant", *OwnResult._fields), _own(findings))]
    return "\n".join(lines) + "\n"


def _own(findings: Findings) -> list[tuple[str, ...]]:
    return [(plant_of(k).label, *row) for k, rows in findings.items() for row in rows if isinstance(row, OwnResult)]


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    rows = [[head.capitalize() for head in heads], ["---"] * len(heads), *rows]
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]


def _wrapped(text: str, width: int, label: str = "", indent: int = 2) -> list[str]:
    joined = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\N{NO-BREAK SPACE}"), text)
    lines = wrap(joined, width, initial_indent=label, subsequent_indent=" " * indent, break_on_hyphens=False)
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
