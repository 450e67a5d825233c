"""Which files are drawings, dikes and terrains, and which belong to programs whose files are not read."""

import re
from pathlib import Path
from typing import Literal

from slopewrap.errors import InputError
from slopewrap.terrain.grids import TIFF_SIGNS

Format = Literal["DXF", "D-Stability", "GeoTIFF", "ESRI ASCII grid", "XYZ"]

_AS_DXF = "which cannot be read. Export its section as DXF, and start from that."
_NOT_READ = {
    (".sli", ".slim", ".slmd"): f"is a Slide2 file, {_AS_DXF}",
    (".gsz",): f"is a GeoStudio file, {_AS_DXF}",
    (".fez",): f"is an RS2 file, {_AS_DXF}",
    (".p2dx", ".p3d"): f"is a PLAXIS file, {_AS_DXF}",
    (".sti",): "is a D-Geo Stability file. Convert it to D-Stability's .stix.",
    (".dwg",): "is a DWG file. Save it as DXF.",
    (".las", ".laz"): "is a point cloud. Save its ground points as a GeoTIFF or as XYZ.",
    (".toml",): "is a study already. See what it holds with `slopewrap check`.",
}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".pts")
_PLACE = r"[xyzenh]|rl|id|no|point|name|(east|north|elev|height|level|alt|depth)[a-z]*"
_NUMBER = r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?"


def format_of(path: Path) -> Format | None:
    """None for any other file, such as a model file or a site file."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    suffix = path.suffix.lower()
    for suffixes, problem in _NOT_READ.items():
        if suffix in suffixes:
            raise InputError(f"{path}: {problem}")
    with path.open("rb") as file:
        start = file.read(1000)
    if suffix == ".stix":
        return "D-Stability"
    if start[:4] in TIFF_SIGNS:
        return "GeoTIFF"
    head = re.sub(rb"[^\t\n\r -~]", b"", start).decode("ascii").lower()
    if suffix == ".dxf" or re.match(r"autocad binary dxf|\s*0\s+section\s+2\s", head):
        return "DXF"
    if re.search(r"(?m)^\s*ncols\s+\d", head):
        return "ESRI ASCII grid"
    if suffix == ".xyz" or (
        suffix in _TABLES and _lists_only_places(head.strip().partition("\n")[0].strip())
    ):
        return "XYZ"
    return None


def _lists_only_places(line: str) -> bool:
    """Whether a table's first line has three numbers, or names a place and no reading."""
    if re.fullmatch(r"[\s,;]+".join([_NUMBER] * 3), line):
        return True
    names = re.findall(r"[a-z]\w*", re.sub(r"\(.*?\)|\[.*?\]|_(m|ft)\b", "", line))
    has_plan = all(
        any(re.fullmatch(axis, name) for name in names) for axis in (r"x|e|east\w*", r"y|n|north\w*")
    )
    return has_plan and len(names) >= 3 and all(re.fullmatch(_PLACE, name) for name in names)
