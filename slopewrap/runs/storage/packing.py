"""A run's weighted samples as named arrays, for the store."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from slopewrap.core.plain import plain
from slopewrap.reliability.samples import Approximation, WeightedSamples
from slopewrap.runs.evaluator import Stage


def pack_stages(stages: Sequence[Stage]) -> dict[str, np.ndarray]:
    """The stages as arrays, which are named STAGE.PART or STAGE.REPEAT.FIELD."""
    arrays = {}
    for number, stage in enumerate(stages):
        arrays[f"{number}.keys"] = np.array(list(stage.seconds), dtype="V16")
        arrays[f"{number}.seconds"] = np.array(list(stage.seconds.values()))
        arrays[f"{number}.counts"] = np.array([stage.done, len(stage.runs)])
        arrays |= _with_prefix(f"{number}.figures.", stage.figures)
        if stage.approximation:
            arrays |= _with_prefix(f"{number}.plane.", stage.approximation._asdict())
        for repeat, run in enumerate(stage.runs):
            values = {field.name: getattr(run, field.name) for field in fields(run)}
            if run.parent:  # it is stored as the number of its repeat in the stage before
                earlier_runs = enumerate(stages[number - 1].runs)
                values["parent"] = next(index for index, earlier in earlier_runs if earlier is run.parent)
            values = {name: value for name, value in values.items() if value is not None}
            arrays |= _with_prefix(f"{number}.{repeat}.", values)
    return arrays


def unpack_stages(arrays: Mapping[str, np.ndarray], stages: Sequence[Stage]) -> None:
    """Fill stages that have no samples yet from the arrays of `pack_stages`."""
    for number, stage in enumerate(stages):
        keys = arrays[f"{number}.keys"].tolist()
        stage.seconds = dict(zip(keys, arrays[f"{number}.seconds"].tolist(), strict=True))
        stage.done, repeats = arrays[f"{number}.counts"].tolist()
        stage.figures = plain(_under_prefix(f"{number}.figures.", arrays))
        if plane := _under_prefix(f"{number}.plane.", arrays):
            stage.approximation = Approximation(**plane)
        for repeat in range(repeats):
            values = _under_prefix(f"{number}.{repeat}.", arrays)
            for name in ("bounds", "acceptance"):
                values[name] = tuple(values[name].tolist())
            if "parent" in values:
                values["parent"] = stages[number - 1].runs[values["parent"]]
            stage.runs.append(WeightedSamples(**values))


def _with_prefix(prefix: str, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {prefix + name: np.asarray(value) for name, value in values.items()}


def _under_prefix(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The inverse of `_with_prefix`. An array with no axes becomes a plain value again."""
    return {
        name.removeprefix(prefix): array if array.ndim else array.item()
        for name, array in arrays.items()
        if name.startswith(prefix)
    }
