"""A model whose mesh comes from the user's own deck or mesh file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from slopewrap.actions.loads.nodal import file_loading
from slopewrap.core.capabilities import Consumer, refuse_unhonoured
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.distribution import mean
from slopewrap.core.tables.table import suggest
from slopewrap.core.units import METRES
from slopewrap.core.warning import StudyWarning, file_note
from slopewrap.mesh.derive import quadratic
from slopewrap.mesh.file_loads import file_loads
from slopewrap.mesh.mesh import Mesh, Origin
from slopewrap.mesh.model_file import PROGRAMS, ModelFile
from slopewrap.mesh.shapes import QUADRATIC
from slopewrap.model.geometry.file_water import chosen_pore_pressure
from slopewrap.readers.models.adopt import adopt, check_held, file_axes, find_set, with_usual_supports
from slopewrap.readers.models.materials import TRENDING
from slopewrap.readers.models.read import read_model
from slopewrap.readers.models.upright import likely_vertical
from slopewrap.solvers.adapter import Adapter
from slopewrap.study.model import KILOPASCALS, Model
from slopewrap.study.study import StudyDefinition

LOCKING = ("triangle3", "tetra4", "wedge6")


def load_mesh(
    study: StudyDefinition, name: str, folder: Path, kind: type[Adapter], order: int
) -> tuple[Mesh, list[StudyWarning]]:
    """The mesh, and warnings. A solver runs a deck in its own format as it is, with all that is in it."""
    model = study.models[name]
    place = f"models.{name}"
    path = folder / str(model.file).replace("\\", "/")
    with error_context(f"{place}.{'deck' if model.deck else 'mesh'}"):
        file = read_model(path)
        as_it_is = bool(model.deck) and kind.runs_decks and file.format == kind.deck_format
        if model.mesh:
            file = file.bare()
        if file.refused or (file.beyond and not as_it_is):
            raise InputError(_refusal(file, model))
        if len({cell_kind in QUADRATIC for cell_kind in file.cells}) > 1:
            raise InputError(f"{path} mixes linear and quadratic elements. Use one order.")
    regions = _regions(study, file, path, as_it_is)
    warnings = [file_note(path.name, text) for text in file.notes]
    warnings += [warning.about(place, ": ") for warning in _replaced(study, file, regions)]
    file = file.only(regions >= 0)
    soilless = np.sum(regions < 0)
    regions = regions[regions >= 0]
    if soilless:
        problem = f"{place}: {soilless:,} elements are in no soil. They keep the deck's material."
        warnings.append(StudyWarning("no-soil", place, problem, "Give them a soil if it is to be reduced."))
    with error_context(place, "."):
        axes = _axes(model, file)
        if not model.deck or file.arrays:
            pressure, unused = chosen_pore_pressure(model, replace(file, vertical=axes[1]))
            file = replace(file, pore_pressure=pressure)
            warnings = warnings + [warning.about(place, ": ") for warning in unused]
        mesh = adopt(file, axes, METRES[model.units.length], regions)
        mesh, support_warnings = _supported(study, model, file, mesh, axes, as_it_is)
        warnings += [warning.about(place) for warning in support_warnings]
    leans_along = file.seismic is not None and np.any(np.abs(file.seismic[axes[2:]]) > 1e-4)
    if not as_it_is:
        with error_context(place):
            check_held(mesh, file.labels)
            if leans_along:
                raise InputError(f"{path} has gravity that leans along the slope. Run it in its own program.")
        locking = sum(len(cells) for cell_kind, cells in mesh.cells.items() if cell_kind in LOCKING)
        if mesh.order == 1 and (order == 2 or locking > mesh.elements / 4):
            mesh = quadratic(mesh)
    metres = METRES[model.units.length]
    kilopascals = KILOPASCALS[model.units.stress]
    loads = file_loads(file, mesh, axes, metres, kilopascals)
    is_soil_alone = not (file.beyond or soilless or leans_along)
    origin = Origin(path, file, axes, metres, kilopascals, as_it_is, is_soil_alone, loads)
    _check_loads(study, origin, place, kind)
    return replace(mesh, origin=origin), warnings


def _refusal(file: ModelFile, model: Model) -> str:
    if file.refused:
        return "\n".join(file.refused[:8])
    lines = [f"{line} cannot be honoured by solver '{model.solver}'." for line in file.beyond[:8]]
    if len(file.beyond) > 8:
        lines.append(f"and {len(file.beyond) - 8} more.")
    remedy = f'Use solver = "{PROGRAMS[file.format]}", which runs the deck as it is, or take that out of it.'
    return "\n".join([*lines, remedy])


def _supported(
    study: StudyDefinition, model: Model, file: ModelFile, mesh: Mesh, axes: list[int], as_it_is: bool
) -> tuple[Mesh, list[StudyWarning]]:
    """The mesh with its supports, and warnings of what was assumed."""
    height = np.ptp(mesh.nodes[:, 1])
    if height > 2000:
        raise InputError(
            f'units: the mesh is {height:,.0f} m high. Check its units, as in {{ length = "mm" }}.'
        )
    warnings = []
    if file.vertical is None and not model.vertical and axes[1] != 1:
        problem = "is taken to have z up, from its shape."
        warnings.append(StudyWarning("assumed-axis", "", problem, 'Give vertical = "z" if that is right.'))
    if model.supports and as_it_is:
        raise InputError("supports: the deck runs with its own supports. Remove the key.")
    if model.supports:
        return replace(mesh, fixed=_supports(model, file)[file.used_nodes][:, axes]), warnings
    if file.fixed is not None or as_it_is:
        return mesh, warnings
    ends = study.slope.ends if study.slope else "fixed"
    problem = "has no supports of its own. Its base is fixed and its sides are on rollers"
    problem += f", with {ends} ends along {'xyz'[axes[2]]}." if mesh.dimension == 3 else "."
    warnings.append(StudyWarning("assumed-supports", "", problem, "Give supports if they differ."))
    return with_usual_supports(mesh, ends == "fixed"), warnings


def _check_loads(study: StudyDefinition, origin: Origin, place: str, kind: type[Adapter]) -> None:
    """Refuse a file whose loads the solver cannot honour, or that the study gives again."""
    loads = origin.loads
    name = origin.path.name
    if study.runout and (loads.present or not origin.is_soil_alone):
        if origin.file.beyond:
            extra = origin.file.beyond[0]
        elif loads.present:
            extra = "its loads"
        else:
            extra = "an element that is in no soil"
        raise InputError(f"runout: takes soil alone, so it cannot honour {extra}. Remove [runout], or that.")
    if origin.as_it_is:
        return
    features = {action.feature: f"{place}, in {name}" for action in file_loading(loads).actions}
    solver = Consumer("", "its solver", kind.honours, remedy='use solver = "builtin"')
    refuse_unhonoured(features, solver)
    if loads.seismic and study.loading().seismic:
        raise InputError(f"loads.seismic: {name} has inclined gravity already. Remove one of the two.")
    if loads.pore_pressure is not None and study.loading().water:
        water = study.loading().water[0]
        raise InputError(f"{water.place}: {name} has pore pressures already. Remove one of the two.")


def _members(name: str, sets: dict[str, np.ndarray], noun: str) -> np.ndarray:
    matches = find_set(name, sets)
    if len(matches) > 1:
        raise InputError(f"'{name}' could be any of {', '.join(matches)}. Give the whole name.")
    if not matches:
        raise InputError(f"the file has no {noun} set '{name}'. {suggest(name, list(sets)[:40])}")
    return sets[matches[0]]


def _regions(study: StudyDefinition, file: ModelFile, path: Path, as_it_is: bool) -> np.ndarray:
    """The soil of each element, or -1 for one that keeps the deck's own material."""
    regions = np.full(len(file.labels), -1)
    names = list(study.placed)
    for number, (name, soil) in enumerate(study.placed.items()):
        with error_context(f"soils.{name}.elements, in {path.name}"):
            chosen = [_members(set_name, file.element_sets, "element") for set_name in soil.elements or []]
            members = np.concatenate(chosen) if chosen else np.arange(len(regions))
            taken = members[regions[members] >= 0]
            if len(taken):
                raise InputError(
                    f"element {file.labels[taken[0]]} is in soil '{names[regions[taken[0]]]}' too. "
                    "Give each element to one soil."
                )
            regions[members] = number
    soilless = np.flatnonzero(regions < 0)
    if soilless.size and not as_it_is:
        sets = [name for name, members in file.element_sets.items() if soilless[0] in members]
        raise InputError(
            f"soils: {len(soilless):,} elements of {path.name} are in no soil. The first is "
            f"{file.labels[soilless[0]]}, in the sets {', '.join(sets[:5]) or '(none)'}. Give each a soil, "
            "with elastic = true if it never yields."
        )
    return regions


