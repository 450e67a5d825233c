"""A run's weighted samples as named arrays, for the store."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from slopewrap.core.plain import plain
from slopewrap.reliability.samples import Approximation, WeightedSamples
from slopewrap.runs.evaluator import Stage


def pack_stages(stages: Sequence[Stage]) -> dict[str, np.ndarray]:
    """The names are STAGE.PART or STAGE.REPEAT.FIELD. A parent is given as its repeat in the stage before."""
    arrays = {}
    for number, stage in enumerate(stages):
        arrays[f"{number}.keys"] = np.array(list(stage.seconds), dtype="V16")
        arrays[f"{number}.seconds"] = np.array(list(stage.seconds.values()))
        arrays[f"{number}.counts"] = np.array([stage.done, len(stage.runs)])
        arrays |= {f"{number}.figures.{name}": np.asarray(value) for name, value in stage.figures.items()}
        for name, value in stage.approximation._asdict().items() if stage.approximation else ():
            arrays[f"{number}.plane.{name}"] = np.asarray(value)
        for repeat, run in enumerate(stage.runs):
            own = {field.name: getattr(run, field.name) for field in fields(run)}
            own["parent"] = run.parent and [each is run.parent for each in stages[number - 1].runs].index(
                True
            )
            arrays |= {f"{number}.{repeat}.{k}": np.asarray(v) for k, v in own.items() if v is not None}
    return arrays


def unpack_stages(arrays: Mapping[str, np.ndarray], stages: Sequence[Stage]) -> None:
    """Fill stages that have no samples yet."""

    def under(prefix: str) -> dict:
        own = {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
        return {name: array if array.ndim else array.item() for name, array in own.items()}

    for number, stage in enumerate(stages):
        stage.seconds = dict(
            zip(*(arrays[f"{number}.{k}"].tolist() for k in ("keys", "seconds")), strict=True)
        )
        stage.done, repeats = arrays[f"{number}.counts"].tolist()
        stage.figures = plain(under(f"{number}.figures."))
        if plane := under(f"{number}.plane."):
            stage.approximation = Approximation(**plane)
        for repeat in range(repeats):
            own = under(f"{number}.{repeat}.")
            own |= {name: tuple(own[name].tolist()) for name in ("bounds", "acceptance")}
            own |= {"parent": stages[number - 1].runs[own["parent"]]} if "parent" in own else {}
            stage.runs.append(WeightedSamples(**own))
