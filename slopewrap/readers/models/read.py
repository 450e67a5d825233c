"""Read any model file. Its contents say what it is, since suffixes vary."""

import re
from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.core.snapshot import read_once
from slopewrap.core.text import read_text
from slopewrap.mesh.model_file import ModelFile
from slopewrap.readers.models.abaqus.read import read_abaqus
from slopewrap.readers.models.aster import read_mail
from slopewrap.readers.models.comm import read_comm
from slopewrap.readers.models.materials import zones
from slopewrap.readers.models.opensees import read_script

_SIGNS = {"MED": b"\x89HDF", "Gmsh": b"$MeshFormat", "VTU": b"<VTKFile"}


def read_model(path: Path) -> ModelFile:
    """Read a deck, a command file, a script or a mesh, whichever the file's contents show it to be."""
    return read_once(_read_model, path)


def _read_model(path: Path) -> ModelFile:
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(2000)
        for format, sign in _SIGNS.items():
            if sign in head:
                from slopewrap.readers.models.exchange import read_exchange

                return _with_zones(read_exchange(path, format))
    text = read_text(path)
    if re.search(r"(?im)^[ \t]*\*[ \t]*(node|include)\b", text):
        return read_abaqus(path)
    if re.search(r"(?m)^[^#\n]*\b(DEBUT|POURSUITE|LIRE_MAILLAGE) *\(", text):
        return read_comm(path, text, read_model)
    if re.search(r"(?m)^\s*(import|from) +opensees", text):
        return read_script(path, text, "python")
    if re.search(r"(?im)^\s*model +basic", text):
        return read_script(path, text, "tcl")
    if re.search(r"(?im)^[ \t]*COOR_[23]D\b", text):
        return _with_zones(read_mail(path))
    raise InputError(
        f"{path}: holds no mesh that can be read. Give an Abaqus deck (.inp), a Code_Aster command file, an "
        "OpenSees script, or a Gmsh, MED, VTU or .mail mesh."
    )


def _with_zones(file: ModelFile) -> ModelFile:
    file.zones = zones(file)
    return file
