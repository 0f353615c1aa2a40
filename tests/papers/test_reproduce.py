"""How verdicts are reached and printed. The runs behind them are checked in each plant's own tests."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wwtp_sim.analysis import papers
from wwtp_sim.analysis.papers import Finding, OwnResult, claims, figures, statement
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
    ("ours", "verdict"), [(-10.9, "reproduced"), (-11.1, "differs"), (-0.1, "differs"), (0.1, "does not carry over")]
)
def test_the_verdict_follows_the_figures(ours, verdict):
    finding = figures("Saving", "table 1", (5, -10), (5, ours), "{:.1f}", "It is assumed.")
    assert (finding.verdict, finding.published, finding.ours) == (verdict, "5.0 / -10.0", f"5.0 / {ours}")
    assert bool(finding.why) == (verdict != "reproduced")


def test_a_figure_that_is_no_number_is_never_reproduced():
    assert figures("Saving", "table 1", [1], [float("nan")], "{}", "It is assumed.").verdict != "reproduced"


def test_only_a_failure_on_the_papers_own_terms_contradicts_it():
    assert statement("", "", "", "", True, "", own_terms=True).verdict == "reproduced"
    assert statement("", "", "", "", False, "").verdict == "does not carry over"
    assert statement("", "", "", "", False, "", own_terms=True).verdict == "contradicted"


def test_every_claim_has_its_place_in_a_paper_and_every_difference_a_reason(reproduction):
    findings, shares = reproduction
    assert tuple(findings) == ("manresa", "reduced-asm1", "bsm1", "nitrogen")
    assert shares == sorted(set(shares))
    assert shares[-1] == 1
    for some in map(claims, findings.values()):
        assert len(some) >= 5
        assert all(re.match(r"[A-Z][\w ]+ 20\d\d.*, (§|table |appendix )\d", finding.source) for finding in some)
        assert all(finding.why for finding in some if finding.verdict != "reproduced")


@pytest.mark.parametrize(
    ("plant", "words", "verdict"),
    [
        ("manresa", "worked example", "reproduced"),  # the paper's own formula
        ("manresa", "both outputs", "contradicted"),  # its Mₐ is triangular
        ("manresa", "Test 1b", "reproduced"),  # by the ISE in test_manresa_experiments.py, as are the next two
        ("manresa", "Test 2b", "does not carry over"),
        ("manresa", "Case C, ISE of x", "differs"),
        ("reduced-asm1", "16-vertex", "reproduced"),  # the plant is affine in its premises
        ("reduced-asm1", "TS-AGPC fails", "does not carry over"),  # by the MAE in test_reduced_controllers.py
        ("reduced-asm1", "any tuning", "does not carry over"),
        ("bsm1", "at 2.5 mg/l", "does not carry over"),  # see test_single_tank.py
        ("nitrogen", "cost less", "reproduced"),  # by the indices in test_nitrogen_controllers.py
        ("nitrogen", "Overall cost", "differs"),
        ("nitrogen", "Effluent quality", "does not carry over"),
        ("nitrogen", "Total nitrogen", "does not carry over"),  # by the balance in test_nitrogen_limits.py
    ],
)
def test_known_verdicts(reproduction, plant, words, verdict):
    assert [finding.verdict for finding in claims(reproduction[0][plant]) if words in finding.claim] == [verdict]


@pytest.mark.parametrize("render", [papers.as_text, papers.as_markdown])
def test_our_own_experiments_stand_apart_and_are_not_counted(render):
    rows = [OwnResult("A retuned PI", "3", "Ours."), Finding("Saving", "table 5", "1", "1", "reproduced")]
    text = render({"nitrogen": rows})
    assert text.index("Saving") < text.index("Our own experiments") < text.index("A retuned PI")
    assert "1 published claims" in text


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
    verdicts = re.findall(r"  (reproduced|differs|does not carry over|contradicted)$", result.output, re.MULTILINE)
    assert verdicts == [finding.verdict for rows in reproduction[0].values() for finding in claims(rows)]


def test_a_long_cell_is_wrapped_and_not_cut():
    words = [f"word{n}" for n in range(40)]
    finding = Finding(" ".join(words[:20]), "§1", "1 %", " ".join(words[20:]), "does not carry over")
    text = papers.as_text({"nitrogen": [finding]}, 60)
    assert set(words) <= set(text.split())
    assert max(map(len, text.splitlines())) <= 60


def test_a_range_stays_on_one_line_and_a_reason_is_not_repeated():
    findings = [Finding("Limits", "§1", "yes", " / ".join(["370 to 770"] * 9), "differs", "Luck.")] * 2
    text = papers.as_text({"nitrogen": findings}, 60)
    assert [text.count(part) for part in ("370 to 770", "Luck.", "As above.")] == [18, 1, 1]
