"""Published files, against the plain means of their cells. Repeated times are merged, hence some tolerances."""

import numpy as np
import pytest

from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import AmbiguityError, ReadOptions

MGD, PER_DAY = 3785.411784 / 24, 1 / 24
SCADA = {"flow": "Flow_total", "flow_unit": "m3/h"}
CASES = [
    ("bsm1/dry.csv", {}, 18446.33 * PER_DAY, None, 1e-5),
    ("bsm1/rain.csv", {}, 21319.75 * PER_DAY, None, 1e-5),
    ("bsm1/storm.csv", {}, 19744.72 * PER_DAY, None, 1e-5),
    ("plant-records/water-treatment.csv", {}, 37226.57 * PER_DAY, 406.90, 2e-5),
    ("exports/germany-daily-2016.csv", {}, 9219.82 * PER_DAY, 754.41, 1e-5),
    ("exports/scada-5min-2013.txt", SCADA | {"cod": "CODtot_line2"}, 10374.00, 374.06, 2e-5),
    ("exports/tilburg-lab.xlsx", {}, 76513.59 * PER_DAY, 404.57, 2e-5),
    ("exports/tilburg-online-15min.csv", {"flow_unit": "m3/h"}, 1651.81, None, 1e-5),
    ("exports/denmark-hourly-inflow.csv", {"flow_unit": "m3/h"}, 1590.18, None, 1e-5),
    ("exports/melipilla-inflow-10min.xlsx", {"flow_unit": "l/s"}, 47.1654 * 3.6, None, 5e-3),
    ("exports/davis-permit-report.csv", {"where": ("Location=INF-001",)}, 4.8212 * MGD, None, 1e-4),
    ("exports/manteca-daily.csv", {}, 5.2301 * MGD, None, 2e-5),
]


@pytest.mark.parametrize(("name", "options", "flow", "cod", "tolerance"), CASES, ids=[case[0] for case in CASES])
def test_means(reference_data, name, options, flow, cod, tolerance):
    data = (reference_data / name).read_bytes()
    table = read_influent(data, name, ReadOptions(**options)).table
    assert table.mean("q_i") == pytest.approx(flow, rel=tolerance)
    if cod:
        assert table.mean("s_i") == pytest.approx(cod, rel=tolerance)
    if options:
        with pytest.raises(AmbiguityError) as error:
            read_influent(data, name)
        assert error.value.option in options


@pytest.mark.parametrize(
    ("name", "flow", "cod"),
    [("plant-records/water-treatment.csv", 1375.18, 472.26), ("bsm1/dry.csv", 768.03, 359.81)],
)
def test_the_first_166_hours(reference_data, name, flow, cod):
    table = read_influent((reference_data / name).read_bytes(), name).table
    samples = np.arange(830) * 0.2
    assert table.at("q_i", samples).mean() == pytest.approx(flow, abs=0.01)
    assert table.at("s_i", samples).mean() == pytest.approx(cod, abs=0.01)
