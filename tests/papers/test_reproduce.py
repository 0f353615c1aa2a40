import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wwtp_sim.analysis import papers
from wwtp_sim.analysis.papers import Finding, figures, statement
from wwtp_sim.cli import app

PAGE = Path(__file__).parents[2] / "docs" / "reproduction.md"
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?")


@pytest.fixture(scope="module")
def reproduction():
    shares = []
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("WWTP_REFERENCE_DATA", raising=False)
        return papers.reproduce(shares.append), shares


@pytest.mark.parametrize(
    ("ours", "verdict"), [(-10.9, "reproduced"), (-11.1, "differs"), (-0.1, "differs"), (0.1, "contradicted")]
)
def test_the_verdict_follows_the_figures(ours, verdict):
    finding = figures("Saving", (5, -10), (5, ours), "{:.1f}", "It is assumed.")
    assert (finding.verdict, finding.published, finding.ours) == (verdict, "5.0 / -10.0", f"5.0 / {ours}")
    assert bool(finding.why) == (verdict != "reproduced")


def test_a_figure_that_is_no_number_is_never_reproduced():
    assert figures("Saving", [1], [float("nan")], "{}", "It is assumed.").verdict == "differs"


def test_the_verdict_follows_the_statement():
    cases = [(True, False), (False, True), (False, False)]
    verdicts = [statement("", "", "", holds, "", assumed).verdict for holds, assumed in cases]
    assert verdicts == ["reproduced", "differs", "contradicted"]


def test_every_plant_is_covered_and_every_difference_explained(reproduction):
    findings, shares = reproduction
    assert tuple(findings) == ("manresa", "reduced-asm1", "bsm1", "nitrogen")
    assert shares == sorted(set(shares))
    assert shares[-1] == 1
    for some in findings.values():
        assert len(some) >= 5
        assert all(finding.why for finding in some if finding.verdict != "reproduced")


@pytest.mark.parametrize(
    ("plant", "words", "verdict"),
    [
        ("manresa", "worked example", "reproduced"),
        ("manresa", "Case C, ISE of x: FMBPC", "reproduced"),
        ("manresa", "steers s as well", "contradicted"),
        ("manresa", "a fair PI", "contradicted"),
        ("reduced-asm1", "16-vertex", "reproduced"),
        ("reduced-asm1", "collapses", "differs"),
        ("reduced-asm1", "No PID tuning", "contradicted"),
        ("nitrogen", "cost less", "reproduced"),
        ("nitrogen", "Overall cost, two layers", "differs"),
        ("nitrogen", "Effluent quality, two layers", "contradicted"),
    ],
)
def test_known_verdicts(reproduction, plant, words, verdict):
    assert [finding.verdict for finding in reproduction[0][plant] if words in finding.claim] == [verdict]


def test_the_manual_is_current(reproduction):
    """If not, run scripts/write_reproduction.py. A last digit may round the other way on another machine."""
    written, fresh = PAGE.read_text(encoding="utf-8").partition("-->\n\n")[2], papers.as_markdown(reproduction[0])
    assert NUMBER.sub("#", written) == NUMBER.sub("#", fresh)
    for old, new in zip(NUMBER.findall(written), NUMBER.findall(fresh), strict=True):
        digits, _, exponent = new.partition("e")
        last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
        assert float(old) == pytest.approx(float(new), abs=1.01 * last_digit)


def test_piped_output_is_plain_and_fits_80_columns(reproduction, monkeypatch):
    monkeypatch.setattr(papers, "reproduce", lambda progress: reproduction[0])
    result = CliRunner().invoke(app, ["reproduce"])
    assert result.exit_code == 0
    assert max(map(len, result.output.splitlines())) <= 80
    assert "\x1b" not in result.output
    assert len(re.findall(r"  (reproduced|differs|contradicted)$", result.output, re.MULTILINE)) == sum(
        map(len, reproduction[0].values())
    )


def test_a_long_cell_is_wrapped_and_not_cut():
    words = [f"word{n}" for n in range(40)]
    text = papers.as_text({"nitrogen": [Finding(" ".join(words[:20]), "1 %", " ".join(words[20:]), "differs")]}, 60)
    assert set(words) <= set(text.split())
    assert max(map(len, text.splitlines())) <= 60


def test_a_range_stays_on_one_line_and_a_reason_is_not_repeated():
    findings = [Finding("Limits", "570 ± 200 / 570 ± 100", "370 to 770 / 470 to 670", "differs", "Luck.")] * 2
    text = papers.as_text({"nitrogen": findings})
    assert [text.count(part) for part in ("570 ± 100", "470 to 670", "Luck.", "As above.")] == [2, 2, 1, 1]
