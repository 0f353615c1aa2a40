import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.record import SIGNALS, read_record
from wwtp_sim.fuzzy.record import on_grid
from wwtp_sim.plants.manresa.identification import identify

VALUES = np.random.default_rng(1).uniform(1, 3000, (50, 6))
RUN = pd.DataFrame(VALUES, columns=[*SIGNALS, "beta_s_1"]).assign(time_h=np.arange(50) * 0.2)
EXPECTED = RUN[["time_h", *SIGNALS]]


@pytest.mark.parametrize(
    "saved",
    [
        RUN.to_csv(index=False).encode(),
        RUN.to_csv(sep=";", decimal=",", lineterminator="\r\n").encode("utf-8-sig"),
        RUN.rename(columns=str.upper)[::-1].to_csv(sep="\t", index=False).encode("utf-16"),
    ],
    ids=["plain", "continental", "unicode text"],
)
def test_every_bit_survives(saved):
    pd.testing.assert_frame_equal(read_record(saved, "run.csv")[0], EXPECTED, check_exact=True)


def test_a_workbook():
    stream = io.BytesIO()
    RUN.to_excel(stream, index=False)
    pd.testing.assert_frame_equal(read_record(stream.getvalue(), "run.xlsx")[0], EXPECTED, rtol=1e-14)


def test_a_missed_reading_is_filled_and_told():
    holed = RUN.copy()
    holed.loc[3, "x"] = np.nan
    frame, remarks = read_record(holed.to_csv().encode(), "run.csv")
    assert frame.x[3] == pytest.approx((RUN.x[2] + RUN.x[4]) / 2)
    assert "Filled 1 missing value of x in linearly." in remarks


def test_a_missing_signal_is_named():
    with pytest.raises(InputError, match="no column 'q_r'"):
        read_record(RUN.drop(columns="q_r").to_csv().encode(), "run.csv")
    with pytest.raises(InputError, match="x lacks a number in 50 of 50"):
        read_record(RUN.assign(x="Bad").to_csv().encode(), "run.csv")


def logged(step_h, rows=400):
    values = np.random.default_rng(2).uniform(1, 3000, (rows, len(SIGNALS)))
    return pd.DataFrame(values, columns=SIGNALS).assign(time_h=np.arange(rows) * step_h)[["time_h", *SIGNALS]]


def read(table):
    """The record, and the remarks on its missing values."""
    frame, remarks = read_record(table.to_csv(index=False).encode(), "run.csv")
    return frame, [remark for remark in remarks if remark.startswith(("Left out", "Filled"))]


def test_a_probe_that_is_out_for_six_days_does_not_spoil_the_model():
    """An hourly record of 600 h under manual moves. With x drawn straight across the outage, its VAF would be 81 %."""
    frame, remarks = read_record((Path(__file__).parents[1] / "data/sensor-outage.csv").read_bytes(), "run.csv")
    found = identify(frame)
    assert (found.metrics["vaf_x"], found.metrics["vaf_s"]) == pytest.approx((96.7, 98.1), abs=0.1)
    assert found.flags == []
    assert remarks[-1] == "Left out 150 rows without x: from 150 to 299 h."
    assert "Gaps in the record: 1; no prediction is fitted or scored across one." in found.remarks


@pytest.mark.parametrize("step_h", [1 / 60, 0.2, 1])
@pytest.mark.parametrize(
    ("outages", "gaps"),
    [
        *(([(signal, 100, 170)], 1) for signal in SIGNALS),
        ([("x", 0, 70)], 0),
        ([("s", 399, 400)], 0),
        ([("q_r", 50, 350)], 1),
        ([("x", 10, 80), ("q_i", 60, 140), ("x", 200, 270), ("s_i", 330, 400)], 2),
    ],
)
def test_an_outage_is_the_same_as_deleted_rows(step_h, outages, gaps):
    holed = logged(step_h)
    for signal, first, end in outages:
        holed.loc[first : end - 1, signal] = np.nan
    frame, remarks = read(holed)
    pd.testing.assert_frame_equal(frame, read(holed.dropna())[0], check_exact=True)
    counts = holed.isna().sum()
    assert [remark.partition(":")[0] for remark in remarks] == [
        f"Left out {count} row{'s' * (count > 1)} without {signal}" for signal, count in counts[counts > 0].items()
    ]
    assert np.isnan(on_grid(frame, ["x"], 0.2, [])["x"]).sum() == gaps


@pytest.mark.parametrize(("step_h", "most_filled"), [(1 / 12, 11), (0.2, 4), (0.5, 1), (1, 1)])
def test_a_hole_is_filled_up_to_an_hour_or_a_single_reading(step_h, most_filled):
    holed = logged(step_h)
    holed.loc[100 : 99 + most_filled, "s"] = holed.loc[200 : 200 + most_filled, "s"] = np.nan
    frame, (left_out, filled) = read(holed)
    assert frame.time_h.tolist() == holed.time_h.drop(range(200, 201 + most_filled)).tolist()
    assert frame.s[99 : 101 + most_filled].tolist() == pytest.approx(
        np.linspace(holed.s[99], holed.s[100 + most_filled], most_filled + 2)
    )
    assert left_out.startswith(f"Left out {most_filled + 1} rows without s")
    assert filled.startswith(f"Filled {most_filled} missing value")


def test_no_value_is_filled_from_beyond_a_gap_in_the_times():
    holed = logged(1).drop(range(100, 200))
    holed.loc[200, "x"] = np.nan
    assert read(holed)[1] == ["Left out 1 row without x: at 200 h."]


def test_a_filled_value_counts_only_in_a_row_that_is_kept():
    holed = logged(1)
    holed.loc[[50, 300], "s"] = holed.loc[[row for row in range(40, 140) if row % 20 < 15], "x"] = np.nan
    assert read(holed)[1] == [
        "Filled 1 missing value of s in linearly.",
        "Left out 75 rows without x: from 40 to 54 h, from 60 to 74 h, from 80 to 94 h and in 2 later periods.",
    ]


def test_a_signal_may_be_logged_more_slowly_than_the_others_but_not_daily():
    holed = logged(0.1, 401)
    holed.loc[holed.index % 10 > 0, "x"] = np.nan
    assert read(holed)[1] == ["Filled 360 missing values of x in linearly."]
    with pytest.raises(InputError, match="x lacks a number in 360 of 401"):
        read(holed.assign(time_h=holed.time_h * 24))


def test_outages_that_leave_nothing_are_named():
    holed = logged(1)
    holed.loc[:200, "s"] = holed.loc[200:, "x"] = np.nan
    with pytest.raises(InputError, match="outages of 's', 'x' leave fewer than two"):
        read(holed)
