import io
import json
import os
import re
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest

from wwtp_sim import simulate
from wwtp_sim.analysis.conditions import anew
from wwtp_sim.analysis.influent import (
    MOST_NUMBERS,
    MOST_ROWS,
    SCALINGS,
    TABLE_FILE,
    bounded,
    example_file,
    fit,
    read_upload,
    sketch,
)
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import ASM1_COMPONENTS, InfluentTable
from wwtp_sim.files import source
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.storage.uploads import Uploads


def read(folder, content, **options):
    (folder / "file").write_bytes(content)
    return read_upload(lambda *_: None, folder, str(folder / "file"), "file.csv", options)


def home(kind):
    return built_in(plant_of(kind).home)


@pytest.mark.parametrize("columns", [("q_i", "s_i"), ("q_i", *ASM1_COMPONENTS)])
def test_a_long_table_is_averaged_within_the_limits_and_keeps_its_course(columns):
    time_h = np.arange(250_000) / 60
    flow = 1000 + 300 * np.sin(2 * np.pi * time_h / 24)
    rare = np.where(np.arange(len(flow)) % 1440 == 0, 400.0, np.nan)
    table, remarks = bounded(InfluentTable(time_h, dict.fromkeys(columns, rare) | {"q_i": flow}))
    assert len(table.time_h) <= min(MOST_ROWS, MOST_NUMBERS / (len(columns) + 1))
    assert "250,000 rows are averaged" in remarks[0]
    assert table.mean("q_i") == pytest.approx(flow.mean(), rel=1e-4)
    assert abs(table.at("q_i", time_h) / flow - 1).max() < 0.02
    assert table.mean(columns[1]) == 400


def test_the_plot_keeps_a_lone_peak_and_the_run_keeps_every_row(tmp_path):
    rows = [f"{hour},{9000 if hour == 3333 else 1000 + hour % 7}" for hour in range(10_000)]
    reading = read(tmp_path, "\n".join(["time_h,q_i", *rows]).encode())["reading"]
    (curve,) = reading["plots"]["q_i"]["series"]
    assert len(curve["x"]) < 2100
    assert curve["y"][curve["x"].index(3333)] == 9000
    assert len(json.loads((tmp_path / TABLE_FILE).read_bytes())["q_i"]) == 10_000


def test_a_file_that_cannot_be_read_yet_still_fills_the_menus(tmp_path):
    content = b"time_h,Flow A,Flow B\n0,1,2\n1,3,4\n"
    asked = read(tmp_path, content)
    assert (asked["question"]["option"], asked["question"]["candidates"]) == ("flow", ("Flow A", "Flow B"))
    refused = read(tmp_path, content, flow="Flow B", flow_unit="l/s", start="soon")
    assert "takes hours" in refused["error"]
    assert "Flow B" in refused["outline"]["numeric"]


def over_time(values, table):
    return np.trapezoid(values, table.time_h) / table.time_h[-1]


def fed_at_rows(scenario, table):
    """The plant's loads at the file's own instants."""
    with patch.object(InfluentTable, "sampled", lambda self, column, times_h, sample_h: self.at(column, times_h)):
        return scenario.plant.model.influent(scenario.config, table.time_h)


@pytest.mark.parametrize("kind", PLANTS)
def test_the_example_runs_on_each_plant_and_scales_to_its_usual_flow(kind, tmp_path):
    read(tmp_path, example_file(home(kind)))
    table = InfluentTable.from_dict(json.loads((tmp_path / TABLE_FILE).read_bytes()))
    usual = {"manresa": 1300, "reduced-asm1": 750, "bsm1": 18446 / 24, "nitrogen": 18446, "flowsheet": 20_000 / 24}[
        kind
    ]
    scenario = fit(home(kind), table, "flow").scenario
    assert scenario.duration_h == 168
    assert over_time(fed_at_rows(scenario, table)[:, 0], table) == pytest.approx(usual)


EXPORTS = {
    "germany-daily-2016.csv": {},
    "scada-5min-2013.txt": {"flow": "Flow_total", "flow_unit": "m3/h", "cod": "CODtot_line2"},
    "tilburg-lab.xlsx": {},
    "tilburg-online-15min.csv": {"flow_unit": "m3/h"},
    "denmark-hourly-inflow.csv": {"flow_unit": "m3/h"},
    "melipilla-inflow-10min.xlsx": {"flow_unit": "l/s"},
    "davis-permit-report.csv": {"where": ("Location=INF-001",)},
    "manteca-daily.csv": {},
}


