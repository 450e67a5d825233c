"""What a file is, for `inspect` and `init --from`. The readers themselves say what their files look like."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.text import cleaned, opened
from slopewrap.readers.site import hazard, pressures, rain, soundings
from slopewrap.readers.site.header import columns_of, find_header
from slopewrap.readers.site.names import STRENGTHS, quantity
from slopewrap.readers.site.read import format_by_signature
from slopewrap.readers.site.reader import opening_rows
from slopewrap.readers.site.table import Column
from slopewrap.readers.site.workbook import is_workbook
from slopewrap.readers.survey import points
from slopewrap.readers.survey.grids import GridFormat, grid_format

TableFormat = Literal["XYZ", "rain record", "hazard curve", "pressure grid", "site"]
Format = Literal["DXF", "D-Stability", "model", GridFormat, TableFormat]

_AS_DXF = "which cannot be read. Export its section as DXF, and start from that."
_UNREADABLE = {
    (".sli", ".slim", ".slmd"): f"is a Slide2 file, {_AS_DXF}",
    (".gsz",): f"is a GeoStudio file, {_AS_DXF}",
    (".fez",): f"is an RS2 file, {_AS_DXF}",
    (".p2dx", ".p3d"): f"is a PLAXIS file, {_AS_DXF}",
    (".sti",): "is a D-Geo Stability file. Convert it to D-Stability's .stix.",
    (".dwg",): "is a DWG file. Save it as DXF.",
    (".toml",): "is a study already. See what it holds with `slopewrap check`.",
}
_FORMAT_BY_SUFFIX: dict[str, Format] = {".stix": "D-Stability", ".dxf": "DXF", ".gef": "site", ".ags": "site"}
_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".asc", ".prn", ".pts", ".xyz")
_BINARY_MESH = rb"\x89HDF|\$MeshFormat|<VTKFile"
_DXF = rb"(?i)autocad binary dxf|\W*0\s+section\s+2\s"
_DECK = (
    r"(?im)^[ \t]*(\*[ \t]*(node|include|heading)\b|COOR_[23]D\b|DEBUT *\("
    r"|model +basic|(import|from) +opensees)"
)
_READINGS = {"qc", "qt", "fs", "unit_weight", *STRENGTHS}
_HAZARD_WORDS = r"return|recurr|probab|exceed|\ba(ep|ri)\b|terugkeer|herhaling|wiederkehr|retour|\Wyears?\W"


def format_of(path: Path) -> Format:
    """Tell what a file is from its name and its start. An unknown one is taken as a model file."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    with error_context(path):
        return _format_of(path, path.suffix.lower())


def survey_units(path: Path, format: Format) -> str | None:
    """The terrain.units that a table of points needs. A grid's coordinate system gives its own."""
    with error_context(path):
        return points.units_in_header(path) if format == "XYZ" else None


def _format_of(path: Path, suffix: str) -> Format:
    for suffixes, problem in _UNREADABLE.items():
        if suffix in suffixes:
            raise InputError(problem)
    if format := _FORMAT_BY_SUFFIX.get(suffix) or grid_format(path):
        return format
    with path.open("rb") as file:
        start = file.read(2000)
    if re.match(_DXF, start):
        return "DXF"
    if re.search(_BINARY_MESH, start):
        return "model"
    if not is_workbook(path):
        with opened(path) as file:
            text = cleaned(file.read(200_000))
        if re.search(_DECK, text):
            return "model"
        if format_by_signature(text):
            return "site"
        if suffix not in _TABLE_SUFFIXES:
            return "model"
    if format := _format_of_table(path):
        return format
    if suffix in (".xyz", ".pts"):
        return "XYZ"
    if suffix in (".csv", ".tsv") or is_workbook(path):
        raise InputError(
            'has no header that says what it holds. Give it one such as "depth (m), su (kPa)", "time, rain '
            '(mm)", "return period (years), level (m)", "x, y, pressure (kPa)" or '
            '"easting, northing, elevation".'
        )
    return "model"


def _format_of_table(path: Path) -> TableFormat | None:
    """The format of the first sheet whose header is known. Three bare columns of numbers are XYZ."""
    for rows in opening_rows(path):
        start = find_header(rows, lambda columns: _format_of_header(columns) is not None)
        if start >= len(rows):
            continue
        first_row = rows[start]
        if first_row.shape == [True, True, True]:  # each cell is a number
            return "XYZ"
        if format := _format_of_header(columns_of(first_row)):
            return format
    return None


def _format_of_header(columns: Sequence[Column]) -> TableFormat | None:
    """Several readers may take one header, as "time, level (mm)", so the surest signs come first."""
    names = {quantity(column.name) for column in columns}
    if soundings.is_header(columns) and (names & _READINGS or {"depth", "u2"} <= names):
        return "site"
    if pressures.is_grid(columns):
        return "pressure grid"
    if points.is_survey(columns):
        return "XYZ"
    if hazard.is_header(columns) and any(column.mentions(_HAZARD_WORDS) for column in columns):
        return "hazard curve"
    if rain.is_header(columns):
        return "rain record"
    if hazard.is_header(columns) and "depth" not in names:
        return "hazard curve"
    return "site" if soundings.is_header(columns) else None
