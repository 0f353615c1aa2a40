"""Each test writes known values in an awkward way, and expects them back."""

from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.workbooks import WRITERS
from tests.support.workbooks import xlsx as workbook
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import ASM1_COMPONENTS
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.outline import outline

START = datetime(2024, 3, 30, 12)
HOURS = [0, 6, 12, 18, 24, 30, 36, 42]
STAMPS = [START + timedelta(hours=hours) for hours in HOURS]
FLOW = [1300.5, 950.25, 1100, 1450.75, 1280, 990.5, 1010, 1500]
COD = [366.5, 300, 410, 380.25, 355, 290, 402, 377]
ROWS = list(zip(STAMPS, FLOW, COD, strict=True))
HEADER = "Time,Flow (m3/h),COD"
ISO = "{t},{q},{c}"


def text(header=HEADER, line=ISO):
    lines = [line(t, q, c) if callable(line) else line.format(t=t, q=q, c=c) for t, q, c in ROWS]
    return "\n".join([header, *lines]) + "\n"


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def since(stamp, origin=START):
    return (stamp - origin).total_seconds()


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    reading = read_influent(data, "plant.csv", ReadOptions(**options))
    again = read_influent(data, "plant.csv", reading.choices)
    assert repr(again.table.to_dict()) == repr(reading.table.to_dict())
    return reading


def check(content, **options):
    reading = read(content, **options)
    assert_allclose(reading.table.time_h, HOURS, atol=1e-9)
    assert_allclose(reading.table.columns["q_i"], FLOW)
    assert_allclose(reading.table.columns["s_i"], COD)
    return reading


def asks(content, option, **options):
    with pytest.raises(AmbiguityError, match="--" + option.replace("_", "-")) as error:
        read(content, **options)
    assert error.value.option == option
    return error.value.candidates


def told(reading):
    return " ".join(reading.remarks)


