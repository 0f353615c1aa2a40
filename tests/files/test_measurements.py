import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.workbooks import xlsx as workbook
from wwtp_sim.analysis.influent import bounded
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.measured import read_measurements
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.units import metric

MARCH_13_H = (datetime(2024, 3, 13) - datetime(1970, 1, 1)) / timedelta(hours=1)


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return {each.name: each for each in read_measurements(data, "file", ReadOptions(**options))[0]}


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("mg/l", ("mg/l", 1, 0)), ("g/l", ("mg/l", 1000, 0)), ("g/m³", ("mg/l", 1, 0)), ("µg/L", ("mg/l", 1e-3, 0)),
        ("kg/m3", ("mg/l", 1000, 0)), ("mg N/l", ("mg/l", 1, 0)), ("m3/d", ("m³/h", 1 / 24, 0)),
        ("m³/d", ("m³/h", 1 / 24, 0)), ("Nm3/h", ("m³/h", 1, 0)), ("Nm³/h", ("m³/h", 1, 0)),
        ("mgd", ("m³/h", 3785.411784 / 24, 0)), ("kg/d", ("kg/d", 1, 0)), ("kg/h", ("kg/d", 24, 0)),
        ("lb/d", ("kg/d", 0.45359237, 0)), ("°C", ("°C", 1, 0)), ("°F", ("°C", 5 / 9, -160 / 9)),
    ],
)  # fmt: skip
def test_typed_units(unit, expected):
    assert metric(unit) == pytest.approx(expected)


@pytest.mark.parametrize("unit", ["", "m3", "%", "mg/l/h", "mg/kg", "mmol/l", "kg/m3/d", "about mg/l", "km3/d"])
def test_a_typed_unit_is_understood_whole_or_not_at_all(unit):
    assert metric(unit) is None


def test_units_need_no_pandas():
    code = "import sys, wwtp_sim.files.units; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "quantity", "place", "unit", "value"),
    [
        ("Effluent NH4-N (mg/l)", "NH4", "outlet", "mg/l", 50),
        ("Nitrogen, ammonia total [as N]", "NH4", "", "", 50),
        ("Ablauf NO3 (mg NO3/l)", "NO3", "outlet", "mg/l", 11.295),
        ("Influent COD (mg O2/l)", "COD", "inlet", "mg/l", 50),
        ("Solids, total suspended", "TSS", "", "", 50),
        ("Aeration tank TSS g/l", "MLSS", "tank", "mg/l", 50_000),
        ("Dissolved oxygen, basin 2", "DO", "tank", "", 50),
        ("Water temp (F)", "temperature", "", "°C", 10),
        ("Blower 1 (Nm³/h)", "air", "tank", "m³/h", 50),
        ("Final effluent (l/s)", "flow", "outlet", "m³/h", 180),
        ("出水总磷(mg/L)", "TP", "outlet", "mg/l", 50),
        ("Primary effluent BOD5", "BOD", "", "", 50),
        ("effluent.NH4", "NH4", "outlet", "", 50),
        ("aeration 3.S_O", "DO", "tank", "", 50),
        ("mlss", "MLSS", "tank", "", 50),
        ("COD_kgd", "", "", "kg/d", 50),
        ("COD (mmol/l)", "", "", "", 50),
        ("Permit limit NH4 mg/l", "", "", "mg/l", 50),
        ("RAS TSS mg/l", "", "", "mg/l", 50),
        ("Centrate NH4", "", "", "", 50),
        ("Odour NH3 ppm", "", "", "mg/l", 50),
        ("Air temperature °C", "", "", "°C", 50),
        ("Nitrite nitrogen", "", "", "", 50),
        ("COD/TKN", "", "", "", 50),
        ("DO setpoint", "", "", "", 50),
    ],
)
def test_what_a_name_gives_evidence_of(name, quantity, place, unit, value):
    found = read(f"time_h\t{name}\n5\t50\n6\t50\n")[name]
    assert (found.quantity, found.place, found.unit, found.dated) == (quantity, place, unit, False)
    assert found.time_h.tolist() == [5, 6]
    assert_allclose(found.values, value, rtol=1e-4)


def test_each_column_keeps_its_own_times_and_its_odd_readings():
    found = read("Date,NH4,NO3\n2024-03-15,-1,\n2024-03-13,9999,4\n2024-03-14,Bad,5\n2024-03-14,,7\n")
    assert (found["NH4"].dated, found["NH4"].values.tolist(), found["NO3"].values.tolist()) == (
        True,
        [9999, -1],
        [4, 6],
    )
    assert (found["NH4"].time_h - MARCH_13_H).tolist() == [0, 48]
    assert (found["NO3"].time_h - MARCH_13_H).tolist() == [0, 24]


def test_a_long_form_gives_each_parameter_of_each_site():
    rows = [("Inlet", "COD", 400, "mg/l"), ("Outlet", "COD", 0.04, "g/l"), ("Outlet", "pH", 7, "")]
    lines = [f"2024-03-{day},{site},{what},{value},{unit}" for day in (13, 14, 15) for site, what, value, unit in rows]
    found = read("\n".join(["Date,Site,Parameter,Result,Unit", *lines]), end="2024-03-14")
    assert {name: (m.quantity, m.place, m.unit, m.values.tolist()) for name, m in found.items()} == {
        "COD Inlet": ("COD", "inlet", "mg/l", [400, 400]),
        "COD Outlet": ("COD", "outlet", "mg/l", [40, 40]),
        "pH": ("", "", "", [7, 7]),
    }


