"""Gmsh, MED and VTU files, as their programs save them."""

import re
import shutil
import tomllib

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from conftest import TESTS, edit
from slopes import fs, soil, write

import slopewrap
from slopewrap.mesh.derive import quadratic
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.readers.models.read import read_model

CASES = TESTS / "cases"
UPPER = [[0, 4], [30, 4], [18, 10], [0, 10]]
LOWER = [[0, 0], [40, 0], [40, 4], [0, 4]]
TABLE = [[0, 8], [26, 6], [30, 4], [40, 4]]
# Two triangles in two surfaces, of which only the first is in a group, as Mesh.SaveAll leaves them.
SAVE_ALL_4 = """$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 5 "clay"\n$EndPhysicalNames
$Entities\n1 0 2 0\n1 0 0 0 0\n1 0 0 0 2 1 0 1 5 0\n2 0 0 0 2 1 0 0 0\n$EndEntities
$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n$EndNodes
$Elements\n3 3 1 3\n0 1 15 1\n1 1\n2 1 2 1\n2 1 2 3\n2 2 2 1\n3 1 3 4\n$EndElements\n"""
SAVE_ALL_2 = """$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 5 "clay"\n$EndPhysicalNames
$Nodes\n4\n1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n$EndNodes
$Elements\n3\n1 15 2 0 1 1\n2 2 2 0 1 1 2 3\n3 2 2 0 2 1 3 4\n$EndElements\n"""


def layered(names):
    """Xiao's section with a zone on each side of y = 4, and the pore pressures under `TABLE`."""
    mesh = quadratic(mesh_section(list(np.array([UPPER, LOWER], dtype=float)), [2, 2], 0.01))
    kinds = {"quad8": pyvista.CellType.QUADRATIC_QUAD, "triangle6": pyvista.CellType.QUADRATIC_TRIANGLE}
    cells = [[len(cell), *cell] for table in mesh.cells.values() for cell in table]
    types = [kinds[kind] for kind, table in mesh.cells.items() for _ in table]
    grid = pyvista.UnstructuredGrid(np.concatenate(cells), types, np.pad(mesh.nodes, [(0, 0), (0, 1)]))
    grid.cell_data["zone"] = np.where(mesh.centroids[:, 1] > 4, *names)
    x, y = mesh.nodes.T
    grid.point_data["pore_pressure"] = 9.81 * (np.interp(x, *np.transpose(TABLE)) - y)
    return grid


def test_z_up_is_found_from_the_shape():
    y_up, z_up = (slopewrap.solve(CASES / f"{axis}_up.toml") for axis in "yz")
    assert [y_up["fs"], z_up["fs"]] == pytest.approx([2.207, 2.207], rel=0.003)
    assert "taken to have z up" in z_up["warnings"][0]


@pytest.mark.parametrize("names", [(2, 7), (2.0, 7.0), ("fill", "soft clay")])
def test_a_vtu_files_zones_and_pore_pressures(tmp_path, names):
    layered(names).save(tmp_path / "a.vtu")
    study = slopewrap.init(tmp_path, from_file=tmp_path / "a.vtu")
    with pytest.raises(slopewrap.InputError, match="unit_weight: is missing"):
        slopewrap.check(study)
    text = study.read_text(encoding="utf-8")
    assert "lacks only soil numbers" in text and len(tomllib.loads(text)["soils"]) == 2
    text = text.replace("# unit_weight = ...", "unit_weight = 20")
    text = text.replace("# friction_angle = ...", "friction_angle = 20")
    for cohesion in (5, 15):
        text = text.replace("# cohesion = ...", f"cohesion = {cohesion}", 1)
    study.write_text(text, encoding="utf-8")
    soils = [soil(UPPER, 5, 20), soil(LOWER, 15, 20)]
    wet, dry = (fs(soils, {"element_size": 2, "order": 2}, **t) for t in ({"water": {"table": TABLE}}, {}))
    assert slopewrap.solve(study)["fs"] == pytest.approx(wet, rel=0.002) and wet < 0.9 * dry
    edit(study, {'pore_pressure = "pore_pressure"': "pore_pressure = false"})
    assert slopewrap.solve(study)["fs"] == pytest.approx(dry, rel=0.002)
    with pytest.raises(slopewrap.InputError, match='has an array "pore_pressure"'):
        slopewrap.check(edit(study, {"pore_pressure = false": ""}))


