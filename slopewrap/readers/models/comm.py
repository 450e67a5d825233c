"""Read a Code_Aster command file: the mesh, materials, supports and weight of its last analysis."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.model_file import CODE_ASTER, MARK, ModelFile
from slopewrap.readers.models.commands import AsterCommand, read_commands
from slopewrap.readers.models.materials import Assigned, describe_materials, drucker_prager, weigh

_ANALYSES = ("STAT_NON_LINE", "MECA_NON_LINE", "CALC_STAB_PENTE", "MECA_STATIQUE")
_PASSED_ON = ("CARA_ELEM", "CONTACT")
# Of an analysis: what is read, and how it is solved and kept, which our own reduction replaces.
_REPLACED = """
MODELE CHAM_MATER EXCIT COMPORTEMENT INCREMENT INST LIST_INST INST_FIN NEWTON METHODE CONVERGENCE SOLVEUR
RECH_LINEAIRE ARCHIVAGE OBSERVATION AFFICHAGE MESURE OPTION INFO TITRE identifier reuse RESULTAT ETAT_INIT FS
METHODE_STAB CHAM_DEFO TOUT GROUP_MA
""".split()
# Of CALC_STAB_PENTE by limit equilibrium: its method and its search, which the study's solver replaces.
_OF_SLICES = """
METHODE_LEM CRITERE NB_TRANCHE INFO_TABLE PHI_C_EQUI TOLE_DIST RAFF_MAIL X1_MINI X1_MAXI X2_MINI X2_MAXI
NB_POINT_1 NB_POINT_2 Y_MINI Y_MAXI NB_RAYON INIT_ALEA ALGO_EFWA
""".split()
_SLICES_GRAVITY = 9.81  # which that command applies by itself
_TRIMMINGS = {"MODELE", "MAILLAGE", "INFO", "TITRE", "identifier", "reuse", "VERI_NORM", "DOUBLE_LAGRANGE"}
_PLACES = {"GROUP_MA", "GROUP_NO", "TOUT"}


class CommandFile(NamedTuple):
    text: str  # up to the place for our materials
    arguments: str  # Python: the mesh, model, loads, materials and laws of its analysis
    mesh: Path
    unit: int
    is_raised: bool  # whether it makes its mesh quadratic


def read_comm(path: Path, text: str, read_mesh: Callable[[Path], ModelFile]) -> ModelFile:
    commands = read_commands(path, text)
    mark = re.search(MARK, text)
    marked = text.count("\n", 0, mark.start()) + 1 if mark else 0
    analyses = [each for each in commands if each.name in _ANALYSES and each.line > marked]
    if not analyses:
        raise InputError(
            f"{path}: has no STAT_NON_LINE, CALC_STAB_PENTE or MECA_STATIQUE{' after its mark' * bool(mark)} "
            "outside a loop. Give it one, with the slope's real strength and loads."
        )
    analysis = analyses[0 if mark else -1]
    before = [each for each in commands if each.line < analysis.line]
    reading = next((each for each in before if each.name == "LIRE_MAILLAGE"), None)
    if not reading:
        raise InputError(
            f"{path}: has no LIRE_MAILLAGE. Give a command file that starts with DEBUT and its mesh."
        )
    unit = int(reading.one("UNITE", 20))
    mesh = _mesh_file(path, unit)
    reader = _Reader(read_mesh(mesh), before, analysis)
    if _is_by_slices(analysis):  # it has no model for our analysis to use
        return reader.file
    kept = "\n".join(text.split("\n")[: analysis.line - 1])
    reader.file.script = CommandFile(kept, reader.arguments(), mesh, unit, reader.is_raised)
    return reader.file


def _is_by_slices(analysis: AsterCommand) -> bool:
    return analysis.one("METHODE_STAB", "SRM") == "LEM"


def _mesh_file(path: Path, unit: int) -> Path:
    """That of an export file which names the command file, or else the one beside it."""
    exports = [p for p in path.parent.iterdir() if p.name.lower().endswith("export") and p.is_file()]
    for export in sorted(exports):
        rows = [line.split() for line in export.read_text(encoding="utf-8", errors="replace").splitlines()]
        files = {row[4]: row[2].replace("\\", "/") for row in rows if len(row) == 5 and row[0] == "F"}
        if Path(files.get("1", "")).name == path.name and (own := files.get(str(unit))):
            for place in (path.parent / own, path.with_name(Path(own).name)):
                if place.is_file():
                    return place
    found = sorted(p for p in path.parent.iterdir() if p.suffix.lower() in (".med", ".mmed", ".mail", ".msh"))
    found = [each for each in found if each.stem == path.stem] or found
    if len(found) != 1:
        raise InputError(f"{path}: its mesh is not known. Put that beside it, as {path.stem}.med or .mail.")
    return found[0]


class _Reader:
    def __init__(self, file: ModelFile, before: list[AsterCommand], analysis: AsterCommand) -> None:
        self.file = file
        self._analysis = analysis
        self.is_raised = False
        file.format = CODE_ASTER
        file.arrays = {}
        for command in before:
            self._read_change(command)
        if _is_by_slices(analysis):
            self._read_slices()
            return
        for key in analysis.keywords.keys() - _REPLACED:
            if key not in _PASSED_ON:
                file.refused.append(
                    f"{analysis} has {key}, which our strength reduction cannot keep. Remove it."
                )
            file.beyond.append(f"{analysis} with {key}")
        if "ETAT_INIT" in analysis.keywords:
            file.notes.append(f"{analysis}: only this stage is analysed, without its ETAT_INIT.")
        if "GROUP_MA" in analysis.keywords:
            file.notes.append(f"{analysis}: all the study's soils are reduced, and not only its GROUP_MA.")
        self._read_model(self._made_by(analysis, "MODELE", "AFFE_MODELE"))
        self._field = self._made_by(analysis, "CHAM_MATER", "AFFE_MATERIAU")
        assigned = self._read_materials()
        self._loads = [(each, self._size(each)) for each in analysis.each("EXCIT")]
        self._read_loads()
        describe_materials(self.file, assigned)

    def _read_slices(self) -> None:
        """Limit equilibrium takes the whole mesh and its materials, with no model, supports or loads."""
        file = self.file
        analysis = self._analysis
        for key in sorted(analysis.keywords.keys() - {*_REPLACED, *_OF_SLICES}):
            file.refused.append(
                f"{analysis} has {key}, which is not read. Give the file as the model's mesh in place of its "
                "deck, and give that water or load in the study."
            )
        file.notes.append(
            f"{analysis}: its limit equilibrium and its search area are replaced by the study's solver."
        )
        self._field = self._made_by(analysis, "CHAM_MATER", "AFFE_MATERIAU")
        assigned = self._read_materials()
        gravity = np.zeros((len(file.labels), file.dimension))
        gravity[:, 1] = -_SLICES_GRAVITY
        weigh(file, gravity, np.zeros_like(gravity), str(analysis))
        describe_materials(file, assigned)

    def arguments(self) -> str:
        analysis = self._analysis
        loads = ", ".join(f"({each.sources['CHARGE']}, {size!r})" for each, size in self._loads)
        materials, laws = (
            ", ".join(each.source for each in own)
            for own in (self._field.each("AFFE"), analysis.each("COMPORTEMENT"))
        )
        more = ", ".join(f"{key}={analysis.sources[key]}" for key in _PASSED_ON if key in analysis.sources)
        model = analysis.sources["MODELE"]
        return (
            f"mesh={model}.getMesh(), model={model}, loads=[{loads}], materials=[{materials}], "
            f"behaviours=[{laws}], {more}"
        )

    def _made_by(self, user: AsterCommand, key: str, *names: str) -> AsterCommand:
        found = user.one(key)
        if not (isinstance(found, AsterCommand) and found.name in names):
            raise InputError(f"{user.place}: {key} must come straight from {' or '.join(names)}. Make it so.")
        return found

    def _read_change(self, command: AsterCommand) -> None:
        """A command that may change the mesh or its groups."""
        file = self.file
        keys = command.keywords.keys() - _TRIMMINGS
        if command.name == "CREA_MAILLAGE" and keys == {"LINE_QUAD"}:
            self.is_raised = True
        elif command.name == "DEFI_GROUP":
            for key, sets in (("CREA_GROUP_NO", file.node_sets), ("CREA_GROUP_MA", file.element_sets)):
                for own in command.each(key):
                    names = own.each("UNION") or own.each("GROUP_MA")
                    is_plain = len(own.keywords) == 2 and "NOM" in own.keywords
                    if is_plain and names and all(name in sets for name in names):
                        sets[own.one("NOM")] = np.unique(np.concatenate([sets[name] for name in names]))
                    elif is_plain and "TOUT" in own.keywords and key == "CREA_GROUP_MA":
                        sets[own.one("NOM")] = np.arange(len(file.labels))
        elif command.name == "MODI_MAILLAGE" and all(key.startswith("ORIE_") for key in keys):
            return
        elif command.name in ("CREA_MAILLAGE", "MODI_MAILLAGE", "ASSE_MAILLAGE", "INCLUDE", "POURSUITE"):
            file.refused.append(f"{command} is not followed. Save the final mesh, and read that in one file.")

    def _elements(self, own: AsterCommand) -> np.ndarray:
        """The soil elements that a keyword applies to. Other cells' groups have none."""
        file = self.file
        names = own.each("GROUP_MA")
        for name in (name for name in names if name not in {*file.element_sets, *file.node_sets}):
            raise InputError(f"{own.place}: the group {name} is not in the mesh file. Save the mesh with it.")
        members = [file.element_sets.get(name, np.empty(0, dtype=int)) for name in names]
        return np.unique(np.concatenate(members)) if names else np.arange(len(file.labels))

    def _read_model(self, model: AsterCommand) -> None:
        chosen = np.zeros(len(self.file.labels), dtype=bool)
        for own in model.each("AFFE"):
            kind = own.one("MODELISATION")
            elements = self._elements(own)
            if re.fullmatch(r"(D_PLAN|3D)(_SI|_INCO_UPG?)?", kind):
                chosen[elements] = True
            elif (len(elements) and "GROUP_MA" in own.keywords) or re.match("AXIS|C_PLAN|D_PLAN|3D", kind):
                self.file.refused.append(f"{own.place}: {kind} is not taken for soil. Use D_PLAN or 3D.")
                chosen[elements] = True
            else:
                self.file.beyond.append(f"{own.place}: MODELISATION {kind}")
        if not chosen.any():
            raise InputError(f"{model} has no soil elements. Give them D_PLAN or 3D.")
        self.file = self.file.only(chosen)

    def _read_materials(self) -> list[Assigned]:
        file = self.file
        field = self._field
        for key in field.keywords.keys() - {"AFFE", *_TRIMMINGS}:
            file.refused.append(f"{field} has {key}, which the study's soils cannot keep. Remove it.")
        owner = np.full(len(file.labels), -1)
        parts = field.each("AFFE")
        for number, own in enumerate(parts):  # a later one overrides an earlier
            owner[self._elements(own)] = number
        values: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(owner), np.nan))
        assigned: list[Assigned] = []
        for number, own in enumerate(parts):
            if len(elements := np.flatnonzero(owner == number)):
                material = self._made_by(own, "MATER", "DEFI_MATERIAU")
                name = own.sources["MATER"].strip("(),[]")
                for key, value in self._values(material).items():
                    values[key][elements] = value
                name += f"-{number + 1}" * any(each.name == name for each in assigned)
                sets = own.each("GROUP_MA")
                if not (sets and np.array_equal(self._elements(own), elements)):
                    sets = [name]
                    file.element_sets[name] = elements
                is_elastic = material.keywords.keys() - _TRIMMINGS == {"ELAS"}
                assigned.append(Assigned(name, sets, elements, is_elastic))
        file.values = dict(values)
        return assigned

    def _values(self, material: AsterCommand) -> dict:
        def numbers(law: str, **names: str) -> dict:
            given = material.one(law).keywords if law in material.keywords else {}
            return {
                ours: given[key] for key, ours in names.items() if isinstance(given.get(key), int | float)
            }

        values = numbers("ELAS", E="youngs_modulus", NU="poissons_ratio", RHO="density")
        values |= numbers("MOHR_COULOMB", COHESION="cohesion", PHI="friction_angle", ANGDIL="dilation_angle")
        if len(cone := numbers("DRUCK_PRAGER", SY="d", ALPHA="alpha")) == 2:
            d, friction, ratio = np.array([[cone["d"]], [3.0 * cone["alpha"]], [1.0]])
            values |= drucker_prager(d, friction, friction, ratio)
        for law in material.keywords.keys() - {"ELAS", "MOHR_COULOMB", *_TRIMMINGS}:
            self.file.notes.append(f"{material}: its {law} is replaced by the study's Mohr-Coulomb soil.")
        return values

    def _size(self, load: AsterCommand) -> float:
        """What multiplies a load at the last instant."""
        if load.one("TYPE_CHARGE", "FIXE_CSTE") != "FIXE_CSTE":
            self.file.refused.append(f"{load.place}: TYPE_CHARGE cannot be kept in our analysis. Remove it.")
        if "FONC_MULT" not in load.keywords:
            return 1.0
        curve = self._made_by(load, "FONC_MULT", "DEFI_FONCTION", "DEFI_CONSTANTE")
        if curve.name == "DEFI_CONSTANTE":
            return float(curve.one("VALE"))
        times = curve.each("VALE")[0::2] or curve.each("ABSCISSE")
        sizes = curve.each("VALE")[1::2] or curve.each("ORDONNEE")
        last = _last_instant(self._analysis)
        if last > times[-1] and curve.one("PROL_DROITE", "EXCLU") == "LINEAIRE":
            return float(np.polyval(np.polyfit(times[-2:], sizes[-2:], 1), last))
        return float(np.interp(last, times, sizes))

    def _read_loads(self) -> None:
        file = self.file
        place = ""
        fixed = np.zeros((len(file.nodes), 3), dtype=bool)
        gravity, force = np.zeros((2, len(file.labels), 3))
        for each, size in self._loads:
            load = each.one("CHARGE")
            if not (isinstance(load, AsterCommand) and load.name in ("AFFE_CHAR_MECA", "AFFE_CHAR_CINE")):
                file.beyond.append(f"{each.place}: the load {each.sources['CHARGE']}")
                continue
            for key in load.keywords.keys() - _TRIMMINGS:
                for own in load.each(key):
                    if key == "PESANTEUR":
                        direction = np.array(own.each("DIRECTION"), dtype=float)
                        gravity[self._elements(own)] += (
                            size * own.one("GRAVITE") * direction / np.linalg.norm(direction)
                        )
                    elif key == "FORCE_INTERNE":
                        force[self._elements(own)] += size * np.array([own.one(f"F{a}", 0.0) for a in "XYZ"])
                    elif not (key in ("DDL_IMPO", "FACE_IMPO", "MECA_IMPO") and self._hold(own, fixed)):
                        file.beyond.append(f"{getattr(own, 'place', load.place)}: {key}")
                    place = f"{own.place}: {key}" if key in ("PESANTEUR", "FORCE_INTERNE") else place
        file.fixed = fixed[:, : file.dimension] if fixed.any() else None
        weigh(file, gravity[:, : file.dimension], force[:, : file.dimension], place)

    def _hold(self, own: AsterCommand, fixed: np.ndarray) -> bool:
        """Whether it is a plain support, on groups that the mesh file has."""
        names = own.each("GROUP_NO") + own.each("GROUP_MA")
        given = own.keywords
        held = {"DX": 0, "DY": 0, "DZ": 0} if given.get("LIAISON") == "ENCASTRE" else given
        is_plain = (
            given.keys() <= {*_PLACES, "DX", "DY", "DZ", "LIAISON"}
            and set(names) <= self.file.node_sets.keys()
        )
        if not is_plain or any(held.get(f"D{axis}", 0) != 0 for axis in "XYZ"):
            return False
        for nodes in [self.file.node_sets[name] for name in names] or [np.arange(len(fixed))]:
            fixed[nodes] |= [f"D{axis}" in held for axis in "XYZ"]
        return True


def _last_instant(command: AsterCommand) -> float:
    for key in ("INST_FIN", "INST", "JUSQU_A", "VALE", "INCREMENT", "LIST_INST", "DEFI_LIST", "INTERVALLE"):
        if values := command.each(key):
            return _last_instant(values[-1]) if isinstance(values[-1], AsterCommand) else float(values[-1])
    return 0.0
