"""The rows of each sheet of a workbook."""

import re
import zipfile
from datetime import timedelta
from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.readers.site.cells import Row
from slopewrap.readers.site.numbers import Cell

_MOST_BYTES = 300_000_000  # unpacked
_MOST_CELLS = 20_000_000  # from A1 to a sheet's last row and column that hold a value
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[^/]')
_UNSOLVED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>/]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def is_workbook(path: Path) -> bool:
    """Return whether a file starts as a zipped workbook or an old Excel file does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_rows(path: Path, most_rows: int | None = None, first_rows: int | None = None) -> list[list[Row]]:
    """Return the rows of each sheet that are not blank, or only those among its `first_rows`.

    A workbook with over `most_rows` is refused.
    """
    import python_calamine as calamine

    sheets: list[list[Row]] = []
    try:
        if zipfile.is_zipfile(path):
            _check_archive(path)
        with path.open("rb") as file, calamine.load_workbook(file) as book:
            for name in book.sheet_names:
                sheet = book.get_sheet_by_name(name, load_merged_cells=False)
                if most_rows and sheet.height + sum(map(len, sheets)) > most_rows:
                    raise too_many_rows(most_rows)
                values: list = sheet.to_python(skip_empty_area=False, preserve_errors=True, nrows=first_rows)
                rows = (Row(line, list(map(_cell, cells)), name) for line, cells in enumerate(values, 1))
                sheets.append([row for row in rows if row.filled])
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"cannot be read as a workbook ({error}). Save it again as .xlsx with no password, or as CSV."
        ) from None
    return [rows for rows in sheets if rows]


def too_many_rows(most_rows: int) -> InputError:
    """Return the error that refuses a file for its length."""
    return InputError(f"has over {most_rows:,} rows. Keep the part that matters, or thin it out.")


def _check_archive(path: Path) -> None:
    """Refuse what calamine would misread or could not hold.

    It takes a formula with no stored value for a blank, and holds a sheet's whole extent in memory.
    """
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise InputError(f"unpacks to over {_MOST_BYTES // 10**6} MB. Save the table alone, as CSV.")
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/"):
                continue
            xml = archive.read(name)
            if formula := _UNSOLVED.search(xml):
                raise InputError(
                    f"the formula in {formula[1].decode()} has no stored value. "
                    "Open the workbook in a spreadsheet program and save it."
                )
            _check_extent(xml)


def _check_extent(xml: bytes) -> None:
    columns = set()
    last_row = 0
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        last_row = int(cell[2])
    last_column = max(columns, key=lambda letters: (len(letters), letters), default=b"A").decode()
    width = 0
    for letter in last_column:
        width = 26 * width + ord(letter) - ord("A") + 1
    if width * last_row > _MOST_CELLS:
        raise InputError(
            f"has values as far as column {last_column} and row {last_row:,}, which makes over "
            f"{_MOST_CELLS:,} cells. Delete those outside the table."
        )


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(getattr(value, "value", value)).split())  # an error's value is its text, as #N/A
