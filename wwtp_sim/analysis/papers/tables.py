"""The findings as text for a terminal, and as Markdown for the manual."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from textwrap import wrap

from wwtp_sim.analysis.papers.finding import Finding
from wwtp_sim.catalog import plant_class

Findings = Mapping[str, Sequence[Finding]]
_VERDICTS = ("reproduced", "differs", "contradicted")
_GAP = "  "
# No line breaks between a number and its unit, within a range, before a slash, or before a lone symbol.
_UNBROKEN = re.compile(r"(?<=\d) (?=%|mg/l|m³|h\b|min\b)|(?<=\d) (±|to) (?=\d)| = | (?=/ )| (?=[sx]\b)")


def summary(findings: Findings) -> str:
    counts = Counter(finding.verdict for some in findings.values() for finding in some)
    return (
        f"Of {counts.total()} findings, {counts['reproduced']} are reproduced, {counts['differs']} differ "
        f"because of a named assumption, and {counts['contradicted']} are contradicted."
    )


def as_text(findings: Findings, width: int = 80, paint: Callable[[str], str] = str) -> str:
    """No line is longer than `width`, and nothing is cut. `paint` may colour a verdict."""
    verdict, value = max(map(len, _VERDICTS)), width // 5
    widths = (width - 2 * value - verdict - 3 * len(_GAP), value, value)
    lines = []
    for kind, some in findings.items():
        lines += [*_row((plant_class(kind).label, "published", "ours"), "verdict", widths), "-" * width]
        why_above = ""
        for finding in some:
            lines += _row((finding.claim, finding.published, finding.ours), paint(finding.verdict), widths)
            why, why_above = "As above." if finding.why and finding.why == why_above else finding.why, finding.why
            lines += wrap(why, width, initial_indent="    why: ", subsequent_indent=" " * 9)
        lines.append("")
    return "\n".join(lines + wrap(summary(findings), width))


def as_markdown(findings: Findings) -> str:
    return "\n\n".join([summary(findings), *(markdown_section(kind, some) for kind, some in findings.items())]) + "\n"


def markdown_section(kind: str, findings: Sequence[Finding]) -> str:
    lines = [f"## {plant_class(kind).label}", "", "| Claim | Published | Ours | Verdict | Why |", "| --- " * 5 + "|"]
    for finding in findings:
        cells = finding.claim, finding.published, finding.ours, finding.verdict, finding.why
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def _row(cells: Sequence[str], verdict: str, widths: Sequence[int]) -> Iterator[str]:
    wrapped = [_wrapped(cell, width, indent) for cell, width, indent in zip(cells, widths, ("  ", "", ""), strict=True)]
    for *parts, last in zip_longest(*wrapped, [verdict], fillvalue=""):
        yield _GAP.join([*map(str.ljust, parts, widths), last]).rstrip()


def _wrapped(text: str, width: int, indent: str) -> list[str]:
    joined = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\N{NO-BREAK SPACE}"), text)
    lines = wrap(joined, width, subsequent_indent=indent, break_on_hyphens=False)
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
