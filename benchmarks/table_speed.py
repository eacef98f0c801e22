"""The CPU time and memory of reading a log of ranges, and of one ten times as long."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from openpyxl import Workbook

from moonpool.tables.table import read_table

FORMS = {
    "plain.csv": lambda n: f"{n / 4},{'ABCD'[n % 4]},{50 + n % 997 / 10},14.5",
    "commas.csv": lambda n: f"{n / 4};{'ABCD'[n % 4]};{50 + n % 997 / 10};14,5".replace(".", ","),
    "dated.csv": lambda n: f"2024-03-01T{n // 3600 % 24:02}:{n // 60 % 60:02}:{n % 60:02}Z,A,50,14",
}
FORMS["book.xlsx"] = FORMS["plain.csv"]


def write(path, count):
    header = "time_s,beacon,range_m,depth_m".replace(",", ";" if "commas" in path.name else ",")
    lines = [header, *map(FORMS[path.name], range(count))]
    if path.suffix == ".csv":
        path.write_text("\n".join(lines))
        return
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for line in lines:
        sheet.append([float(cell) if cell[0].isdigit() else cell for cell in line.split(",")])
    book.save(path)


def cost(path, count):
    """CPU seconds, and then in a second reading the peak in MB."""
    write(path, count)
    start_s = time.process_time()
    assert len(read_table(path, ["time_s", "range_m", "depth_m"], ["beacon"])) == count
    cpu_s = time.process_time() - start_s
    tracemalloc.start()
    read_table(path, ["time_s", "range_m", "depth_m"], ["beacon"])
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return cpu_s, peak_mb


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in FORMS:
            rows = 2000 if name.endswith("xlsx") else 10_000
            _, few, many = (cost(Path(scratch) / name, n) for n in (10, rows, 10 * rows))
            print(
                f"{name}, {10 * rows:,} rows: {many[0]:.2f} s and {many[1]:.0f} MB, which are "
                f"{many[0] / few[0]:.1f} and {many[1] / few[1]:.1f} times those of {rows:,}",
                flush=True,
            )
