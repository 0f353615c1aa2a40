"""Kinds of ordinary export that are easily misread: one file of each in `exports/`, and others like it."""

import io
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from tests.support.workbooks import WRITERS
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.cli import app
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import AmbiguityError, ReadOptions

EXPORTS = Path(__file__).parent / "exports"
CASES = json.loads((EXPORTS / "cases.json").read_text("utf-8"))
DAYS = [date(2023, 5, 2) + timedelta(days) for days in range(16)]
FLOW = np.array([1300, 950, 1100, 1450, 1280, 990, 1010, 1500, 1210, 1330, 1040, 1120, 1390, 1260, 980, 1170.0])
COD = np.array([366, 300, 410, 380, 355, 290, 402, 377, 340, 420, 315, 388, 361, 333, 398, 372.0])
MGD = 3785.411784 / 24


@pytest.mark.parametrize("case", CASES, ids=[case["kind"] for case in CASES])
def test_cases(case):
    file, flags = str(EXPORTS / case["file"]), [each for each in case["args"] if not each.startswith("--set")]
    shown = result = CliRunner().invoke(app, ["influent", file, *flags])
    if case["command"] == "run":
        result = CliRunner().invoke(app, ["run", case["scenario"], "--influent", file, *case["args"]])
    said = result.stderr + str(result.exception or "")
    assert not any(words in said for words in case.get("stderr_must_not_hold", ()))
    if case["outcome"] == "either" and "--flow" in flags:  # the column that was asked for holds every parameter
        assert any(words in str(result.exception) for words in case["stderr_holds_any"])
        return
    assert result.exit_code == 0, said
    assert case["outcome"] == "either" or any(words in said for words in case.get("stderr_holds_any", [""]))
    table = pd.read_csv(io.StringIO(shown.stdout))
    found = {f"mean_{name}": table[name].mean() for name in table} | {"last_time_h": table.time_h.iloc[-1]}
    expected = {key: case[key] for key in ("mean_q_i", "mean_s_i", "last_time_h") if key in case}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", PLANTS)
def test_a_run_tells_of_a_long_file_and_of_a_flow_of_another_size(kind, tmp_path):
    def said(flow):
        (tmp_path / "a.csv").write_text(f"time_h,q_i\n0,{flow}\n120,{flow}\n")
        command = ["run", plant_of(kind).home, "--influent", str(tmp_path / "a.csv"), "--set=duration_h=1"]
        return CliRunner().invoke(app, [*command, "--set=score_from_h=0"]).stderr

    assert "only the first 1 h of the file's 10 days; --set duration_h=240" in said(900)
    assert "usual inflow" not in said(900)
    assert "times this plant's usual inflow" in said(4000) or "The flow is multiplied by 0.2" in said(4000)


def csv(columns, above=""):
    return (above + pd.DataFrame(columns).to_csv(index=False, sep="\t")).encode()


def read(data, **options):
    reading = read_influent(data, "file", ReadOptions(**options))
    assert repr(read_influent(data, "file", reading.choices).table.to_dict()) == repr(reading.table.to_dict())
    return reading


def check(data, step_h=24, **options):
    table = read(data, **options).table
    assert_allclose(table.time_h, step_h * np.arange(len(FLOW)))
    assert_allclose(table.columns["q_i"], FLOW, rtol=1e-4)
    return table


def asks(data, option, **options):
    with pytest.raises(AmbiguityError) as error:
        read(data, **options)
    assert error.value.option == option
    return error.value.candidates


