"""Whatever the bytes, the reader gives a table or an InputError. WWTP_FUZZ_ROUNDS makes the search longer."""

import io
import os
import random
import re
import struct
import zipfile
from datetime import datetime

import pytest

from tests.support.workbooks import ods, xls, xlsx
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.measured import read_measurements
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.outline import outline
from wwtp_sim.files.record import read_record
from wwtp_sim.files.table import MAX_ROWS
from wwtp_sim.files.text import MAX_BYTES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = int(os.environ.get("WWTP_FUZZ_ROUNDS", "300"))
SHEET = "xl/worksheets/sheet2.xml"
SEEDS = [
    "time_h,s,x,q_r,q_i,s_i\n0,55,2000,570,1300,366.6\n0.2,56,2001,571,1310,360\n0.4,57,2002,572,1320,350\n",
    "Werk\n\nDatum;Zeit;Zulauf;CSB\n;;m³/d;mg/l\n13.01.2024;00:00;1.038,5;<2\n13.01.2024;06:00;998;410\n",
    "Site,Date,Parameter,Value,Unit\nA,1/13/24 1:00 PM,Flow,4.6,MGD\nA,1/14/24 1:00 PM,Flow,4.7,MGD\n",
    "Year Month Day Hour q_i NH4\n2024 1 1 0 5 30\n2024 1 1 1 6 31\n2024 1 2 0 7 32\n",
    "Date\tTime\tFlow l/s\n45300\t0.25\t1,250\n45300\t0.5\t1,5\n45301\t0.25\t3\n",
    "t|Q m3/h\n2024-01-01T00:00+01:00|5\n2024-01-01T01:00Z|6\n2024-01-02T00:00Z|7\n",
    "Time,q_i\n22:00,5\n23:00,6\n0:00,7\n",
    ",In,,Out\n,Meter,Lab,Lab\nID,Total m3,TKN,NH4 g/l\nA-20240113,10,50,1\nA-20240114,20,,2\nA-20240115,35,60,3\n",
    "Year;DOY;Stat;Pollutant;Value\n2024;1;Avg;Flow l/s;5\n2024;1;Max;Flow l/s;9\n2024;2;Avg;Flow l/s;6\n"
    "2024;2;;COD;400\n",
    "Date,Month,Inflow MGD,Inflow l/s,Date,T °F\n1/2/24,1,1,43.8,2024-01-05,60\n2/2/24,2,2,87.6,2024-01-06,61\n",
]
TOKENS = [
    *'\n\r\t ,;|".:-+/=eE09²٣\0', "", "", "nan", "inf", "1e308", "1e-320", "9" * 30, "-1", "0", "1,234", "24:00",
    "9999-12-31", "31/02/24", "1700000000", "20240101", "Flow", "COD", "Date", "Site", "Value", "m3/h", "\n\n",
]  # fmt: skip
OPTIONS = {
    "time": ["1", "2", "1+2", "1+2+3", "3+2+1+4", "+"], "flow": ["1", "2", "3", ""], "cod": ["1", "4", "none"],
    "flow_unit": ["l/s"], "where": [("1=A",), ("2=",)], "sheet": ["all", "1"], "date_order": ["mdy", "ymd"],
    "time_unit": ["s", "d"], "decimal": ["comma"], "encoding": ["utf-16", "cp1251"],
    "start": ["nan", "0.1", "2024-01-13"], "end": ["1e999", "0001-01-01"],
}  # fmt: skip


def parts_of(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


ROWS = [["Date", "q_i"], *([datetime(2024, 1, day), day + 0.5] for day in (1, 2, 3))]
PARTS, ODS_PARTS, XLS = parts_of(xlsx(Data=ROWS)), parts_of(ods(Data=ROWS)), xls(Data=ROWS)


def zipped(changes, method=zipfile.ZIP_DEFLATED, parts=PARTS):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in (parts | changes).items():
            archive.writestr(name, content)
    return stream.getvalue()


def ods_with(rows, columns, cell=b'office:value-type="float" office:value="1"', after=b""):
    row = b'<table:table-row table:number-rows-repeated="%d"><table:table-cell table:number-columns-repeated="%d" %s/>'
    end = row % (rows, columns, cell) + b"</table:table-row>" + after + b"</table:table>"
    return zipped({"content.xml": ODS_PARTS["content.xml"].replace(b"</table:table>", end)}, parts=ODS_PARTS)


def xls_with_last_cell_at(row, column):
    at = XLS.rindex(struct.pack("<HHHH", 0x00BD, 18, 3, 0))  # the record of the two numbers in row 4
    return XLS[: at + 4] + struct.pack("<HH12sH", row, column - 1, XLS[at + 8 :], column) + XLS[at + 22 :]


def with_rows(rows):
    return {SHEET: PARTS[SHEET].replace(b"</sheetData>", rows + b"</sheetData>")}


def mutated(data, rng):
    pieces = re.split(rb'([\n\t,;| <>"])', data)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at, token = rng.randrange(len(pieces)), rng.choice(TOKENS).encode()
        edits = [token, token, pieces[at] + token, rng.choice(pieces), rng.randbytes(2), pieces[at][:-1]]
        pieces[at] = rng.choice(edits)
    return b"".join(pieces[: rng.randrange(len(pieces))] if rng.random() < 0.1 else pieces)


def damaged(seed):
    rng = random.Random(seed)
    options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.08}
    part = rng.choice([SHEET, SHEET, *PARTS])
    if seed % 10 == 0:
        data = zipped({part: mutated(PARTS[part], rng)}) if seed % 30 else mutated(zipped({}), rng)
    elif seed % 20 == 1:
        data = zipped({"content.xml": mutated(ODS_PARTS["content.xml"], rng)}, parts=ODS_PARTS)
    elif seed % 20 == 11:
        changed = bytearray(XLS)
        for at in rng.sample([at for at, byte in enumerate(XLS) if byte], rng.choice([1, 2, 8])):
            changed[at] = rng.choice([0, 0x7F, 0xFF, rng.randrange(256)])
        data = bytes(changed)
    else:
        data = mutated(rng.choice(SEEDS).encode(), rng)
    return data, ReadOptions(**options)


