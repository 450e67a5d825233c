"""Read any site file. Its contents say what it is, since suffixes vary."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.text import decode
from slopewrap.readers.site.ags import read_ags
from slopewrap.readers.site.bro import read_bro
from slopewrap.readers.site.build import Builder
from slopewrap.readers.site.gef import read_gef
from slopewrap.readers.site.header import header_by_name
from slopewrap.readers.site.reader import Sheet, read_tables
from slopewrap.readers.site.sounding import SiteFile, Sounding
from slopewrap.readers.site.soundings import is_header, read_soundings
from slopewrap.readers.site.workbook import is_workbook, too_many_rows, workbook_rows

MOST_ROWS = 500_000
_FORMATS = {
    "GEF": (r"(?im)^\s*#\s*GEFID\b", read_gef),
    "BRO-XML": (r"(?s)\A\s*<.*broservices\.nl", read_bro),
    "AGS4": (r'(?m)^\s*"?GROUP"? *[,;\t] *"?[A-Z0-9]{4}\b', read_ags),
}


def format_by_signature(text: str) -> str | None:
    """Return "GEF", "BRO-XML" or "AGS4" if the text has that format's signature, or else None."""
    if re.match(r'\s*"\*\*[A-Z]{4}"', text):
        raise InputError("is AGS3. Convert it to AGS4.")
    for format, (sign, _) in _FORMATS.items():
        if re.search(sign, text[:200_000]):
            return format
    return None


def read_site(path: Path, units: Mapping[str, str] = {}) -> SiteFile:
    """Read the soundings of a GEF, BRO-XML or AGS4 file, a text table or a workbook.

    `units` gives the unit of each column whose header has none.
    """
    builder = Builder(units)
    decoded = None if is_workbook(path) else decode(path)
    with error_context(path):
        if decoded:
            format, soundings = _read_text(path, decoded.text, decoded.code_page, builder)
        else:
            format = "xlsx"
            soundings = _read_workbook(path, builder)
        soundings = [sounding for sounding in soundings if len(sounding.lines) or sounding.layers]
        if not soundings:
            raise InputError(
                "holds no readings that can be read. Give GEF, BRO-XML or AGS4, or a table with a header "
                'such as "depth (m), su (kPa)" above its numbers.'
            )
        if unused := [name for name in units if name not in builder.used]:
            raise InputError(f"a unit is given for {unused[0]}, but there is no such column. Remove it.")
    soundings = _named_apart(soundings, builder.notes)
    return SiteFile(format, soundings, list(dict.fromkeys(builder.notes)))


def _read_text(path: Path, text: str, code_page: str | None, builder: Builder) -> tuple[str, list[Sounding]]:
    if text.count("\n") > MOST_ROWS:
        raise too_many_rows(MOST_ROWS)
    if format := format_by_signature(text):
        _, read = _FORMATS[format]
        soundings = read(text, path.stem, builder)
    else:
        soundings = read_soundings(list(read_tables(path, is_header)), path.stem, builder)
    words = [sounding.name for sounding in soundings if sounding.name != path.stem]
    for sounding in soundings:
        words += sounding.headers.values()
        words += [description for _, _, description in sounding.layers]
    if code_page and not "".join(words).isascii():
        builder.notes.append(
            f"The file is not Unicode. Its names are read as {code_page}, and may be misspelt."
        )
    return format or "table", soundings


def _read_workbook(path: Path, builder: Builder) -> list[Sounding]:
    soundings = []
    for rows in workbook_rows(path, MOST_ROWS):
        name = rows[0].sheet
        if header_by_name(rows, is_header) is None:
            builder.notes.append(f"Sheet {name} is skipped, as it has no header with a depth above numbers.")
            continue
        with error_context(f"sheet {name}"):
            rows = [row._replace(sheet="") for row in rows]
            soundings += read_soundings(list(Sheet(rows, is_header).tables()), name, builder)
    return soundings


def _named_apart(soundings: list[Sounding], notes: list[str]) -> list[Sounding]:
    """Number the soundings that share a name, as in "BH1 (2)"."""
    seen: Counter[str] = Counter()
    named = []
    for sounding in soundings:
        seen[sounding.name] += 1
        if seen[sounding.name] > 1:
            notes.append(f"{sounding.name} comes under several headers. Each part is a sounding of its own.")
            sounding = replace(sounding, name=f"{sounding.name} ({seen[sounding.name]})")
        named.append(sounding)
    return named