def test_sites_below_each_other_and_tables_side_by_side_stay_apart():
    below = read("Date,Site,COD\n" + "".join(f"2024-03-{d},In,400\n2024-03-{d},Out,40\n" for d in (13, 14)))
    assert {name: (m.place, m.values[0]) for name, m in below.items()} == {
        "In COD": ("inlet", 400),
        "Out COD": ("outlet", 40),
    }
    beside = read("Time,DO,Time,NH4\n2024-03-13 00:00,1,2024-03-13 01:00,3\n2024-03-13 00:30,2,2024-03-13 03:00,4\n")
    assert [(m.time_h - MARCH_13_H).tolist() for m in beside.values()] == [[0, 0.5], [1, 3]]


def test_sheets_are_named_and_months_are_joined():
    def sheet(month, value):
        return [["Date", "COD"], *([datetime(2024, month, day), value] for day in (13, 14))]

    lab = workbook(Notes=[["Meter", "Serial"], ["A", 17]], Influent=sheet(3, 400), Effluent=sheet(3, 40))
    assert {name: m.place for name, m in read(lab).items()} == {"Influent: COD": "inlet", "Effluent: COD": "outlet"}
    assert read(lab, sheet="effluent")["COD"].values.tolist() == [40, 40]
    assert read(workbook(March=sheet(3, 1), April=sheet(4, 2)))["COD"].values.tolist() == [1, 1, 2, 2]


def test_rows_that_split_into_endless_series_are_refused():
    sites = np.random.default_rng(0).choice(["a", "b"], (3000, 30))
    rows = [f"{row % 20},5,{','.join(cells)}" for row, cells in enumerate(sites)]
    with pytest.raises(InputError, match="too many series"):
        read("\n".join(["time_h,COD," + ",".join(f"Site {n}" for n in range(30)), *rows]))


def test_a_file_without_numbers_is_refused():
    with pytest.raises(InputError, match="no numbers beside the time"):
        read("Date,Note\n2024-03-13,a\n2024-03-14,b\n")


def test_an_influent_keeps_its_date_and_what_the_laboratory_found():
    content = b"Date,q_i,Total N,SS (g/l),Ptot\n2024-03-13,5,50,0.2,8\n2024-03-14,6,60,0.3,9\n"
    reading = read_influent(content, "file")
    assert [reading.table.mean(key) for key in ("TKN", "TSS", "TP")] == [55, 250, 8.5]
    assert "Total nitrogen stands in for TKN" in " ".join(reading.remarks)
    assert reading.table.start == datetime(2024, 3, 13)
    long = InfluentTable(np.arange(199_000) / 60, {"q_i": np.ones(199_000)}, start=datetime(2024, 3, 13))
    assert bounded(long)[0].start == datetime(2024, 3, 13, 0, 0, 30)  # the middle of its first two rows


def test_real_plants(reference_data):
    def found(name):
        return read((reference_data / name).read_bytes())

    online = found("tilburg/online.csv")
    assert [m.quantity for m in online.values()] == ["flow", *["DO"] * 3, "NO3", "NH4", *["air"] * 5, "temperature"]
    assert online["Q_inf"].time_h[0] == (datetime(2021, 5, 5, 13, 12) - datetime(1970, 1, 1)) / timedelta(hours=1)
    lab = found("exports/tilburg-lab.xlsx")
    assert lab["influent: Q"].values.mean() == pytest.approx(76513.59 / 24)
    assert (lab["effluent: NOx"].quantity, lab["effluent: NOx"].place) == ("NO3", "outlet")
    both = [(q, place) for place in ("inlet", "outlet") for q in ("flow", "COD", "BOD", "TP", "TN", "NH4")]
    german = [(m.quantity, m.place) for m in found("exports/germany-daily-2016.csv").values() if m.quantity]
    assert german == [*both, *[("MLSS", "tank")] * 3, *[("air", "tank")] * 3]
    assert list(found("exports/davis-permit-report.csv")) == ["Flow INF-001", "Flow EFF-001", "Flow EFF-002"]


def test_real_influents(reference_data):
    tilburg = read_influent((reference_data / "tilburg/influent.csv").read_bytes(), "file").table
    assert (24 * tilburg.mean("q_i"), tilburg.time_h[-1] / 24) == pytest.approx((54_033, 270), rel=1e-4)
    german = read_influent((reference_data / "exports/germany-daily-2016.csv").read_bytes(), "file").table
    assert list(german.columns) == ["q_i", "s_i", "S_NH", "TKN", "TP"]


def test_a_result_below_the_limit_of_detection_counts_as_half_of_it():
    text = "Datum;Ablauf NH4-N (mg/l)\n13.01.2024;<0,2\n14.01.2024;0,7\n15.01.2024;< 1\n16.01.2024;n.b.\n"
    [column], remarks = read_measurements(text.encode(), "labor.csv")
    assert list(column.values) == [0.1, 0.7, 0.5]
    assert "half of that limit" in " ".join(remarks)