@pytest.mark.parametrize("reader", [read_influent, read_record, read_measurements, outline])
def test_mutated_files(reader):
    refusals = []
    for seed in range(ROUNDS):
        data, options = damaged(seed)
        try:
            reader(data, "file", options)
        except InputError as error:
            refusals.append(str(error))
        except Exception as error:
            error.add_note(f"seed {seed}: {data[:300]!r} {options}")
            raise
    assert 0 < len(refusals) < ROUNDS
    assert all("\n" not in message and len(message) < 2000 for message in refusals)


ENTITIES = b"".join(b'<!ENTITY e%d "%s">' % (n + 1, b"&e%d;" % n * 10) for n in range(10))
OVERSIZED = {
    "bytes": (lambda: bytes(MAX_BYTES + 1), "limit is 100 MB"),
    "rows": (lambda: b"time_h,q_i\n" + b"1,1\n" * MAX_ROWS, "too many rows"),
    "columns": (lambda: b"1," * 5000 + b"\n", "too many columns"),
    "one line": (lambda: b"1," * 1_000_000, "line of more than"),
    "zip bomb": (lambda: zipped(with_rows(b" " * 20_000_000)), "far more than a table"),
    "styles": (lambda: zipped({"xl/styles.xml": b"<a/>" * 3_000_000}, zipfile.ZIP_STORED), "far more"),
    "far row": (lambda: zipped(with_rows(b'<row r="4000000000"><c><v>1</v></c></row>')), "too many rows"),
    "far column": (lambda: zipped(with_rows(b'<row r="5"><c r="XFD5"><v>1</v></c></row>')), "too many columns"),
    "far cell": (lambda: zipped(with_rows(b'<row r="999999"><c r="XFD999999"><v>1</v></c></row>')), "stray cell"),
    "far cell in XLS": (lambda: xls_with_last_cell_at(65535, 65535), "stray cell"),
    "far column in XLS": (lambda: xls_with_last_cell_at(3, 5000), "too many columns"),
    "repeated cells in ODS": (lambda: ods_with(1_000_000, 1000), "too many rows or columns"),
    "repeated text in ODS": (
        lambda: ods_with(10_000, 100, b'office:value-type="string" office:string-value="%s"' % (b"a" * 10_000)),
        "too many rows or columns",
    ),
    "sheets": (lambda: xls(**{f"S{n}": [[1]] for n in range(251)}), "too many sheets"),
    "entities": (
        lambda: zipped({SHEET: b'<!DOCTYPE a [<!ENTITY e0 "ha">' + ENTITIES + b"]><a>&e10;</a>"}),
        "no readable XLSX|no rows of data",
    ),
}


@pytest.mark.parametrize("name", OVERSIZED)
@pytest.mark.parametrize("reader", [read_influent, read_measurements])
def test_oversized_files_are_refused(name, reader):
    make, cause = OVERSIZED[name]
    with pytest.raises(InputError, match=cause):
        reader(make(), "file")


def test_the_empty_cells_that_pad_an_ods_sheet_do_not_count():
    assert read_influent(ods_with(1_048_000, 16_384, b""), "file").table.columns["q_i"].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("parts", [PARTS, ODS_PARTS])
def test_the_unpacked_size_is_limited(monkeypatch, parts):
    monkeypatch.setattr("wwtp_sim.files.workbook.MAX_UNPACKED", 1000)
    with pytest.raises(InputError, match="MB unpacked"):
        read_influent(zipped({}, parts=parts), "file")


@pytest.mark.parametrize("size", [b"A1:XFD1048576", b"A1:A1"])
def test_a_sheets_declared_size_is_ignored(size):
    assert b'ref="A1:B4"' in PARTS[SHEET]
    data = zipped({SHEET: PARTS[SHEET].replace(b"A1:B4", size)})
    assert read_influent(data, "file").table.columns["q_i"].tolist() == [1.5, 2.5, 3.5]
