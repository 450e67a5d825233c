"""A reason to doubt a result."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any


@dataclass(frozen=True)
class StudyWarning:
    """A reason to doubt a result: what is wrong, where, and what to do about it."""

    code: str  # the same for all warnings of one kind, so that a script can tell them apart
    place: str  # the key or the file that it concerns
    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}".rstrip()

    def about(self, place: str, separator: str = " ") -> "StudyWarning":
        """A copy that concerns `place` and opens with it, for a warning made where that was not known."""
        return replace(self, place=place, problem=f"{place}{separator}{self.problem}")


def file_note(place: object, text: str) -> StudyWarning:
    """A warning of something that the reader of a model file or a site file assumed or left out."""
    return StudyWarning("file-assumption", str(place), text, "Check that this is meant.")


def warning_keys(warnings: Iterable[StudyWarning]) -> dict[str, Any]:
    """The two keys under which a result lists its warnings, each once: as text, and in parts."""
    unique = list(dict.fromkeys(warnings))
    return {"warnings": list(map(str, unique)), "warning_details": list(map(asdict, unique))}