LAYOUTS = {
    "tabs": text().replace(",", "\t"),
    "bars": text().replace(",", " | "),
    "padded": text().replace(",", " ; "),
    "quoted": text('"Time","Flow, m3/h","COD"', '"{t}","{q}","{c}"'),
    "spaces": text("# time flow (m3/h) COD", "{t} {q} {c}"),
    "spaces, date apart": text("date time q_i s_i", "{t} {q} {c}"),
    "aligned": text("Sample time   Inlet flow m3/h   Inlet COD", "{t}   {q:10}   {c:8}"),
    "spaces, commas": text("time_h q_i s_i", lambda t, q, c: f"{since(t) / 3600:g} {german(q)} {german(c)}"),
    "declared": "sep=;\n" + text().replace(",", ";"),
    "german": text("Zeit;Zufluss [m³/h];CSB", lambda t, q, c: f"{t:%d.%m.%Y %H:%M};{german(q)};{german(c)}"),
    "french": text("Date;Débit entrée (m3/h);DCO", lambda t, q, c: f"{t};{german(q).replace('.', ' ')};{c}"),
    "swiss": text(line=lambda t, q, c: f"{t},{f'{q:,}'.replace(',', chr(39))},{c}"),
    "thousands": text(line='{t},"{q:,}",{c}'),
    "exponents": text(line="{t},{q:E},{c:e}"),
    "units in cells": text("Time,Flow,COD", "{t},{q} m³/h,{c} mg/l"),
    "title": "Daily flow report, 2024\n\n" + text(),
    "details": "Exported,2024-05-01\nParameter,Flow\nRows,8\n" + text(),
    "unit row": text("TIME,FLOW,cod\n,m³/h,mg/L"),
    "logger": text('TOA5,Plant,CR1000,1234\nTIMESTAMP,Flow_Avg,COD_Avg\nTS,m^3/h,mg/L\n,Avg,Avg'),
    "line break": text('Time,"Inflow\n(m3/h)","COD\r\nmg/l"'),
    "groups": text(",Outlet,,Inlet,\nTime,Flow,COD,Flow,COD\n,m3/h,mg/l,m3/h,mg/l", "{t},5,6,{q},{c}"),
    "subheads": text("Time,Flow m3/h,,COD,\n,Out,In,In,Out", "{t},5,{q},{c},6"),
    "other flows": text("t,Q_air,RAS flow,Effluent flow,InfluentFlow_m3_h,CODsol,CODtot", "{t},1,2,3,{q},4,{c}"),
    "tags": text("Time,FIT-10-01-02 m3/h,COD,101,102,103", ISO + ",1,2,3"),
    "time last": text("COD,Flow m3/h,", "{c},{q},{t}"),
    "footer": text() + "Total,9582,2880\n,,\n\nPrinted by the control system\n",
    "header again": text().replace("2024-03-31 06", HEADER + "\n2024-03-31 06"),
    "stray quote": text(HEADER + ",Note", ISO + ",").replace("300,", '300,"pipe'),
    "backwards": "\n".join([HEADER, *reversed(text().splitlines()[1:])]),
    "pasted twice": text() + text(),
    "row numbers": text("," + HEADER, lambda t, q, c: f"{since(t):.0f},{t},{q},{c}"),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    check(LAYOUTS[name])


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Time", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("Time", "%Y-%m-%dT%H:%M:%S+01:00"),
        ("Time", "%Y/%m/%d %H:%M"),
        ("Time", "%m/%d/%Y %I:%M:%S %p"),
        ("Time", "%m/%d/%y %I %p"),
        ("Time", "%d/%m/%y %H.%M"),
        ("Time", "%y-%m-%d %H:%M"),
        ("Time", "%d-%b-%y %H:%M:%S"),
        ("Time", '"%A, %B %d, %Y %H:%M"'),
        ("Time", "%a %b %d %H:%M:%S %Y"),
        ("Time", "%H:%M %d/%m/%Y"),
        ("Time", "%Y年%m月%d日 %H:%M"),
        ("Time", "%Y%m%d%H%M"),
        ("Time", "%Y%m%dT%H%M%S"),
        ("Date,Time", "%d/%m/%Y,%H:%M"),
        ("Time,Date", "%I:%M %p,%m/%d/%Y"),
        ("Date,Time", "%Y-%m-%d 00:00:00,1899-12-30 %H:%M:%S"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Time", "%F,%H:00-%H:59"),
        ("Date,Run time,Time", "%F,7:30,%H:%M"),
        ("Fecha,Hora", "%d-%m-%Y,%H"),
        ("Date,Hour,Minute", "%F,%H,%M"),
        ("Day,Month,Year,Hour", "%d,%m,%Y,%H"),
        ("Year,Month,Day,Time", "%Y,%b,%d,%H:%M"),
        ("Start,End,Reported", "%F %T,%F 23:59,2024-06-01"),
    ],
)
def test_dates(header, stamp):
    content = text(header + ",Flow m3/h,COD", lambda t, q, c: f"{t.strftime(stamp)},{q},{c}")
    assert check(content).start == START


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("t (days)", lambda t: since(t) / 86400),
        ("Minutes", lambda t: since(t) / 60),
        ("Date", lambda t: round(since(t, datetime(1899, 12, 30)) / 86400, 8)),
        ("timestamp", lambda t: int(since(t, datetime(1970, 1, 1)))),
        ("Time", lambda t: f"{since(t) / 3600:.0f}:00:00"),
        ("Time", lambda t: f"{t:%H:%M}"),
        ("Time", lambda t: f"{t + timedelta(hours=1)}+02:00" if t.day != 30 else f"{t}+01:00"),
        ("Time", lambda t: f"{t + timedelta(hours=1)} CEST" if t.day != 30 else f"{t} CET"),
        ("Time", lambda t: f"{t - timedelta(days=1):%F} 24:00" if t.hour == 0 else t),
        ("Date,Time", lambda t: f"{t:%F,%H:%M}" if t.hour == 0 or t == START else f",{t:%H:%M}"),
    ],
)
def test_other_times(header, written):
    check(text(header + ",Flow m3/h,COD", lambda t, q, c: f"{written(t)},{q},{c}"))


