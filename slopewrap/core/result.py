"""What all typed results share. Each becomes a dict only where it leaves the program."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_serializer, model_validator

from slopewrap.core.plain import plain
from slopewrap.core.warning import StudyWarning, warning_keys


class Result(BaseModel):
    """A figure that is NaN or infinite is held as None. A field that was not given is not in the dict."""

    model_config = ConfigDict(frozen=True, protected_namespaces=(), defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, data: Any) -> Any:
        return plain(data)

    def given(self) -> dict[str, Any]:
        """The fields that were set, for building a result that includes them."""
        return {key: value for key, value in self if key in self.model_fields_set}

    def as_dict(self) -> dict[str, Any]:
        """The fields that were set, in the types that JSON has."""
        return self.model_dump(mode="json", exclude_unset=True)


class WarnedResult(Result):
    """A result with reasons to doubt it."""

    warnings: list[StudyWarning]

    @model_validator(mode="before")
    @classmethod
    def _from_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return data | {"warnings": data.get("warning_details") or data.get("warnings", [])}

    @model_serializer(mode="wrap")
    def _to_keys(self, serialise: Any) -> Any:
        return serialise(self) | warning_keys(self.warnings)