def _axes(model: Model, file: ModelFile) -> list[int]:
    declared = "xyz".index(model.vertical) if model.vertical else None
    if None not in (declared, file.vertical) and declared != file.vertical:
        raise InputError("vertical: is not the axis that the deck's gravity acts along. Remove the key.")
    vertical = file.vertical if declared is None else declared
    if vertical is None:
        vertical = likely_vertical(file)
    if vertical is None:
        raise InputError(
            'vertical: is missing, and the shape does not show which axis is up. Give "y" or "z".'
        )
    return file_axes(file, vertical, "xyz".index(model.along) if model.along else None)


def _supports(model: Model, file: ModelFile) -> np.ndarray:
    fixed = np.zeros(file.nodes.shape, dtype=bool) if file.fixed is None else file.fixed.copy()
    for name, letters in model.supports.items():
        with error_context(f"supports.{name}"):
            axes = sorted({min("xyz".index(letter), file.dimension - 1) for letter in letters})
            if file.dimension == 2 and "z" in letters and model.vertical != "z":
                axes = sorted("xy".index(letter) for letter in set(letters) - {"z"})
            fixed[_members(name, file.node_sets, "node")[:, None], axes] = True
    return fixed


def _replaced(study: StudyDefinition, file: ModelFile, regions: np.ndarray) -> Iterator[StudyWarning]:
    """Warnings of what the file says of a soil and the study leaves out."""
    differs = partial(StudyWarning, "differs-from-file", "")
    if len(file.zones) > 1 and not any(soil.elements for soil in study.placed.values()):
        zones = ", ".join(file.zones[:8])
        yield differs(
            f"one soil fills all its file's zones ({zones}).", "To keep them apart, give each its elements."
        )
    for number, (name, soil) in enumerate(study.placed.items()):
        in_file = {key: values[regions == number] for key, values in file.values.items()}
        in_file = {key: values for key, values in in_file.items() if not np.isnan(values).all()}
        frictional = mean(soil.friction_angle or soil.tan_friction_angle)
        dilates_less = np.any(in_file.get("dilation_angle", np.inf) < in_file.get("friction_angle", 0) - 0.01)
        if frictional and soil.dilation_angle is None and dilates_less:
            problem = "with no dilation_angle, associated flow replaces the deck's. FS is then higher."
            yield differs(problem, "Give the deck's angle to keep it.")
        if "tensile_strength" in in_file and soil.tensile_strength is None:
            problem = f"soil '{name}' has no tensile_strength, so the deck's tension cut-off is left out."
            yield differs(problem, "Give one to keep it.")
        for key in TRENDING:
            if key not in in_file:
                continue
            low = np.nanmin(in_file[key])
            high = np.nanmax(in_file[key])
            if high > 1.02 * low and not getattr(getattr(soil, key), "trends", False):
                span = f"from {low:.4g} to {high:.4g}"
                problem = f"the deck's {key} varies {span} in soil '{name}', but the study's mean does not."
                yield differs(problem, "Give it a gradient, or split the soil.")