@pytest.mark.parametrize(
    ("name", "m3_per_h"),
    [
        ("Flow (m³/d)", 1 / 24),
        ("flow_m3_per_day", 1 / 24),
        ("flow_m3d", 1 / 24),
        ("Q [m3 d-1]", 1 / 24),
        ("Q m³·h⁻¹", 1),
        ("Caudal m3/día", 1 / 24),
        ("Daily inflow m3", 1 / 24),
        ("Flow (1000 m3/d)", 1000 / 24),
        ("FIT-101 L/s", 3.6),
        ("FIT-1000 L/s", 3.6),
        ("Pump 103 m3/h", 1),
        ("Flow 10³ m³/d", 1000 / 24),
        ("flow_ls", 3.6),
        ("Flow l/min", 0.06),
        ("Q m3/s", 3600),
        ("Flow MGD", 3785.411784 / 24),
        ("Flow gpm", 0.22712470704),
        ("Flow ML/d", 1000 / 24),
        ("Flow mÂ³/h", 1),
        ("Flow m3/week", 1 / 168),
        ("Flow m3/15min", 4),
    ],
)
def test_flow_units(name, m3_per_h):
    check(text(f"Time,{name},COD", lambda t, q, c: f"{t},{q / m3_per_h!r},{c}"))


@pytest.mark.parametrize(
    "name",
    ["Flow", "Flow (m3)", "Flow (barrels/d)", "Flow m3/fortnight", "Flow m3/d/m2", "Flow (10^6 m3/d)", "Q m3/d x100"],
)
def test_an_unknown_flow_unit_is_asked_for(name):
    assert "m3/d" in asks(text(f"Time,{name},COD"), "flow_unit")
    check(text(f"Time,{name},COD"), flow_unit="M³/H")


def test_cod_in_other_units():
    check(text("Time,q_i,COD (g/l)", lambda t, q, c: f"{t},{q},{c / 1000}"))
    for other in ("COD kg/d", "COD (kg)", "BOD/COD", "COD removal %", "Soluble COD"):
        assert "s_i" not in read(text(f"Time,q_i,{other}")).table.columns
    with pytest.raises(InputError, match="is a load"):
        read(text("Time,q_i,COD kg/d"), cod="3")


def test_several_flows_are_asked_for_and_several_cods_told():
    content = text("Time,Flow 1 m3/h,Flow 2 m3/h,COD a,COD b", "{t},7,{q},{c},9")
    assert asks(content, "flow") == ("Flow 1 m3/h", "Flow 2 m3/h")
    reading = read(content, flow="flow 2")
    assert "s_i" not in reading.table.columns
    assert "--cod: 'COD a', 'COD b'" in told(reading)
    assert "No COD is read" in told(reading)
    check(content, flow="3", cod="cod_A")


def test_the_outlets_cod_is_not_taken_for_the_inlets():
    assert "s_i" not in read(text("Time,q_i,Effluent COD")).table.columns


def test_dates_that_read_both_ways():
    daily = "Date,q_i\n01/02/2024,1\n02/02/2024,2\n03/02/2024,3\n"
    assert asks(daily, "date_order") == ("dmy", "mdy")
    assert read(daily, date_order="dmy").table.time_h.tolist() == [0, 24, 48]
    assert read(daily, date_order="mdy").table.time_h.tolist() == [0, 31 * 24, 60 * 24]
    asks(daily + "13/02/2024,4\n02/14/2024,5\n", "date_order")
    hourly = "Date,q_i\n" + "".join(f"0{1 + h // 24}/02/2024 {h % 24}:00,5\n" for h in range(72))
    assert read(hourly).table.time_h[-1] == 71
    assert "--date-order" in told(read(hourly))


def test_numbers_that_read_both_ways():
    content = "time_h;q_i\n0;1.250\n1;1.300\n"
    asks(content, "decimal")
    assert read(content, decimal="comma").table.mean("q_i") == 1275
    assert read(content, decimal="point").table.mean("q_i") == 1.275
    assert read("time_h;q_i;pH\n0;1.250;7,1\n1;1.300;7,2\n").table.mean("q_i") == 1275
    asks("time_h,q_i\n0,950\n1,1.050\n", "decimal")


def test_a_bare_time_needs_its_unit():
    asks("time,q_i\n0,5\n30,6\n", "time_unit")
    assert read("time,q_i\n0,5\n30,6\n", time_unit="min").table.time_h[1] == 0.5


def test_a_file_without_a_header():
    content = text("")
    asks(content, "flow")
    check(content, flow="2", cod="3", flow_unit="m3/h")


