import base64
import csv
import io
import re
import tomllib
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.analysis.exports import FORMATS, export_run
from wwtp_sim.analysis.reports import sheets
from wwtp_sim.analysis.reports.document import Attachment, Heading, Note, SideBySide, markup, report
from wwtp_sim.analysis.reports.plot import MOST_POINTS, HeatMap, Plot, Series, line
from wwtp_sim.analysis.reports.table import Table, brief, shown
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.cli import app

MARKUP = '</title></pre></text>"><script>alert(1)</script><img src=x>'
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1+1", " \r\n=1+1", "a;=1+1", 'a;"=1+1', "＝1+1", "#N/A"]


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


def exported(scenario, form, folder):
    return (folder / export_run(lambda share: None, folder, scenario.to_dict(), form)).read_bytes()


@pytest.fixture(scope="module")
def scenario():
    settings = {"title": "=" + MARKUP, "duration_h": 40, "faults.x_noise": 10, "alarms.s_high": 60}
    return load_scenario("case-1").with_settings(settings)


def test_text_is_never_markup_in_any_block():
    def blocks(text):
        plot = Plot(text, text, [Series(text, [0, 1], [1, 2])], text)
        heat = HeatMap(text, text, text, [text], [text], [[1.0]], signs=[[text]])
        named = Plot(text, text, [Series(text, [0], [1], style="named", names=[text])])
        pair = SideBySide([[Note(text)], [named]])
        return [text, Heading(text), Table(text, [text], [[text]]), plot, heat, Attachment(text, text), pair]

    word = "w" * len(MARKUP)  # a long label beside a heat map is shortened
    hostile, plain = Page(report(MARKUP, blocks(MARKUP))), Page(report(word, blocks(word)))
    assert [(tag, list(names)) for tag, names in hostile.tags] == [(tag, list(names)) for tag, names in plain.tags]
    assert hostile.texts.count(MARKUP) == plain.texts.count(word) > 12


def test_a_report_is_self_contained_and_replays_its_run(scenario, tmp_path):
    content, metrics = exported(scenario, "html", tmp_path), simulate(scenario).metrics
    page = Page(content)
    assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
    assert not re.search(rb"https?:|url\(", content)
    assert {scenario.title, shown(metrics["ise_x"]), "setpoints.x", "Measured x", "Sludge age"} <= set(page.texts)
    assert "Substrate s above 60 mg/l" in page.texts
    (link,) = page.values("href")
    saved = base64.b64decode(link.partition("base64,")[2]).decode()
    assert saved in page.texts
    assert simulate(tomllib.loads(saved)).metrics == metrics


def test_a_line_is_drawn_where_its_axes_say():
    content = report("", [Plot("", "", [Series("", [0, 4, 6, 10], [20, 50, None, 80])])]).decode()
    ticks = re.findall(r'<text class="(\w*)" x="([-\d.]+)%?" y="([\d.]+)"[^>]*>(\d+)<', content)
    x = {int(label): float(at) for kind, at, _, label in ticks if kind != "end"}
    y = {int(label): float(at) - 4 for kind, _, at, label in ticks if kind == "end"}  # labels sit 4 px below
    path = re.search(r'class="series-0">.*? d="([^"]+)"', content)[1]
    assert re.findall("[ML]", path) == ["M", "L", "M"]
    expected = [x[0], y[20], x[4], (y[40] + y[60]) / 2, x[10], y[80]]
    assert list(map(float, re.findall(r"[\d.]+", path))) == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize(
    ("hours", "labels", "first_h"),
    [
        (1, ["22:30", "22:40", "22:50", "23:00", "23:10", "23:20"], 0),
        (6, ["23:00", "2024-02-29", "01:00", "02:00", "03:00", "04:00"], 0.5),
        (100, ["2024-02-29", "2024-03-01", "2024-03-02", "2024-03-03"], 1.5),
        (3000, ["2024-03", "2024-04", "2024-05", "2024-06"], 25.5),
        (30_000, ["2025", "2026", "2027"], 307 * 24 + 1.5),
    ],
)
def test_dates_stand_where_they_fall(hours, labels, first_h):
    content = markup(Plot("", "", [Series("", [0, hours], [0, 1])], start="2024-02-28T22:30:00"))
    ticks = re.findall(r'<text class="" x="([\d.]+)%"[^>]*>([^<]+)<', content)
    assert [label for _, label in ticks] == labels
    assert float(ticks[0][0]) == pytest.approx(100 * first_h / hours, abs=0.01)


