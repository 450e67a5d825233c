"""Read a text file however it was saved."""

import locale
from pathlib import Path
from typing import NamedTuple, TextIO

from slopewrap.core.errors import InputError, error_context

_UNICODE = ["ascii", "utf_8", "utf_16", "utf_16_be", "utf_16_le", "utf_32"]
# A few accents among numbers fit almost any code page, so only the usual ones are offered.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", locale.getencoding()]
_SAMPLE = 4_000_000  # bytes from which the encoding is found


class Decoded(NamedTuple):
    """A file's text, and the code page in which it was read."""

    text: str
    code_page: str | None  # if the file is not Unicode, so that its encoding is a guess


def read_text(path: Path) -> str:
    """Return a file's text, in whatever encoding it was saved, with plain line ends."""
    return decode(path).text


def decode(path: Path) -> Decoded:
    """Return a file's text, with the code page that was guessed for it if it is not Unicode."""
    with error_context(path), opened(path) as file:
        code_page = None if file.encoding in _UNICODE else file.encoding
        return Decoded(cleaned(file.read()), code_page)


def opened(path: Path) -> TextIO:
    """Open a text file in the encoding that its start shows, so that it can be read a line at a time.

    The caller passes what it reads through `cleaned`, and puts the file's name in any error.
    """
    from charset_normalizer import from_bytes

    try:
        with path.open("rb") as file:
            match = from_bytes(file.read(_SAMPLE), cp_isolation=_UNICODE + _CODE_PAGES).best()
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Give the path of a file.") from None
    if match is None:
        raise InputError("is not text in a known encoding. If it is text, save it as UTF-8.")
    return path.open(encoding=match.encoding, errors="replace")


def cleaned(text: str) -> str:
    """Remove byte-order marks and a final Ctrl-Z, and make no-break spaces plain."""
    # No-break spaces come with text pasted from a page. Files joined by `copy` have marks and a Ctrl-Z.
    return text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a")