def test_everything_dropped_merged_or_filled_is_counted():
    rows = "?,1,1\n5,50,5\n0,10,1\n0,20,1\n\n1,Bad,2\n2,#VALUE!,\n3,-999,<2.1\n4,0,?\n40,7,7\n41,1,1,41,1\n"
    reading = read("time_h,q_i,s_i\n" + rows)
    assert reading.table.time_h.tolist() == [0, 1, 4, 5, 40]
    assert_allclose(reading.table.columns["q_i"], [15, np.nan, 0, 50, 7])
    assert_allclose(reading.table.columns["s_i"], [1, 2, np.nan, 5, 7])
    for remark in (
        "1 empty row", "1 overlong row", "1 row without a readable time", "2 rows without a value",
        "2 cells without a number ('Bad', '#VALUE!')", "'<2.1'", "1 negative value", "Merged 1 row",
        "stepped back 1 time", "1 gap in time, of up to 35 h", "flow is missing at 1 time", "0 at 1 time",
    ):  # fmt: skip
        assert remark in told(reading)


def long_format(t, q, c):
    rows = [("In", "Flow", q * 24, "m3/d"), ("In", "COD", c, "mg/L"), ("Out", "COD", 40, "mg/L")]
    return "\n".join(f"{site},{t},{what},{value},{unit}" for site, what, value, unit in rows)


def test_long_format_with_parameters_and_sites():
    content = text("Site,Sampled,Parameter,Result,Unit", long_format)
    assert asks(content, "where") == ("Site=In", "Site=Out")
    check(content, where=("site=IN",))
    assert "Parameter=COD" in asks(content, "where", where=("Site=In",), flow="Result")
    described = outline(content.encode(), "a.csv")
    assert {"Site=In", "Site=Out"} <= set(described.where)
    assert {"Flow", "COD"} <= set(described.numeric)


@pytest.mark.parametrize(
    ("name", "ours", "theirs", "shift_h"),
    [("Line", "1", "2", 0), ("Ref", "A", "B", 0), ("Station ID", "101", "102", 1), ("Kind", "Raw", "Final", 1)],
)
def test_series_are_never_mixed(name, ours, theirs, shift_h):
    shift = timedelta(hours=shift_h)
    content = text(f"{HEADER},{name}", lambda t, q, c: f"{t},{q},{c},{ours}\n{t + shift},3,4,{theirs}")
    check(content, where=asks(content, "where")[:1])


@pytest.mark.parametrize("workbook", WRITERS.values())
def test_workbook_cells_of_every_type(workbook):
    rows = [[None, t.date(), time(t.hour), german(q) if t.day == 31 else q, c] for t, q, c in ROWS]
    check(workbook(Notes=[["Meter changed"], ["in", 2023]], Data=[[None], [None, "Day", "Time", "q_i", "COD"], *rows]))
    native = workbook(Data=[["time_h", "q_i", "pH"], [0, 1.234, "7,1"], [1, 1.236, "7,2"]])
    assert read(native).table.mean("q_i") == pytest.approx(1.235)


@pytest.mark.parametrize("workbook", WRITERS.values())
def test_a_table_that_starts_far_from_the_corner(workbook):
    rows = [[None, None, *row] for row in (HEADER.split(","), *ROWS)]
    check(workbook(Data=[[None], [None], *rows]), flow="4")


def test_midnight_as_24_00_in_a_workbook():
    day = datetime(2024, 1, 1)
    rows = [["Date", "Time", "q_i"], [day, time(22), 1], [day, time(23), 2], [day, datetime(1900, 1, 1), 3]]
    assert read(workbook(Data=rows)).table.time_h.tolist() == [0, 1, 2]


def test_sheets():
    header = HEADER.split(",")
    other = [header, *([t, 1, 2] for t in STAMPS)]
    check(workbook(Effluent=other, Influent=[header, *ROWS]))
    assert "Joined" in told(check(workbook(March=[header, *ROWS[:6]], April=[header, *ROWS[6:]])))
    parallel = workbook(North=other, South=[header, *ROWS])
    assert asks(parallel, "sheet") == ("North", "South")
    check(parallel, sheet="south")
    assert outline(parallel, "a.xlsx").sheets == ("Sheet", "North", "South")


@pytest.mark.parametrize("header", [",".join(["t", *ASM1_COMPONENTS, "Q"]), ""])
def test_asm1_components(header):
    row = "30,60,50,200,28,1,2,0,0,31,6,10,7"
    table = read(f"{header}\n0,{row},24000\n0.5,{row},12000\n").table
    assert table.time_h.tolist() == [0, 12]
    assert (table.mean("q_i"), table.mean("s_i"), table.mean("S_I"), table.mean("S_NH")) == (750, 371, 30, 31)


