import io

import numpy as np
import pandas as pd
import pytest

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.record import SIGNALS, read_record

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


def test_a_gap_is_filled_and_told():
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
