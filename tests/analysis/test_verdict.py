import re

import numpy as np
import pytest

from wwtp_sim.analysis.verdict import verdict
from wwtp_sim.core.metrics import Metric

FIGURES = [
    Metric(name, label, unit, "", len)
    for name, label, unit in [("ise", "ISE", "(mg/l)²"), ("effort", "Effort", "m³/h"), ("out", "Out of permit", "h")]
]


def told(running="", **rows):
    scores = {label: dict(zip(("ise", "effort", "out"), row, strict=True)) for label, row in rows.items()}
    return verdict(scores, FIGURES, running)


@pytest.mark.parametrize(
    ("rows", "sentence"),
    [
        (
            {"A": (50, 130, 5), "B": (100, 100, 2)},
            "“A” is best on ISE, 50 % below “B”, at the price of 30 % more effort and 3 h more time out of permit.",
        ),
        (
            {"A": (50, 100.5, 0), "B": (100, 100, 0)},
            "“A” is best on ISE, 50 % below “B”, and no more than 1 % worse on effort or time out of permit.",
        ),
        (
            {"A": (0.1, 340, 0), "B": (100, 100, 1)},
            "“A” is best on ISE, over 99 % below “B”, at the price of 3.4 times the effort.",
        ),
        (
            {"A": (0, 70, 0), "B": (12, 0, 0)},
            "“A” is best on ISE, 12 (mg/l)² below “B”, at the price of 70 m³/h more effort.",
        ),
        (
            {"A": (80, 150, 0), "B": (79.6, 120, 9), "C": (100, 100, 1)},
            "“A” and “B” tie for best on ISE, 20 % below “C”, at the price of at least 20 % more effort.",
        ),
        (
            {"A": (80, 150, 0), "B": (80.4, 120, 2)},
            "“A” and “B” tie on ISE, within 1 %, and “B” is best on effort, while “A” is best on time out of permit.",
        ),
        (
            {"A": (1e-20, 0, 0), "B": (3e-14, 0, 0)},
            "“A” and “B” tie on ISE, within 1 %, and also on effort and time out of permit.",
        ),
        ({"A": (1, 2, 3)}, "Only “A” ran to the end."),
        ({}, "No controller ran to the end, so none is best."),
    ],
)
def test_sentences_worked_out_by_hand(rows, sentence):
    assert told(**rows) == sentence


def test_the_best_is_held_against_the_running_controller_or_else_the_next():
    rows = {"A": (10, 1, 0), "B": (20, 1, 0), "C": (40, 1, 0)}
    assert "75 % below “C”" in told("C", **rows)
    assert "50 % below “B”" in told("A", **rows)


def test_any_scores_give_one_sentence_that_leads_with_the_least_and_hides_no_price():
    random = np.random.default_rng(8)
    for _ in range(500):
        values = random.choice([0, 1, 1.004, 1.5, 1.998, 7, 4000], (random.integers(2, 6), 3))
        rows = dict(zip("ABCDE", values.tolist(), strict=False))
        sentence = told(random.choice(list(rows)), **rows)
        assert not re.search(r"\. |nan|inf|\de[+-]|\b(0|100) %", sentence)
        first = re.findall("“(.)”", re.split(" is best | tie ", sentence)[0])
        assert first == [label for label, row in rows.items() if row[0] <= 1.005 * values[:, 0].min()]
        if len(first) == 1:
            other, price = re.search("below “(.)”", sentence)[1], sentence.partition("at the price of")[2]
            for column, word in ((1, "effort"), (2, "permit")):
                assert (word in price) == (rows[first[0]][column] > 1.005 * rows[other][column])