def test_ammonium_only_when_clear():
    assert read(text("Time,q_i,NH4-N in,NH4-N out", ISO + ",1")).table.mean("S_NH") == np.mean(COD)
    assert "S_NH" not in read(text("Time,q_i,NH4 a,NH4 b", ISO + ",1")).table.columns


def test_a_second_table_with_its_own_dates_is_left_out():
    content = text("Time,q_i,Lab date,COD", lambda t, q, c: f"{t},{q},{t + timedelta(days=9)},{c}")
    reading = read(content, time=asks(content, "time")[0])
    assert "s_i" not in reading.table.columns
    assert "dates of its own" in told(reading)


def test_one_stray_byte_in_a_comment():
    check(text("Time,Flow m³/h,COD,Größe", ISO + ",ö").encode().replace("ö\n".encode(), b"\xf6\n", 1))


def test_fault_codes_and_running_totals():
    assert read("time_h,q_i\n0,100\n1,9999\n2,120\n").table.mean("q_i") == 110
    assert read("time_h,q_i\n0,9997\n1,9999\n").table.mean("q_i") == 9998
    assert "running total" in told(read("time_h,q_i\n" + "".join(f"{h},{h * 900}\n" for h in range(24))))


def test_period():
    day = read(text(), start="2024-03-31", end="2024-03-31")
    assert (day.start, day.table.columns["q_i"].tolist()) == (datetime(2024, 3, 31), FLOW[2:6])
    assert read(text(), start="6", end="18").table.columns["q_i"].tolist() == FLOW[1:4]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "no rows of data"),
        (HEADER, {}, "no rows of data"),
        ("time_h,q_i\n0,1,5\n", {}, "no rows of data"),
        ("time_h,q_i\n0,1\n", {}, "at least two"),
        ("time_h,q_i\n0,nan\n1,inf\n", {}, "no usable number"),
        ("time_h,q_i\n0,1300,5\n1,1250,5\n2,990,1\n", {}, "more cells than the header"),
        ("time_h,q_i\n0,21.477\n1,30.044.50\n2,31.044.50\n3,32.044.50\n", {}, "both thousands and decimals"),
        ("time_h,q_i\n0,21\n1,3.0.4\n2,3.1.4\n3,3.2.4.5\n", {}, "no numbers"),
        (text() + text("Time,Flow (l/s),COD"), {}, "second table with other column names, such as 'Flow .l/s"),
        (text() + text("Time,COD,Flow (m3/h)"), {}, "second table"),
        (text(), {"cod": "flow"}, "is the time or the flow"),
        (b"\xd0\xcf\x11\xe0abc", {}, "save it as CSV or XLSX"),
        (text(), {"flow": "Flwo (m3/h)"}, "did you mean 'Flow"),
        (text(), {"flow_unit": "pints"}, "m3/h, m3/d"),
        (text(), {"where": ("COD=1",)}, "Unknown value of 'COD'"),
        (text(), {"where": ("COD",)}, "COLUMN=VALUE"),
        (text(), {"date_order": "dym"}, "dmy"),
        (text(), {"start": "2030-01-01"}, "covers 0 to 42 h"),
        (text(), {"end": "soon"}, "--to takes"),
    ],
)
def test_refusals_name_the_cause(content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **options)


def in_quotes(content):
    return "".join('"' + line.replace('"', '""') + '";\n' for line in content.splitlines())


def twelve_hour(stamp, morning, afternoon):
    return f"{stamp:%Y/%m/%d} {morning if stamp.hour < 12 else afternoon} {stamp:%I:%M:%S}"