def test_one_soil_over_several_zones_and_unused_data_are_named(tmp_path):
    grid = layered((1, 2))
    grid.point_data["strength"] = grid.point_data.pop("pore_pressure")
    grid.save(tmp_path / "a.vtu")
    warnings = " ".join(slopewrap.check(write(tmp_path, soil(None, 30), {"mesh": "a.vtu"}))["warnings"])
    assert "zones (zone=1, zone=2)" in warnings and "data are not used: strength" in warnings


@pytest.mark.parametrize(
    ("text", "sets"), [(SAVE_ALL_4, ["clay", "no group"]), (SAVE_ALL_2, ["Surface 1", "Surface 2"])]
)
def test_gmsh_files_saved_with_all_their_cells(tmp_path, text, sets):
    (tmp_path / "a.msh").write_text(text, encoding="ascii")
    file = read_model(tmp_path / "a.msh")
    assert [file.element_sets[name].tolist() for name in sets] == [[0], [1]]


@pytest.mark.parametrize("padding", [b" ", b"\0", b" \0"])
def test_med_group_names_lose_their_padding(tmp_path, padding):
    mesh = meshio.Mesh(
        [[0.0, 0], [2, 0], [2, 1]], [("triangle", [[0, 1, 2]])], cell_data={"cell_tags": [[-1]]}
    )
    mesh.cell_tags = {-1: ["x"]}
    meshio.write(tmp_path / "a.med", mesh)
    with h5py.File(tmp_path / "a.med", "r+") as file:
        [family] = file["FAS/mesh/ELEME"].values()
        family["GRO/NOM"][0] = np.frombuffer(("argile \u00e9".encode() + 80 * padding)[:80], dtype=np.int8)
    assert list(read_model(tmp_path / "a.med").element_sets) == ["argile \u00e9"]


def test_a_real_mesh_lacks_only_its_soil_numbers(tmp_path, real_files):
    mesh = shutil.copy(real_files / "msh/slope3d_corner.msh", tmp_path)
    study = slopewrap.init(tmp_path, from_file=mesh)
    text = re.sub(r"# (\w+) = \.\.\.", r"\1 = 20", study.read_text(encoding="utf-8"))
    study.write_text(text, encoding="utf-8")
    assert len(tomllib.loads(text)["soils"]) == 4
    assert slopewrap.check(study)["models"]["own"]["elements"] == 15_811


def test_gmshs_own_inp_is_a_mesh_in_plane_strain(tmp_path):
    """Gmsh names its triangles CPS3 and its lines T3D2, and writes no section or step."""
    (tmp_path / "slope.inp").write_text(
        "*Heading\n slope.inp\n*NODE\n1, 0, 0, 0\n2, 30, 0, 0\n3, 30, 4, 0\n4, 0, 10, 0\n"
        "******* E L E M E N T S *************\n*ELEMENT, type=T3D2, ELSET=Line1\n1, 1, 2\n"
        "*ELEMENT, type=CPS3, ELSET=Surface1\n2, 1, 2, 3\n3, 1, 3, 4\n"
        "*ELSET,ELSET=base\n1, \n*ELSET,ELSET=clay\n2, 3, \n",
        encoding="utf-8",
    )
    summary = slopewrap.inspect(tmp_path / "slope.inp")
    assert (summary["elements"], summary["beyond"], summary["refused"]) == (2, [], [])
    study = slopewrap.init(tmp_path / "study", from_file=tmp_path / "slope.inp")
    assert 'mesh = "../slope.inp"' in study.read_text(encoding="utf-8")


def test_supports_hold_the_axes_that_they_name(tmp_path):
    """A block of clay that is free on its right is a vertical cut, whose FS is 3.8 c / (gamma H)."""
    mesh = quadratic(mesh_section([np.array([[0, 0], [16, 0], [16, 8], [0, 8.0]])], [0.5, 0.5], 0.01))
    x, y = mesh.nodes.T
    lines = ["*Node", *(f"{number}, {a}, {b}" for number, (a, b) in enumerate(mesh.nodes, start=1))]
    lines.append("*Element, type=CPE8R, elset=Clay")
    lines += [", ".join(map(str, [n, *cell + 1])) for n, cell in enumerate(mesh.cells["quad8"], start=1)]
    for name, is_held in (("Base", y < 1e-6), ("Back", x < 1e-6)):
        lines += [f"*Nset, nset={name}", *map(str, np.flatnonzero(is_held) + 1)]
    (tmp_path / "block.inp").write_text("\n".join(lines), encoding="utf-8")
    model = {"mesh": "block.inp", "vertical": "y", "supports": {"Base": "xy", "Back": "x"}}
    assert slopewrap.solve(write(tmp_path, soil(None, 50), model))["fs"] == pytest.approx(
        3.8 * 50 / 160, rel=0.04
    )
