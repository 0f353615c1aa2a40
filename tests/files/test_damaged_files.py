"""Whatever the bytes, the reader gives a table or an InputError. WWTP_FUZZ_ROUNDS makes the search longer."""

import io
import os
import random
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.outline import outline
from wwtp_sim.files.record import read_record
from wwtp_sim.files.table import MAX_ROWS
from wwtp_sim.files.text import MAX_BYTES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = int(os.environ.get("WWTP_FUZZ_ROUNDS", "300"))
SHEET = "xl/worksheets/sheet1.xml"
SEEDS = [
    "time_h,s,x,q_r,q_i,s_i\n0,55,2000,570,1300,366.6\n0.2,56,2001,571,1310,360\n0.4,57,2002,572,1320,350\n",
    "Werk\n\nDatum;Zeit;Zulauf;CSB\n;;m³/d;mg/l\n13.01.2024;00:00;1.038,5;<2\n13.01.2024;06:00;998;410\n",
    "Site,Date,Parameter,Value,Unit\nA,1/13/24 1:00 PM,Flow,4.6,MGD\nA,1/14/24 1:00 PM,Flow,4.7,MGD\n",
    "Year Month Day Hour q_i NH4\n2024 1 1 0 5 30\n2024 1 1 1 6 31\n2024 1 2 0 7 32\n",
    "Date\tTime\tFlow l/s\n45300\t0.25\t1,250\n45300\t0.5\t1,5\n45301\t0.25\t3\n",
    "t|Q m3/h\n2024-01-01T00:00+01:00|5\n2024-01-01T01:00Z|6\n2024-01-02T00:00Z|7\n",
    "Time,q_i\n22:00,5\n23:00,6\n0:00,7\n",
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


def workbook_parts():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["Date", "q_i"], *([datetime(2024, 1, day), day + 0.5] for day in (1, 2, 3))]:
        book.active.append(row)
    book.save(stream)
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


PARTS = workbook_parts()


def zipped(changes, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in (PARTS | changes).items():
            archive.writestr(name, content)
    return stream.getvalue()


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
    else:
        data = mutated(rng.choice(SEEDS).encode(), rng)
    return data, ReadOptions(**options)


@pytest.mark.parametrize("reader", [read_influent, read_record, outline])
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
    "entities": (
        lambda: zipped({SHEET: b'<!DOCTYPE a [<!ENTITY e0 "ha">' + ENTITIES + b"]><a>&e10;</a>"}),
        "no readable XLSX|no rows of data",
    ),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_oversized_files_are_refused(name):
    make, cause = OVERSIZED[name]
    with pytest.raises(InputError, match=cause):
        read_influent(make(), "file")


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr("wwtp_sim.files.workbook.MAX_UNPACKED", 1000)
    with pytest.raises(InputError, match="MB unpacked"):
        read_influent(zipped({}), "file")


@pytest.mark.parametrize("size", [b"A1:XFD1048576", b"A1:A1"])
def test_a_sheets_declared_size_is_ignored(size):
    assert b'ref="A1:B4"' in PARTS[SHEET]
    data = zipped({SHEET: PARTS[SHEET].replace(b"A1:B4", size)})
    assert read_influent(data, "file").table.columns["q_i"].tolist() == [1.5, 2.5, 3.5]