SAVED_ODDLY = {
    "each line one quoted cell": in_quotes(text(line='"{t}",{q},{c}')),
    "each line one cell of a workbook": workbook(Data=[[line] for line in text().splitlines()]),
    "row numbers without a name": text(line=lambda t, q, c: f'"{FLOW.index(q) + 1}",{t},{q},{c}'),
    "a place to sign": text() + "\nTime,Signature\n",
    "French clock": text("Date,Heure,Débit (m3/h),DCO", "{t:%F,%Hh%M},{q},{c}"),
    "Finnish clock": text("Pvm,Klo,Virtaama (m3/h),COD", "{t:%d.%m.%Y,%H.%M.%S},{q},{c}"),
    "bare hours with AM": text("Date," + HEADER, "{t:%F,%I %p},{q},{c}"),
    "AM in a column": text("Date,Time,AM/PM,Flow (m3/h),COD", "{t:%F,%I:%M,%p},{q},{c}"),
    "AM before the clock": text(
        "时间,进水流量(m3/h),进水COD", lambda t, q, c: f"{twelve_hour(t, '上午', '下午')},{q},{c}"
    ),
    "hour of the day as Time (h)": text("Date,Time (h),Flow (m3/h),COD", "{t:%F,%H},{q},{c}"),
    "no colons": text(line="{t:%F_%H-%M-%S},{q},{c}"),
    "hour alone": text(line="{t:%F %H},{q},{c}"),
    "zone in brackets": text(line="{t} (UTC),{q},{c}"),
    "offset and zone": text(line="{t} +0100 CET,{q},{c}"),
    "a code is no COD": text("Data,Portata (mc/h),COD,Cod. impianto", ISO + ",17"),
    "q_i with a unit column": text("Time,q_i,Unit,s_i", lambda t, q, c: f"{t},{q / 3.6},l/s,{c}"),
    "q_i with its unit in each cell": text("Time,q_i,s_i", lambda t, q, c: f"{t},{q / 3.6} l/s,{c}"),
}


@pytest.mark.parametrize("name", SAVED_ODDLY)
def test_files_saved_oddly(name):
    check(SAVED_ODDLY[name])


def test_quoted_dates_above_many_gaps_are_no_wrapped_lines():
    gaps = "".join(f'"2024-05-{day}";;\n' for day in range(10, 30))
    check(text('"Time";"Flow (m3/h)";"COD"', '"{t}";"{q}";"{c}"') + gaps)


@pytest.mark.parametrize(
    ("name", "m3_per_h"),
    [("FlowLps", 3.6), ("Flow ('000 m3/d)", 1000 / 24), ("Caudal (miles de m3/d)", 1000 / 24),
     ("Flow (kgal/h)", 3.785411784), ("Flow (cu ft/s)", 101.9406477)],
)  # fmt: skip
def test_scaled_and_run_together_units(name, m3_per_h):
    check(text(f"Time,{name},COD", lambda t, q, c: f"{t},{q / m3_per_h},{c}"))


@pytest.mark.parametrize(
    "header",
    ["Time,Flow (m3/d in thousands),COD", "Time,Flow (m3/d) /1000,COD", "Time,Flow (100 gal/d),COD",
     "Time,Flow (ml/min),COD", "Fecha,Qi,DQO", "All flows in l/s\nTime,q_i,s_i"],
)  # fmt: skip
def test_a_doubtful_unit_is_never_assumed(header):
    asks(text(header), "flow_unit")


def test_the_size_of_its_neighbours_settles_a_thousands_mark():
    reading = read("time_h;q_i\n0;950\n1;1.038\n2;987\n3;870\n")
    assert list(reading.table.columns["q_i"]) == [950, 1038, 987, 870]
    assert "--decimal point" in told(reading)


def test_the_uci_records_without_their_header():
    reading = read("".join(f"D-{day}/3/90,{day * 2400},1.5,7.8,?,{day * 30}{',1' * 33}\n" for day in (14, 12, 13)))
    assert_allclose(reading.table.time_h, [0, 24, 48])
    assert_allclose(reading.table.columns["q_i"], [1200, 1300, 1400])
    assert_allclose(reading.table.columns["s_i"], [360, 390, 420])


def test_columns_by_bare_name_and_by_letter():
    check(text(",Flow (m3/h),COD,Flow air (m3/h)", ISO + ",5"), time="A", flow="flow", date_order="YMD")
    with pytest.raises(InputError, match="Unknown --flow column"):
        read(text(), flow="B")


def test_rows_flagged_bad_are_told():
    content = text(HEADER + ",Quality", lambda t, q, c: f"{t},{q},{c},{'Bad' if q < 1000 else 'Good'}")
    assert "marks 2 rows as bad" in told(check(content))
    assert len(read(content, where=("Quality=Good",)).table.time_h) == 6


def test_choices_are_reported():
    expected = ReadOptions(time="Time", flow="Flow (m3/h)", flow_unit="m3/h", cod="COD")
    assert read(text()).choices == expected
    assert read(workbook(A=[HEADER.split(","), *ROWS])).choices == replace(expected, sheet="A")