@pytest.mark.parametrize("name", EXPORTS)
def test_what_is_said_of_an_export_is_what_each_plant_does(reference_data, tmp_path, name):
    told = read(tmp_path, (reference_data / "exports" / name).read_bytes(), **EXPORTS[name])["reading"]["remarks"]
    table = InfluentTable.from_dict(json.loads((tmp_path / TABLE_FILE).read_bytes()))
    has_cod = "s_i" in table.columns
    for kind, scaling in product(PLANTS.keys() - {"flowsheet"}, SCALINGS):
        suited = fit(home(kind), table, scaling)
        said, scenario = " ".join([*told, *suited.remarks]), suited.scenario
        assert ("uses the plant's own" in said) == (not has_cod)
        ignored = "S_NH" in table.columns and kind not in ("bsm1", "nitrogen")
        assert ("not use the file's ammonium" in said) == ignored
        assert ("more than the longest run" in said) == (
            name == "manteca-daily.csv" and kind in ("reduced-asm1", "bsm1")
        )
        loads = fed_at_rows(scenario, table)
        flow, cod = loads[:, 0], loads[:, 1:8].sum(axis=1) if kind == "bsm1" else loads[:, 1]
        weights = flow if kind == "bsm1" else np.ones_like(flow)
        fed = over_time(flow, table), over_time(weights * cod, table) / over_time(weights, table)
        assert [float(n) for n in re.findall(r"” ([\d.]+) m", said)[:2]] == pytest.approx(fed, rel=1e-3)
        assert ("weighted by flow" in said) == (kind == "bsm1" and has_cod)


def test_a_mean_that_the_plant_takes_otherwise_is_explained():
    columns = {"q_i": np.array([400, np.nan, 600, 1700]), "s_i": np.array([600, 500, np.nan, 300])}
    table = InfluentTable(np.arange(4.0), columns)
    # Filled, the flows are 400, 500, 600 and 1700, and the loads 240, 250, 240 and 510 kg/h; the ends count half.
    flow = "The file's flow values average 900 m³/h; over time, this plant gets 716.7 m³/h."
    assert fit(home("bsm1"), table).remarks[-2:] == [
        flow,
        "The file's COD values average 466.7 mg/l; over time, and weighted by flow, this plant gets 402.3 mg/l.",
    ]
    assert fit(home("manresa"), table).remarks[-3:] == [
        "The control room will show “Mean inflow q_i” 716.7 m³/h, “Mean load s_i” 450 mg/l.",
        flow,
        "The file's COD values average 466.7 mg/l; over time, this plant gets 450 mg/l.",
    ]
    parts = sketch("parts.csv", 48, {"q_i": 700, "s_i": 400, "S_S": 70, "S_NH": 30})
    why, means = fit(home("nitrogen"), parts).remarks
    assert ("16800 m³/d, “Mean substrate” 70 mg/l" in means, "readily degradable part" in why) == (True, True)


def test_a_file_runs_as_measured_whatever_the_sliders_and_faults_were():
    before = home("manresa").with_settings({"influent.q_i": 900, "influent.s_i": 200, "faults.toxic": 50})
    table = InfluentTable(np.array([0.0, 1.0]), {"q_i": np.array([4000.0, 4000.0]), "s_i": np.array([500.0, 500.0])})
    measured, scaled = (fit(anew(before.to_dict()), table, scaling) for scaling in ("none", "all"))
    assert "scale the flow" in measured.remarks[0]
    assert not measured.scenario.config.faults.toxic
    for suited, load in [(measured, (4000, 500)), (scaled, (1300, 366.67))]:
        columns = simulate(suited.scenario).columns
        assert (columns["q_i"][-1], columns["s_i"][-1]) == pytest.approx(load)


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize("means", [{}, {"s_i": 400}, {"S_NH": 30}, {"s_i": 400, "TKN": 50, "TSS": 200, "TP": 7}])
def test_any_file_with_a_flow_runs_on_any_plant(kind, means):
    suited = fit(home(kind), sketch("plant.csv", 2, {"q_i": 700, **means}), "flow")
    assert simulate(suited.scenario).columns["time_h"][-1] > 1.5
    assert not re.search(r"\b[SX]_[A-Z]", " ".join(suited.remarks))


def test_a_file_is_parsed_once_whatever_the_menus_say(tmp_path):
    (tmp_path / "file").write_bytes("time_h;Flöw A;Flöw B\n0;1;2\n1;3;4\n".encode("cp1252"))

    def mean(**options):
        read_upload(lambda *_: None, tmp_path, str(tmp_path / "file"), "file.csv", {"flow_unit": "l/s", **options})
        return np.mean(json.loads((tmp_path / TABLE_FILE).read_bytes())["q_i"])

    with patch("wwtp_sim.files.source.parse", wraps=source.parse) as parse:
        assert (mean(flow="Flöw A"), mean(flow="Flöw B"), parse.call_count) == pytest.approx((7.2, 10.8, 1))
        assert (mean(flow="Flцw A", encoding="cp1251"), parse.call_count) == pytest.approx((7.2, 2))
        for kept in tmp_path.glob("file.*"):
            kept.write_text("[1, [{")
        assert (mean(flow="Flöw B"), parse.call_count) == pytest.approx((10.8, 3))


def test_uploads_are_bounded_and_only_a_token_names_one(tmp_path):
    uploads = Uploads(tmp_path / "uploads", most_bytes=25, kept_s=np.inf)
    tokens = []
    for age in range(3):
        tokens.append(uploads.add(io.BytesIO(bytes([age]) * 10)))
        os.utime(uploads.path(tokens[-1]), (age, age))
    assert uploads.path(tokens[2]).read_bytes() == b"\2" * 10
    (tmp_path / "beside").write_text("not an upload")
    for token in (tokens[0], "../beside", str(tmp_path / "beside"), None):
        with pytest.raises(InputError, match="no longer holds"):
            uploads.path(token)
    with pytest.raises(InputError, match="no longer holds"):
        replace(uploads, kept_s=60).path(tokens[2])