DATED = {"Date": DAYS, "Flow m3/h": FLOW}
RARELY = ["", "", "", "2021-01-05", *[""] * 11, "2021-02-05"]
READ = {
    "a sparse date, plainly named": {"Date": RARELY, "Sampled to": DAYS},
    "a sparse date beside a calendar": {"Inspected": RARELY, "Year": 2023, "Month": 5, "Day": [d.day for d in DAYS]},
    "a late date of receipt": {"Received": [d + timedelta(17) for d in DAYS], "Period end": DAYS},
    "day of the year": {"T": COD / 20, "Jahr": 2023, "Day of year": range(122, 138)},
    "Julian day": {"year": 2023, "Julian Day": range(122, 138), "t_min": COD / 40},
    "a retention time": {"Retention time (h)": COD / 30, "Day": range(16)},
    "a row id": {"Location sample no": [f"L{n}x" for n in range(16)], "Date": DAYS},
    "a station's record id": {"station_id": [f"st-{n * 7}" for n in range(16)], "Date": DAYS},
    "a packed code": {"Probe": [f"ZUL_{d:%Y%m%d}_{n:02}" for n, d in enumerate(DAYS)]},
    "a code after the date": {"Lab no": [f"{d:%Y-%m-%d}-INF" for d in DAYS]},
    "a code with dots": {"ID": [f"KA7 {d:%d.%m.%Y}" for d in DAYS]},
    "a code with a month's name": {"ID": [f"RAW{d:%d%b%Y}" for d in DAYS]},
    "a code with underscores": {"ID": [f"plant_2_{d:%Y_%m_%d}" for d in DAYS]},
    "a weekday before the date": {"Date": [f"{d:%a %Y-%m-%d}" for d in DAYS]},
    **{
        f"beside {name}": {"Date": DAYS, f"{name} (m3/h)": COD / 10}
        for name in (
            "Digester influent flow", "Zulauf Eindicker", "Centrate inflow", "Caudal entrada espesador",
            "Septage receiving inflow", "DAF Influent", "Influent flow max", "Bypass flow", "Influent flow limit",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("name", READ)
def test_the_time_and_the_flow_are_chosen_on_evidence(name):
    assert check(csv(READ[name] | {"Plant flow (m3/h)": FLOW, "COD": COD})).mean("s_i") == COD.mean()


@pytest.mark.parametrize(
    "name", ["Vazão do afluente (m3/h)", "Venturi flow m3/h", "Mill River WWTP inflow m3/h", "TP2 flow (m3/h)*"]
)
def test_a_word_that_only_looks_like_another_quantity(name):
    notes = {"Mes": 5, "Event": ["high flow", "low flow"] * 8}
    assert list(check(csv({"Date": DAYS, name: FLOW} | notes)).columns) == ["q_i"]


def test_a_doubtful_time_or_flow_is_asked_for():
    assert "Flow m3/h" in asks(csv(DATED | {"Pond 3 inflow (l/s)": COD / 10}), "flow")
    assert asks(csv({"Date": DAYS, "Thickener feed flow m3/h": FLOW}), "flow")
    assert asks(csv({"Date": DAYS, "Inflow A m3/h": FLOW, "Inflow B m3/h": FLOW}), "flow")
    assert asks(csv({"Date": DAYS, "Inflow l/s": FLOW, "Inflow m3/h": FLOW}), "flow")
    for name in ("T", "T_mean", "T_min", "Tiempo de retención", "TS"):
        assert asks(csv({name: COD / 20, "Flow m3/h": FLOW}), "time")
    assert asks(csv({"Date": [*DAYS[:3], *[""] * 13], "Flow m3/h": FLOW}), "time")
    coded = [f"{site}-{day}" for site in ("INF", "EFF") for day in DAYS]
    both = csv({"Sample": coded, "Flow m3/h": [*FLOW, *COD]})
    check(both, where=asks(both, "where")[:1])


def test_minutes_are_told_from_a_days_lowest_temperature():
    warming = np.arange(16)
    assert asks(csv({"T_max": warming + 9, "T_min": warming, "Flow m3/h": FLOW}), "time")
    check(csv({"t_min": 5 * warming, "Flow m3/h": FLOW}), 5 / 60)
    rows = np.random.default_rng(0).permutation(16)
    check(csv({"t_min": 60 * rows, "Flow m3/h": FLOW[rows], "T_max": COD / 20}), 1)


@pytest.mark.parametrize(
    ("names", "sizes"),
    [
        (("Zulauf l/s", "Zulauf m³/d"), (3.6, 1 / 24)),
        (("Q ML/d", "Q gpm", "Q m3/s"), (1000 / 24, 0.227125, 3600)),
    ],
)
def test_one_flow_in_several_units(names, sizes):
    check(csv({"Date": DAYS} | {name: (FLOW / size).round(2) for name, size in zip(names, sizes, strict=True)}))


@pytest.mark.parametrize(
    ("flow", "size", "cod", "ammonium", "outlet"),
    [
        ("进水量（万吨/日）", 1e4 / 24, "进水COD(mg/L)", "进水氨氮", "出水COD(mg/L)"),
        ("处理水量万m³/d", 1e4 / 24, "CODcr进水", "氨氮（毫克/升）", "出水氨氮"),
        ("流入水量(m3/日)", 1 / 24, "流入COD", "流入アンモニア性窒素", "放流COD"),
        ("유입유량(㎥/일)", 1 / 24, "유입 COD", "유입 암모니아성질소", "방류 COD"),
        (
            "Расход сточных вод, тыс. м³/сут",
            1000 / 24,
            "ХПК на входе, мг/дм³",
            "Азот аммонийный, мг/л",
            "ХПК на выходе",
        ),
        ("Vazão afluente (L/s)", 3.6, "DQO afluente", "Nitrogênio amoniacal", "DQO efluente"),
        ("Portata ingresso (mc/giorno)", 1 / 24, "COD ingresso", "Azoto ammoniacale", "COD uscita"),
        ("Przepływ [m3/dobę]", 1 / 24, "ChZT ścieki surowe", "Azot amonowy", "ChZT ścieki oczyszczone"),
        ("Giriş debisi (m3/gün)", 1 / 24, "Giriş KOİ", "Amonyum", "Çıkış KOİ"),
        ("Inkommande flöde m3/dygn", 1 / 24, "COD in", "NH4-N in", "COD utgående"),
        ("Portata (mc/g)", 1 / 24, "COD ingresso", "N-NH4", "COD uscita"),
        ("Debit masuk (m3/hari)", 1 / 24, "COD masuk", "Amonia masuk", "COD keluar"),
        ("Lưu lượng (m3/ngày)", 1 / 24, "COD đầu vào", "Amoni đầu vào", "COD đầu ra"),
        ("Débit entrée (m3/j)", 1 / 24, "DCO entrée (mgO2/L)", "N-NH4 entrée", "DCO sortie"),
    ],
)
def test_languages(flow, size, cod, ammonium, outlet):
    table = check(csv({"Date": DAYS, outlet: COD / 10, flow: FLOW / size, cod: COD, ammonium: COD / 10}))
    assert (table.mean("s_i"), table.mean("S_NH")) == pytest.approx((COD.mean(), COD.mean() / 10))


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("E3m3/d", 1000 / 24), ("1e3 m3/d", 1000 / 24), ("10^3 m3/d", 1000 / 24), ("x10³ m³/d", 1000 / 24),
        ("10E3m3/day", 1000 / 24), ("10**3 m3/d", 1000 / 24), ("10⁴ m³/d", 1e4 / 24), ("E6 l/d", 1000 / 24),
        ("m3/d x 1000", 1000 / 24), ("1000m3/d", 1000 / 24), ("1,000 gal/day", MGD / 1000), ("MG/day", MGD),
        ("10^6 gal/d", MGD), ("million litres per day", 1000 / 24), ("m3 per 5 min", 12), ("m³/10min", 6),
        ("m3/24h", 1 / 24), ("l/30 s", 0.12), ("m3/2h", 0.5), ("MG", MGD), ("m3", 1 / 24),
    ],
)  # fmt: skip
def test_units_are_understood_whole(unit, size):
    check(csv({"Date": DAYS, f"Flow ({unit})": FLOW / size}))
    check(csv({"Date": DAYS, "Parameter": "Flow", "Result": FLOW / size, "Units": unit}))


@pytest.mark.parametrize(
    "name",
    [
        "Flow (km3/d)", "Flow (Mm3/d)", "Flow (k m3/d)", "Flow (hm3/d)", "Flow (103 m3/d)", "Flow 103m3/d",
        "Flow (dam3/d)",
        "flow_1000_m3_d", "Flow (E-3 m3/s)", "Flow (10-3 m3/s)", "Flow (m3/d per pump)", "Flow (l/s/ha)", "Flow kMGD",
        "Flow (0.1 l/s)", "Flow m3/d (000s)", "Flow (m3/d) E3", "流量(百吨/日)", "Flow (lakh l/d)",
    ],
)  # fmt: skip
def test_a_unit_that_is_understood_in_part_is_asked_for(name):
    asks(csv({"Date": DAYS, name: FLOW}), "flow_unit")


def test_a_flow_that_no_plant_has_is_doubted():
    asks(csv({"Date": DAYS, "Flow m3/s": FLOW}), "flow_unit")
    assert "hardly a treatment plant's" in " ".join(read(csv({"Date": DAYS, "Flow l/d": FLOW})).remarks)


def test_volumes_and_running_totals():
    stamps = pd.date_range("2023-05-20", periods=17, freq="30min")
    check(csv({"Time": stamps[:-1], "Inflow volume (m3)": FLOW / 2}), 0.5)
    for name in ("Zulaufmenge m³", "Inflow volume (m3 per interval)", "Flow m3/interval"):
        check(csv({"Time": stamps[:-1], name: FLOW / 2}), 0.5)
    bare = csv({"Time": stamps[:-1], "Flow (m3)": FLOW / 2})
    check(bare, 0.5, flow_unit=asks(bare, "flow_unit")[0])
    total = 7e5 + np.append(0, FLOW.cumsum()) / 2
    for name in ("Influent totalizer (m3)", "Zählerstand Zulauf [m³]", "Flow (m3)", "Cumulative volume m3"):
        check(csv({"Time": stamps, name: total}), 0.5)
    unnamed = csv({"Time": stamps, "Flow total": total})
    check(unnamed, 0.5, flow_unit=asks(unnamed, "flow_unit")[-1])
    total[9:] -= total[9] - 5
    reset = read(csv({"Time": stamps, "Flow totalizer m3": total})).table
    assert_allclose(reset.columns["q_i"], np.delete(FLOW, 8))
    months = read(csv({"Month": ["2023-02", "2023-03"], "Flow (m3/month)": [28 * 2400, 31 * 4800]}))
    assert_allclose(months.table.columns["q_i"], [100, 200])


@pytest.mark.parametrize(
    "name",
    [
        "COD_kgd", "COD_lbsday", "CODkg_d", "COD (t/d)", "COD ppd",
        "CSB-Fracht", "COD kg per day", "COD (g/s)", "COD_tpd",
        "COD (kgO2/j)", "COD (PE)", "COD g/PE/d", "COD_lbd", "COD_kgday", "Odour NH3", "NH3 in air (ppm)", "NH3 ppmv",
        "Scrubber inlet NH3 (mg/m3)", "Abluft NH3 ppm", "NH3 gas", "NH3 (mg/Nm3)", "Room NH3 (ppm)", "NH4_kgd",
        "NH4 tank 2", "NH4 (mmol/l)", "Centrate NH4-N (mg/l)", "Ambient ammonia ppb", "NH3 (mg/m3)",
    ],
)  # fmt: skip
def test_loads_and_gases_are_no_concentrations(name):
    assert list(check(csv(DATED | {name: COD if "NH" not in name else COD / 10})).columns) == ["q_i"]


def test_what_sewage_cannot_be_is_left_out():
    reading = read(csv(DATED | {"COD": COD * 30, "NH4 (mg/l)": COD / 300, "Headworks TSS mg/l": COD / 20}))
    assert list(reading.table.columns) == ["q_i", "TSS"]
    assert all(words in " ".join(reading.remarks) for words in ("--cod takes it anyway", "Check 'Headworks TSS"))
    assert "S_NH" not in read(csv(DATED | {"Inlet H2S ppm": COD / 20, "Inlet NH3 ppm": COD / 10})).table.columns


@pytest.mark.parametrize("key", ["Pollutant", "Stoff", "Description"])
@pytest.mark.parametrize("value", ["Value", "Number"])
@pytest.mark.parametrize("days", [DAYS[3:5], [date(2023, 5, 18), date(2023, 5, 19)]])
def test_a_rare_second_quantity_is_no_flow(key, value, days):
    data = csv({key: ["Flow"] * 16 + ["Ammonia as N"] * 2, "Date": DAYS + days, value: [*FLOW, 30, 34]})
    table = read(data, flow_unit="m3/h").table
    assert (table.mean("q_i"), table.mean("S_NH")) == (FLOW.mean(), 32)
    assert f"{key}=Flow" in asks(data, "where", flow=value, flow_unit="m3/h")


def test_rows_that_only_a_label_or_a_unit_tells_apart():
    rows = {"Date": DAYS + DAYS[3:4], "Flow": [*FLOW, 30]}
    assert asks(csv(rows | {"Item": ["A"] * 16 + ["B"]}), "where", flow_unit="m3/h") == ("Item=A", "Item=B")
    with pytest.raises(InputError, match="in mg/l, which are no flow"):
        read(csv(rows | {"Date": [*DAYS, date(2023, 6, 1)], "Unit": ["m3/h"] * 16 + ["mg/L"]}), flow_unit="m3/h")


@pytest.mark.parametrize("key", ["Statistical Base", "Type"])
def test_a_permit_report_gives_its_mean_flow(key):
    rows = [
        {"Parameter Code": code, "Parameter Description": what, key: statistic, "Limit Value": 11, "Limit Unit": "mg/L",
         "DMR Value": value, "DMR Unit": unit, "Monitoring Period Date": day}
        for day, flow in zip(DAYS, FLOW / MGD, strict=True)
        for code, what, statistic, value, unit in [
            (50050, "Flow, in conduit", "Daily Max", 2 * flow, "MGD"),
            (50050, "Flow, in conduit", "MO AVG", flow, "MGD"),
            (310, "BOD, 5-day", "MO AVG", 5, "mg/L"),
        ]
    ]  # fmt: skip
    check(csv(rows))


@pytest.mark.parametrize(
    "header",
    [
        "\tOutlet\t\tInlet\t\n\tOnline\tLab\tOnline\tLab\nDate\tFlow\tCOD\tFlow\tCOD\n\tm3/h\tmg/l\tm3/h\tmg/l\n",
        "Report\nAt\tEffluent\t\tInfluent\t\nSource\tMeter\tLab\tMeter\tLab\nDate\tQ m3/h\tCOD\tQ m3/h\tCOD\n",
        "\tEffluent\t\tInfluent\t\n\n\tMeter\tLab\tMeter\tLab\nDate\tQ m3/h\tCOD\tQ m3/h\tCOD\n",
        "Date\tEffluent\t\tInfluent\t\n\tFlow\tCOD\tFlow\tCOD\n\tm3/h\tmg/l\tm3/h\tmg/l\n",
        "\tAblauf\tAblauf\tZulauf\tZulauf\n\tMID\tLab\tMID\tLab\nDatum\tMenge m³/h\tCSB\tDurchfluss m³/h\tCSB hom.\n",
        "\tEffluent\t\tInfluent\t\n\tFlow\tCOD\tFlow\tCOD\nDate\tm3/h\tmg/l\tm3/h\tmg/l\n",
        "\tEffluent\t\tInfluent\t\n\tFIT-201\tAIT-202\tFIT-101\tAIT-102\nDate\tFlow m3/h\tCOD\tFlow m3/h\tCOD\n",
    ],
)
def test_headers_of_several_rows(header):
    rows = "".join(f"{day}\t{q - 9}\t70\t{q}\t{c}\n" for day, q, c in zip(DAYS, FLOW, COD, strict=True))
    assert check((header + rows).encode()).mean("s_i") == COD.mean()


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("text", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
def test_days_and_months_that_a_spreadsheet_swapped(form, text):
    cells = [date(day.year, day.day, day.month) if day.day <= 12 else day.strftime(text) for day in DAYS]
    assert check(WRITERS[form](Data=[["Date", "q_i"], *zip(cells, FLOW, strict=True)])).start.date() == DAYS[0]
    cells = [day if day.day <= 12 else day.strftime(text) for day in DAYS]
    assert check(WRITERS[form](Data=[["Date", "q_i"], *zip(cells, FLOW, strict=True)])).start.date() == DAYS[0]


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("Month", "%m"),
        ("Mes", "%B"),
        ("Period", "%b"),
        ("Day", "%d"),
        ("Wd", "%a"),
        ("Month", "%Y-%m"),
        ("Month", "%b-%y"),
        ("Period", "%B %Y"),
    ],
)
def test_another_column_settles_the_order_of_a_date(order, name, part):
    days = [date(2023, month, 1) for month in range(1, 13)]
    data = csv({"Date": [d.strftime(order) for d in days], name: [d.strftime(part) for d in days], "q_i": FLOW[:12]})
    assert read(data).table.time_h[-1] == 334 * 24


