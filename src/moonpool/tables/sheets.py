"""The rows of a text file, or of each sheet of a workbook, as cells of text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from moonpool.config.text import decode_text, read_bytes
from moonpool.errors import InputError

MAX_BYTES = 200_000_000
"""Of a file, and of a workbook once it is unpacked."""
MAX_LINES = 10_000_000
MAX_LINE_CHARACTERS = 100_000
DELIMITERS = (",", ";", "\t", "|", " ")
Row = tuple[int, list[str]]
"""A line's number from 1, and its cells."""
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INVISIBLE = "\ufeff\u200b\x1a"


@dataclass(frozen=True)
class Sheet:
    """`name` is how messages call it."""

    name: str
    text: str
    delimiters: tuple[str, ...] = DELIMITERS

    def lines(self) -> Iterator[str]:
        start = number = 0
        while start < len(self.text):
            end, number = self.text.find("\n", start) + 1 or len(self.text), number + 1
            if end - start - (self.text[end - 1] == "\n") > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self.name}:{number}: longer than the limit of {MAX_LINE_CHARACTERS:,} "
                    "characters in a line. Check that the file is a table."
                )
            yield self.text[start:end]
            start = end

    def rows(self, delimiter: str, after_line: int) -> Iterator[Row]:
        """Comments come as empty rows."""
        source = islice(self.lines(), after_line, None)
        reader = cells_in(("\n" if line.startswith("# ") else line for line in source), delimiter)
        line = after_line + 1
        try:
            for row in reader:
                yield line, [cell.strip().strip(_INVISIBLE) for cell in row]
                line = after_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.name}:{line}: {error}. Look for an unclosed quotation mark."
            ) from None


def cells_in(lines: Iterable[str], delimiter: str) -> Any:
    """A reader of the `csv` module. Where spaces are the delimiter, tabs are too."""
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def read_sheets(path: Path) -> list[Sheet]:
    """One for a text file. The content, not the name, says whether it is a workbook."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: is an old or a locked workbook. Save it as .xlsx or CSV.")
    if data.startswith(_ZIP):
        return _workbook(path, data)
    text = decode_text(data, path).rstrip("\0")
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(
            f"{path}:{line}: holds a zero byte, so it is damaged or no text. Check it."
        )
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: more than the limit of {MAX_LINES:,} lines. Split it.")
    return [Sheet(str(path), text)]


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to load

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {MAX_BYTES:,} bytes. Shorten it."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [
                _sheet(f"{path}[{sheet.title}]" if len(shown) > 1 else str(path), sheet)
                for sheet in shown
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(
            f"{path}: is a workbook or an archive that cannot be read ({error!s:.80}). "
            "Save it as .xlsx or CSV."
        ) from None


def _sheet(name: str, sheet: Any) -> Sheet:
    """A line for each row, so that a message's line is the row's number."""
    sheet.reset_dimensions()  # Some programs state them wrongly.
    text, width = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        writer.writerow(cells + [""] * (width - len(cells)) if cells else ())
        if number > MAX_LINES or text.tell() > MAX_BYTES:
            raise InputError(f"{name}: more than the limit of {MAX_BYTES:,} characters. Split it.")
    return Sheet(name, text.getvalue(), ("\t",))


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else " ".join(str(value).split())
