"""Read the files that the water's tables name, so that the study holds their numbers."""

from pathlib import Path

from slopewrap.core.errors import error_context
from slopewrap.core.snapshot import read_once
from slopewrap.core.tables.table import as_toml_values, validate
from slopewrap.core.warning import StudyWarning
from slopewrap.readers.site.pressures import read_pressures
from slopewrap.readers.site.rain import read_rain
from slopewrap.study.study import StudyDefinition


def with_water_files(
    study: StudyDefinition, folder: Path
) -> tuple[StudyDefinition, list[Path], list[StudyWarning]]:
    """The study with its rain and its pressure grid read in, the paths of those files, and warnings."""
    changes = {}
    paths = []
    warnings: list[StudyWarning] = []
    seepage = study.seepage
    if seepage and isinstance(seepage.rain, str):
        paths.append(folder / seepage.rain.replace("\\", "/"))
        with error_context("seepage.rain"):
            rain, warnings = read_once(read_rain, paths[-1], seepage.duration or 0)
        changes["seepage"] = as_toml_values(seepage) | {"rain": rain.tolist()}
    grid = study.pressure_grid
    if grid and grid.file:
        paths.append(folder / grid.file.replace("\\", "/"))
        with error_context("pressure_grid.file"):
            points, quantity = read_once(read_pressures, paths[-1], grid.quantity)
        changes["pressure_grid"] = {
            "points": points.tolist(),
            "quantity": quantity,
            "unit_weight": grid.unit_weight,
        }
    tables = {key: validate(type(getattr(study, key)), data, key) for key, data in changes.items()}
    return study.model_copy(update=tables), paths, warnings
