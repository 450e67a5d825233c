"""Split an Abaqus deck into keywords and their data lines, following *INCLUDE and filling in parameters."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from slopewrap.core.errors import InputError
from slopewrap.core.snapshot import read_text_once
from slopewrap.readers.models.abaqus.parameters import DeckParameters

MOST_FILES = 5000
_PROSE = ("HEADING", "STEP")  # their data lines are titles
_COMMA = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')  # outside quotes


class Line(NamedTuple):
    """A line of a deck, which knows its file and number so that an error can name them."""

    file: Path
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"

    def error(self, message: str) -> InputError:
        """Return an error whose message starts with this line's place."""
        return InputError(f"{self}: {message}")

    def fields(self) -> list[str]:
        """Return the values between commas, without a blank last one."""
        text = self.text.rstrip(", \t")
        if '"' in text:
            return [part.strip().replace('"', "") for part in _COMMA.split(text)]
        return [part.strip() for part in text.split(",")]

    def padded(self, count: int) -> list[str]:
        """Return the first `count` fields, with blanks for any that are missing."""
        return (self.fields() + [""] * count)[:count]

    def real(self, text: str) -> float:
        """Convert a field to a number. A blank is zero, and an exponent may be written with D."""
        try:
            value = float(text.upper().replace("D", "E") or 0)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"'{text}' is not a number. Write a plain number, with commas between values.")
        return value

    def reals(self, count: int) -> list[float]:
        """Return the first `count` fields as numbers, with zeros for any that are missing."""
        return [self.real(text) for text in self.padded(count)]

    def whole(self, text: str) -> int:
        """Convert a field to a whole number with no sign, as a label is."""
        if not text.isdecimal() or len(text) > 18:
            raise self.error(f"'{text}' is not a label. Write a whole number, with commas between values.")
        return int(text)


@dataclass
class Keyword:
    """A keyword line, such as *ELEMENT, TYPE=CPE4, with its data lines."""

    name: str  # in capitals and without spaces, as are the parameters' names
    parameters: dict[str, str]
    line: Line
    data: list[Line] = field(default_factory=list)
    body: list[str] = field(default_factory=list)  # the data with its blank lines, which Abaqus counts

    def __str__(self) -> str:
        return f"{self.line}: {self.line.fields()[0]}"

    def text(self) -> str:
        """Return the keyword as it was written, with what it read from another file in place."""
        return "\n".join([re.sub(r"(?i),\s*input\s*=[^,]*", "", self.line.text), *self.body, ""])

    def value(self, parameter: str) -> str:
        """Return a parameter's value in capitals and without spaces, or "" if it is absent."""
        return self.parameters.get(parameter, "").upper().replace(" ", "")

    def required(self, parameter: str) -> str:
        """Return a parameter's value as it is written, and refuse the keyword if it has none."""
        if not self.parameters.get(parameter):
            raise InputError(f"{self} has no {parameter}. Add {parameter}=... to it.")
        return self.parameters[parameter]


def read_keywords(path: Path) -> list[Keyword]:
    """Return a deck's keywords in order, with included files and parameters' values in place."""
    keywords: list[Keyword] = []
    opened: list[Path] = []
    parameters = DeckParameters()

    def read(file: Path, including: tuple[Path, ...]) -> None:
        opened.append(file)
        for line in _lines(file):
            is_data = not line.text.startswith("*")
            last_keyword = keywords[-1].name if keywords else None
            if is_data and last_keyword == "PARAMETER":
                parameters.define(line.text, str(line))
            elif "<" in line.text and (not is_data or last_keyword not in (None, *_PROSE)):
                line = _filled(line, parameters)
            if not line.text.startswith("*"):
                if keywords:
                    keywords[-1].body.append(line.text)
                if keywords and line.text:
                    keywords[-1].data.append(line)
                continue
            keyword = _keyword(line)
            if keyword.name != "INCLUDE":
                keywords.append(keyword)
            if keyword.name == "INCLUDE" or "INPUT" in keyword.parameters:
                included = _find(keyword, path.parent)
                if included.resolve() in including:
                    raise line.error(f"{included.name} includes itself, through this line. Remove it.")
                if len(opened) > MOST_FILES or len(including) > 50:
                    raise line.error("files are included too often or too deep. Put the deck in fewer files.")
                read(included, (*including, included.resolve()))

    read(path, (path.resolve(),))
    return keywords


def _filled(line: Line, parameters: DeckParameters) -> Line:
    """Return the line with each <name> replaced by that parameter's value."""

    def value(match: re.Match) -> str:
        name = match[1]
        if name in parameters.values:
            return str(parameters.values[name])
        why = f"has no value ({parameters.faults[name]})" if name in parameters.faults else "is not defined"
        raise line.error(f"the parameter {name} {why}. Give it as a plain number, before this line.")

    return line._replace(text=re.sub(r"<\s*([A-Za-z_]\w*)\s*>", value, line.text))


def _lines(file: Path) -> Iterator[Line]:
    """Yield a file's lines without its comments, and with a continued keyword line made whole."""
    open_keyword: Line | None = None
    for number, raw in enumerate(read_text_once(file).rstrip().split("\n"), start=1):
        line = Line(file, number, raw.strip())
        if line.text.startswith("**"):
            continue
        if open_keyword:
            # People also leave a stray comma, so the next line must look like parameters.
            if re.match(r"(?i)[a-z][a-z ]*=|(generate|internal|unsorted)\s*(,|$)", line.text):
                line = open_keyword._replace(text=open_keyword.text + line.text)
            else:
                yield open_keyword
        open_keyword = line if line.text.startswith("*") and line.text.endswith(",") else None
        if not open_keyword:
            yield line
    if open_keyword:
        yield open_keyword


def _keyword(line: Line) -> Keyword:
    name, *fields = line.fields()
    pairs = [text.partition("=") for text in fields if text]
    parameters = {"".join(key.upper().split()): value.strip() for key, _, value in pairs}
    return Keyword("".join(name[1:].upper().split()), parameters, line)


def _find(keyword: Keyword, deck_folder: Path) -> Path:
    """Find an included file: in the job's folder, as Abaqus does, or else beside the file that names it.

    Decks from Windows may differ in slashes and letter case.
    """
    name = (keyword.parameters.get("FILE") or keyword.required("INPUT")).replace("\\", "/")
    for folder in (deck_folder, keyword.line.file.parent):
        path = folder / name
        if path.is_file():
            return path
        neighbours = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
        for neighbour in neighbours:
            if neighbour.name.lower() == path.name.lower() and neighbour.is_file():
                return neighbour
    raise keyword.line.error(f"there is no file {name}. Put it beside the deck, or correct its path.")