def test_a_threshold_parts_the_colours_and_a_wild_value_washes_out_no_other():
    heat = HeatMap("", "", "", list("abcde"), [""], [[0.98, 0.99, 1.0, 50.0, None]], threshold=1)
    (shares,) = heat.shares()
    assert shares == [1, pytest.approx(0.5), pytest.approx(0, abs=1e-9), -1, None]
    assert shares[2] < 0


@pytest.mark.parametrize("values", [[], [5.0], [0.0, 0.0], [None, None], [1e-300, 1e300], [1e9, 1e9 + 1e-6]])
def test_odd_series_are_drawn_without_a_fault(values):
    content = report("", [Plot("", "", [Series("a", list(range(len(values))), values)])])
    assert not any(re.search("nan|inf", path) for path in Page(content).values("d"))


def test_thinning_keeps_peaks_ends_and_steps():
    times, values = np.arange(50_000.0), np.random.default_rng(1).normal(size=50_000)
    values[[123, 40_001]] = 30, -20
    thinned = line("", times, values)
    assert len(thinned.x) <= MOST_POINTS
    assert {(123, 30), (40_001, -20)} <= set(zip(thinned.x, thinned.y, strict=True))
    assert (thinned.x[0], thinned.x[-1]) == (0, 49_999)
    assert line("", times, 1.0 * (times >= 700)).x == [0, 699, 700, 49_999]


def test_numbers_are_written_for_reading():
    assert [shown(v).replace("\u202f", " ") for v in (1234567.8, 0.123456, True, np.nan)] == [
        "1 234 568",
        "0.1235",
        "true",
        "–",
    ]
    assert [brief(v) for v in (47_496, 999_999, 0.01234, -2500)] == ["47.5k", "1M", "0.0123", "-2.5k"]


def test_the_plain_csv_is_that_of_the_command_line(tmp_path):
    out = tmp_path / "command.csv"
    assert CliRunner().invoke(app, ["run", "case-1", "--out", str(out)]).exit_code == 0
    assert exported(load_scenario("case-1"), "csv", tmp_path) == out.read_bytes()


def test_data_files_carry_units_and_the_run_s_numbers(scenario, tmp_path):
    result = simulate(scenario)
    rows = list(csv.DictReader(io.StringIO(exported(scenario, "csv-units", tmp_path).decode("utf-8-sig"))))
    assert {"time_h (h)", "q_r (m³/h)", "x_measured (mg/l)", "beta_s_1"} <= set(rows[0])
    assert [float(row["x (mg/l)"]) for row in rows] == result.columns["x"].tolist()

    book = openpyxl.load_workbook(io.BytesIO(exported(scenario, "xlsx", tmp_path)))
    header, *samples = book["Samples"].values
    assert list(header) == list(rows[0])
    assert [row[header.index("x (mg/l)")] for row in samples] == pytest.approx(result.columns["x"], rel=1e-14)
    toml = "\n".join(text or "" for (text,) in book["Scenario"].values)
    assert simulate(tomllib.loads(toml)).metrics == result.metrics


def test_text_is_never_a_formula():
    table = Table("=[a]/b", ["=name", "number"], [[text, -1.5] for text in FORMULAS])
    text = sheets.csv_file(table).decode("utf-8-sig")
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@＝")) and cell != "-1.5"]
    assert text.count(",-1.5\n") == len(FORMULAS)

    sheet = openpyxl.load_workbook(io.BytesIO(sheets.xlsx_file([table]))).active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet["A2"].value, sheet["B2"].value) == ("=1+1", -1.5)


def test_an_oversized_workbook_is_refused():
    with pytest.raises(InputError, match="download the CSV"):
        sheets.xlsx_file([Table("", ["a"] * 100, [[0] * 100] * 40_000)])


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize("samples", [1, 30])
def test_every_plant_exports_in_every_format(kind, samples, tmp_path):
    plant = plant_of(kind)
    short = load_scenario(plant.home).with_settings({"duration_h": samples * plant.sample_h})
    files = {form: exported(short, form, tmp_path) for form in FORMATS}
    assert files["csv"].count(b"\n") == files["csv-units"].count(b"\n") == samples + 1
    assert Page(files["html"]).values("role").count("img") >= len(plant.charts)
