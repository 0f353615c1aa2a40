"""Time and memory of the file reader at two sizes, ten times apart: `python benchmarks/reader.py`.

Each file is read in a fresh process. Memory is its peak above the level after a small first reading, and for a
workbook also that of the process that unpacks it. A workbook is timed against openpyxl too, which only lists its cells.
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from wwtp_sim.files.influent import read_influent

ROWS = (100_000, 1_000_000)


def table(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "Time": pd.date_range("2020-01-01", periods=rows, freq="min"),
            "Flow (m3/h)": rng.uniform(900, 1800, rows).round(2),
            "COD (mg/l)": rng.uniform(200, 500, rows).round(1),
        }
    )


def plain(rows: int) -> bytes:
    frame = table(rows).assign(Time=np.arange(rows) / 60)
    return frame.to_csv(index=False, header=["time_h", "q_i", "s_i"]).encode()


def continental(rows: int) -> bytes:
    shuffled = table(rows).sample(frac=1, random_state=0)
    return shuffled.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M").encode("utf-16")


def workbook(rows: int) -> bytes:
    import openpyxl

    book, stream, frame = openpyxl.Workbook(write_only=True), io.BytesIO(), table(rows)
    sheet = book.create_sheet()
    sheet.append(list(frame))
    for row in frame.itertuples(index=False):
        sheet.append(row)
    book.save(stream)
    return stream.getvalue()


FORMATS = {"plain": plain, "continental": continental, "workbook": workbook}


def peak_mb(whose: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(whose).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def cpu_s() -> float:
    return sum(os.times()[:4])  # with that of the children


def measure(format_: str, file: Path) -> None:
    read_influent(FORMATS[format_](100), "warm-up")
    memory, start = peak_mb(), cpu_s()
    rows = len(read_influent(file.read_bytes(), file.name).table.time_h)
    print(rows, cpu_s() - start, max(peak_mb() - memory, peak_mb(resource.RUSAGE_CHILDREN) * (format_ == "workbook")))


def against_openpyxl(file: Path) -> None:
    import openpyxl

    read_influent(workbook(100), "warm-up")
    start = cpu_s()
    read_influent(file.read_bytes(), file.name)
    middle = cpu_s()
    book = openpyxl.load_workbook(io.BytesIO(file.read_bytes()), read_only=True, data_only=True)
    sum(1 for _ in book.active.iter_rows(values_only=True))
    print((cpu_s() - middle) / (middle - start))


def in_fresh_process(*arguments: object) -> str:
    """A child inherits its parent's peak memory, so the parent must never hold a large table."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def compare(format_: str, file: Path) -> None:
    results = []
    for rows in ROWS:
        in_fresh_process("write", format_, file, rows)
        read, seconds, memory = map(float, in_fresh_process("measure", format_, file).split())
        assert read == rows
        size = file.stat().st_size / 1e6
        print(f"{format_:12} {rows:9,} rows {size:5.1f} MB file {seconds:6.2f} s CPU {memory:5.0f} MB")
        if format_ == "workbook" and rows == ROWS[0]:
            ratio = float(in_fresh_process("against", file))
            print(f"{format_:12} openpyxl takes {ratio:.1f} times as long to list the cells")
        results.append((seconds, memory))
    time_ratio, memory_ratio = np.divide(results[1], results[0])
    print(f"{format_:12} ten times the rows: {time_ratio:.1f} times the time, {memory_ratio:.1f} the memory")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", format_, file, rows]:
            Path(file).write_bytes(FORMATS[format_](int(rows)))
        case ["measure", format_, file]:
            measure(format_, Path(file))
        case ["against", file]:
            against_openpyxl(Path(file))
        case chosen:
            with tempfile.TemporaryDirectory() as folder:
                for format_ in chosen or FORMATS:
                    compare(format_, Path(folder) / "file")
