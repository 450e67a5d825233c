"""Abaqus decks, and studies on them."""

import numpy as np

import slopewrap
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

RANDOM = {"\ncohesion = 30\n": "\n", "# cohesion": "cohesion", "# correlation": "correlation"}


STAND_IN = {'solver = "abaqus"': 'solver = "abaqus"\ncommand = "slopewrap-solver"'}


def study_on(tmp_path, deck, **options):
    (tmp_path / "my slope.inp").write_text(deck, encoding="utf-8")
    return slopewrap.init(tmp_path / "study", from_file=tmp_path / "my slope.inp", **options)


def adapter_of(study, name):
    return build_model(Project(study), name, study.parent).adapter


def own_deck(three_d=False, extra_model="", extra_step=""):
    """The undrained slope as CAE would save it: in Pa, with gaps in its labels, and in 3D with z up."""
    mesh = mesh_section([np.array([[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10.0]])], [2, 2], 0.01)
    mesh = extrude(mesh, 20, 4, True) if three_d else quadratic(mesh)
    axes = [2, 0, 1] if three_d else [0, 1]
    types = {"quad8": "CPE8R", "triangle6": "CPE6", "brick8": "C3D8R", "wedge6": "C3D6"}

    def rows(numbers):
        return [", ".join(map(str, numbers[i : i + 16])) for i in range(0, len(numbers), 16)]

    lines = ["*Heading", "** \u8fb9\u5761", "*Part, name=Slope", "*Node"]
    lines += [
        f"{3 * i + 2}, " + ", ".join(map(str, place)) for i, place in enumerate(mesh.nodes[:, axes] - 5)
    ]
    labels = iter(2 * np.arange(mesh.elements) + 1)
    for kind, cells in mesh.cells.items():
        lines += [
            f"*Element, type={types[kind]}",
            *(rows([next(labels), *3 * cell + 2])[0] for cell in cells),
        ]
    for name, chosen in (("Upper", mesh.centroids[:, 1] > 4), ("Lower", mesh.centroids[:, 1] <= 4)):
        lines += [f"*Elset, elset={name}", *rows(2 * np.flatnonzero(chosen) + 1)]
        lines += [f"*Solid Section, elset={name}, material={name}-clay", ","]
    lines += ["*End Part", "*Assembly, name=Assembly", "*Instance, name=Slope-1, part=Slope", "5., 5., 5."]
    lines += ["*End Instance"]
    for dof, axis in enumerate(axes, start=1):
        lines += [
            f"*Nset, nset=Held-{dof}, instance=Slope-1",
            *rows(3 * np.flatnonzero(mesh.fixed[:, axis]) + 2),
        ]
    lines += [extra_model, "*End Assembly"]
    for name in ("Upper", "Lower"):
        lines += [f"*Material, name={name}-clay", "*Density", "2000.,", "*Elastic", "5e+07, 0.35"]
        lines += ["*Mohr Coulomb", "0., 0.", "*Mohr Coulomb Hardening", "30000., 0."]
    lines += ["*Step, name=Load", "*Static", "1., 1.", "*Boundary"]
    lines += [f"Held-{dof}, {dof}, {dof}" for dof in range(1, len(axes) + 1)]
    lines += ["*Dload", ", GRAV, 10., " + ("0., 0., -1." if three_d else "0., -1."), extra_step, "*End Step"]
    return "\n".join(line for line in lines if line) + "\n"