def test_alkalinity_as_carbon():
    assert read((EXPORTS / "11-no-zero-columns.tsv").read_bytes()).table.mean("S_ALK") == 7


def _table(text):
    return read_influent(text.encode(), "export.csv").table


@pytest.mark.parametrize("off", [[5], [5, 6]])
def test_a_meter_that_reads_zero_for_a_while_gives_a_gap_and_no_flood(off):
    rows = "".join(f"2023-03-{day + 1:02},{0 if day in off else 500_000 + 24_000 * day}\n" for day in range(20))
    flows = _table(f"Date,Inflow totalizer (m3)\n{rows}").columns["q_i"]
    assert set(flows[~np.isnan(flows)]) == {1000}


@pytest.mark.parametrize("name", ["Influent NH3 (#/day)", "Influent NH3 #", "NH4-N Fr. Zulauf", "Influent NH3 (x/day)"])
def test_a_load_in_an_operators_shorthand_is_no_concentration(name):
    assert "S_NH" not in _table(f"Date,Flow (MGD),{name}\n2023-03-01,1.2,82\n2023-03-02,1.1,76\n").columns


def test_a_parameter_that_is_listed_as_a_load_too_keeps_its_concentration():
    results = (("Débit", 24_000, "m3/j"), ("DCO", 500, "mg(O2)/L"), ("DCO", 12_000, "kg/j"))
    rows = "".join(f"2023-03-0{day};{name};{value};{unit}\n" for day in (1, 2, 3) for name, value, unit in results)
    table = _table(f"Date;Paramètre;Résultat;Unité\n{rows}")
    assert (table.mean("q_i"), table.mean("s_i")) == (1000, 500)


def test_a_days_flow_comes_before_a_running_mean():
    text = "Date,Influent flow 7-day avg (m3/d),Flow (m3/d)\n2023-03-01,19000,24000\n2023-03-02,19000,12000\n"
    assert list(_table(text).columns["q_i"]) == [1000, 500]
