"""Read any model file. Its contents say what it is, since suffixes vary."""

import re
from pathlib import Path

from slopewrap.errors import InputError
from slopewrap.mesh.files.abaqus import read_abaqus
from slopewrap.mesh.files.aster import read_mail
from slopewrap.mesh.files.model import ModelFile
from slopewrap.text import readings

_SIGNS = {"MED": b"\x89HDF", "Gmsh": b"$MeshFormat", "VTU": b"<VTKFile"}


def read_model(path: Path) -> ModelFile:
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(2000)
        for format, sign in _SIGNS.items():
            if sign in head:
                from slopewrap.mesh.files.exchange import read_exchange  # meshio is slow to import

                return read_exchange(path, format)
    text = next(readings(path))[0]
    if re.search(r"(?im)^[ \t]*\*[ \t]*(node|include)\b", text):
        return read_abaqus(path)
    if re.search(r"(?im)^[ \t]*COOR_[23]D\b", text):
        return read_mail(path)
    raise InputError(
        f"{path}: holds no mesh that can be read. Give an Abaqus deck (.inp), or a Gmsh, MED, VTU or "
        "Code_Aster (.mail) mesh."
    )
