"""Read a Code_Aster command file: the mesh, materials, supports and weight of its last analysis."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.model_file import CODE_ASTER, MARK, CommandFile, ModelFile
from slopewrap.readers.models.commands import AsterCommand, read_commands
from slopewrap.readers.models.materials import Assigned, describe_materials, drucker_prager, weigh

_ANALYSES = ("STAT_NON_LINE", "MECA_NON_LINE", "CALC_STAB_PENTE", "MECA_STATIQUE")
_PASSED_ON = ("CARA_ELEM", "CONTACT")  # keywords of an analysis that ours repeats as they are
# The keywords of an analysis that are read, or that say how it is solved and kept, which ours replaces.
_REPLACED = """
MODELE CHAM_MATER EXCIT COMPORTEMENT INCREMENT INST LIST_INST INST_FIN NEWTON METHODE CONVERGENCE SOLVEUR
RECH_LINEAIRE ARCHIVAGE OBSERVATION AFFICHAGE MESURE OPTION INFO TITRE identifier reuse RESULTAT ETAT_INIT FS
METHODE_STAB CHAM_DEFO TOUT GROUP_MA
""".split()
# The method and the search of CALC_STAB_PENTE by limit equilibrium, which the study's solver replaces.
_OF_SLICES = """
METHODE_LEM CRITERE NB_TRANCHE INFO_TABLE PHI_C_EQUI TOLE_DIST RAFF_MAIL X1_MINI X1_MAXI X2_MINI X2_MAXI
NB_POINT_1 NB_POINT_2 Y_MINI Y_MAXI NB_RAYON INIT_ALEA ALGO_EFWA
""".split()
_SLICES_GRAVITY = 9.81  # m/s2, which that command applies by itself
_INCIDENTAL = {"MODELE", "MAILLAGE", "INFO", "TITRE", "identifier", "reuse", "VERI_NORM", "DOUBLE_LAGRANGE"}
_PLAIN_SUPPORT = {"GROUP_MA", "GROUP_NO", "TOUT", "DX", "DY", "DZ", "LIAISON"}
_MESH_SUFFIXES = (".med", ".mmed", ".mail", ".msh")


def read_comm(path: Path, text: str, read_mesh: Callable[[Path], ModelFile]) -> ModelFile:
    """Read the model of a command file's last analysis, or of the first after the line `# slopewrap`."""
    commands = read_commands(path, text)
    analysis = _chosen_analysis(path, text, commands)
    earlier = [command for command in commands if command.line < analysis.line]
    mesh_command = next((command for command in earlier if command.name == "LIRE_MAILLAGE"), None)
    if not mesh_command:
        raise InputError(
            f"{path}: has no LIRE_MAILLAGE. Give a command file that starts with DEBUT and its mesh."
        )
    unit = int(mesh_command.value_of("UNITE", 20))
    mesh = _mesh_file(path, unit)
    reader = _Reader(read_mesh(mesh), earlier, analysis)
    if _is_by_slices(analysis):  # it has no model for our analysis to use
        return reader.file
    kept = "\n".join(text.split("\n")[: analysis.line - 1])
    reader.file.script = CommandFile(kept, reader.arguments(), mesh, unit, reader.is_raised)
    return reader.file


def _chosen_analysis(path: Path, text: str, commands: list[AsterCommand]) -> AsterCommand:
    mark = re.search(MARK, text)
    mark_line = text.count("\n", 0, mark.start()) + 1 if mark else 0
    analyses = [command for command in commands if command.name in _ANALYSES and command.line > mark_line]
    if not analyses:
        where = " after its mark" if mark else ""
        raise InputError(
            f"{path}: has no STAT_NON_LINE, CALC_STAB_PENTE or MECA_STATIQUE{where} "
            "outside a loop. Give it one, with the slope's real strength and loads."
        )
    return analyses[0] if mark else analyses[-1]


def _is_by_slices(analysis: AsterCommand) -> bool:
    return analysis.value_of("METHODE_STAB", "SRM") == "LEM"


def _mesh_file(path: Path, unit: int) -> Path:
    """Return the mesh that an export file gives this command file, or else the one beside it."""
    neighbours = sorted(path.parent.iterdir())
    exports = [other for other in neighbours if other.name.lower().endswith("export") and other.is_file()]
    for export in exports:
        files = _files_by_unit(export)
        mesh_name = files.get(str(unit))
        if mesh_name and Path(files.get("1", "")).name == path.name:  # unit 1 is the command file
            for mesh in (path.parent / mesh_name, path.with_name(Path(mesh_name).name)):
                if mesh.is_file():
                    return mesh
    meshes = [other for other in neighbours if other.suffix.lower() in _MESH_SUFFIXES]
    meshes = [mesh for mesh in meshes if mesh.stem == path.stem] or meshes
    if len(meshes) != 1:
        raise InputError(f"{path}: its mesh is not known. Put that beside it, as {path.stem}.med or .mail.")
    return meshes[0]


def _files_by_unit(export: Path) -> dict[str, str]:
    """Read an export file's lines of the form "F type path flags unit"."""
    rows = [line.split() for line in export.read_text(encoding="utf-8", errors="replace").splitlines()]
    return {row[4]: row[2].replace("\\", "/") for row in rows if len(row) == 5 and row[0] == "F"}


class _Reader:
    """Adds to a mesh the materials, supports and weight that a command file gives it for one analysis."""

    def __init__(self, file: ModelFile, earlier: list[AsterCommand], analysis: AsterCommand) -> None:
        self.file = file
        self._analysis = analysis
        self.is_raised = False
        file.format = CODE_ASTER
        file.arrays = {}
        for command in earlier:
            self._read_mesh_change(command)
        if _is_by_slices(analysis):
            self._read_slices()
        else:
            self._read_finite_elements()

    def arguments(self) -> str:
        """Return, as Python, the keyword arguments that hand the file's model to our strength reduction."""
        analysis = self._analysis
        loads = ", ".join(f"({load.sources['CHARGE']}, {scale!r})" for load, scale in self._loads)
        materials = ", ".join(assignment.source for assignment in self._material_field.values_of("AFFE"))
        laws = ", ".join(law.source for law in analysis.values_of("COMPORTEMENT"))
        more = ", ".join(f"{key}={analysis.sources[key]}" for key in _PASSED_ON if key in analysis.sources)
        model = analysis.sources["MODELE"]
        return (
            f"mesh={model}.getMesh(), model={model}, loads=[{loads}], materials=[{materials}], "
            f"behaviours=[{laws}], {more}"
        )

    def _read_finite_elements(self) -> None:
        file = self.file
        analysis = self._analysis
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
        self._keep_soil_elements(_made_by(analysis, "MODELE", "AFFE_MODELE"))
        assigned = self._read_materials()
        self._loads = [(load, self._multiplier(load)) for load in analysis.values_of("EXCIT")]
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
        assigned = self._read_materials()
        gravity = np.zeros((len(file.labels), file.dimension))
        gravity[:, 1] = -_SLICES_GRAVITY
        weigh(file, gravity, np.zeros_like(gravity), str(analysis))
        describe_materials(file, assigned)

    def _read_mesh_change(self, command: AsterCommand) -> None:
        """Follow a command that changes the mesh or its groups, or refuse it."""
        keys = command.keywords.keys() - _INCIDENTAL
        if command.name == "CREA_MAILLAGE" and keys == {"LINE_QUAD"}:
            self.is_raised = True
        elif command.name == "DEFI_GROUP":
            self._define_groups(command)
        elif command.name == "MODI_MAILLAGE" and all(key.startswith("ORIE_") for key in keys):
            return
        elif command.name in ("CREA_MAILLAGE", "MODI_MAILLAGE", "ASSE_MAILLAGE", "INCLUDE", "POURSUITE"):
            self.file.refused.append(
                f"{command} is not followed. Save the final mesh, and read that in one file."
            )

    def _define_groups(self, command: AsterCommand) -> None:
        """Add the groups that are unions of known ones, or the whole mesh."""
        file = self.file
        for key, sets in (("CREA_GROUP_NO", file.node_sets), ("CREA_GROUP_MA", file.element_sets)):
            for group in command.values_of(key):
                names = group.values_of("UNION") or group.values_of("GROUP_MA")
                if len(group.keywords) != 2 or "NOM" not in group.keywords:
                    continue
                if names and all(name in sets for name in names):
                    sets[group.value_of("NOM")] = np.unique(np.concatenate([sets[name] for name in names]))
                elif "TOUT" in group.keywords and key == "CREA_GROUP_MA":
                    sets[group.value_of("NOM")] = np.arange(len(file.labels))

    def _elements(self, entry: AsterCommand) -> np.ndarray:
        """Return the soil elements that an _F applies to. A group of other cells has none."""
        file = self.file
        names = entry.values_of("GROUP_MA")
        if not names:
            return np.arange(len(file.labels))
        for name in names:
            if name not in file.element_sets and name not in file.node_sets:
                raise InputError(
                    f"{entry.place}: the group {name} is not in the mesh file. Save the mesh with it."
                )
        members = [file.element_sets.get(name, np.empty(0, dtype=int)) for name in names]
        return np.unique(np.concatenate(members))

    def _keep_soil_elements(self, model: AsterCommand) -> None:
        """Keep only the elements that AFFE_MODELE makes into a continuum."""
        is_soil = np.zeros(len(self.file.labels), dtype=bool)
        for assignment in model.values_of("AFFE"):
            kind = assignment.value_of("MODELISATION")
            elements = self._elements(assignment)
            names_soil_groups = len(elements) > 0 and "GROUP_MA" in assignment.keywords
            if re.fullmatch(r"(D_PLAN|3D)(_SI|_INCO_UPG?)?", kind):
                is_soil[elements] = True
            elif names_soil_groups or re.match("AXIS|C_PLAN|D_PLAN|3D", kind):
                self.file.refused.append(
                    f"{assignment.place}: {kind} is not taken for soil. Use D_PLAN or 3D."
                )
                is_soil[elements] = True
            else:
                self.file.beyond.append(f"{assignment.place}: MODELISATION {kind}")
        if not is_soil.any():
            raise InputError(f"{model} has no soil elements. Give them D_PLAN or 3D.")
        self.file = self.file.only(is_soil)

    def _read_materials(self) -> list[Assigned]:
        """Give each element the values of its material in the analysis's AFFE_MATERIAU."""
        file = self.file
        field = _made_by(self._analysis, "CHAM_MATER", "AFFE_MATERIAU")
        self._material_field = field
        for key in field.keywords.keys() - {"AFFE", *_INCIDENTAL}:
            file.refused.append(f"{field} has {key}, which the study's soils cannot keep. Remove it.")
        assignments = field.values_of("AFFE")
        assignment_of = np.full(len(file.labels), -1)
        for number, assignment in enumerate(assignments):  # a later one overrides an earlier
            assignment_of[self._elements(assignment)] = number
        values: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(file.labels), np.nan))
        assigned: list[Assigned] = []
        for number, assignment in enumerate(assignments):
            elements = np.flatnonzero(assignment_of == number)
            if not len(elements):
                continue
            material = _made_by(assignment, "MATER", "DEFI_MATERIAU")
            for key, value in self._properties(material).items():
                values[key][elements] = value
            name = assignment.sources["MATER"].strip("(),[]")
            if any(other.name == name for other in assigned):
                name += f"-{number + 1}"
            sets = assignment.values_of("GROUP_MA")
            if not (sets and np.array_equal(self._elements(assignment), elements)):
                sets = [name]
                file.element_sets[name] = elements
            is_elastic = material.keywords.keys() - _INCIDENTAL == {"ELAS"}
            assigned.append(Assigned(name, sets, elements, is_elastic))
        file.values = dict(values)
        return assigned

    def _properties(self, material: AsterCommand) -> dict:
        """Return a DEFI_MATERIAU's values by our names, with Drucker-Prager converted to Mohr-Coulomb."""

        def numbers(law: str, **names: str) -> dict:
            stated = material.value_of(law).keywords if law in material.keywords else {}
            return {
                name: stated[key] for key, name in names.items() if isinstance(stated.get(key), int | float)
            }

        values = numbers("ELAS", E="youngs_modulus", NU="poissons_ratio", RHO="density")
        values |= numbers("MOHR_COULOMB", COHESION="cohesion", PHI="friction_angle", ANGDIL="dilation_angle")
        cone = numbers("DRUCK_PRAGER", SY="d", ALPHA="alpha")
        if len(cone) == 2:
            d = np.array([cone["d"]], dtype=float)
            tan_beta = np.array([3.0 * cone["alpha"]])
            values |= drucker_prager(d, tan_beta, tan_psi=tan_beta, ratio=np.ones(1))
        for law in material.keywords.keys() - {"ELAS", "MOHR_COULOMB", *_INCIDENTAL}:
            self.file.notes.append(f"{material}: its {law} is replaced by the study's Mohr-Coulomb soil.")
        return values

    def _multiplier(self, load: AsterCommand) -> float:
        """Return what multiplies a load of EXCIT at the last instant."""
        if load.value_of("TYPE_CHARGE", "FIXE_CSTE") != "FIXE_CSTE":
            self.file.refused.append(f"{load.place}: TYPE_CHARGE cannot be kept in our analysis. Remove it.")
        if "FONC_MULT" not in load.keywords:
            return 1.0
        curve = _made_by(load, "FONC_MULT", "DEFI_FONCTION", "DEFI_CONSTANTE")
        if curve.name == "DEFI_CONSTANTE":
            return float(curve.value_of("VALE"))
        times = curve.values_of("VALE")[0::2] or curve.values_of("ABSCISSE")
        multipliers = curve.values_of("VALE")[1::2] or curve.values_of("ORDONNEE")
        last = _last_instant(self._analysis)
        if last > times[-1] and curve.value_of("PROL_DROITE", "EXCLU") == "LINEAIRE":
            last_segment = np.polyfit(times[-2:], multipliers[-2:], 1)
            return float(np.polyval(last_segment, last))
        return float(np.interp(last, times, multipliers))

    def _read_loads(self) -> None:
        """Read the supports and the body forces. Any other load is listed in `beyond`."""
        file = self.file
        weight_place = ""
        fixed = np.zeros((len(file.nodes), 3), dtype=bool)
        gravity = np.zeros((len(file.labels), 3))
        force = np.zeros((len(file.labels), 3))
        for excitation, scale in self._loads:
            load = excitation.value_of("CHARGE")
            if not (isinstance(load, AsterCommand) and load.name in ("AFFE_CHAR_MECA", "AFFE_CHAR_CINE")):
                file.beyond.append(f"{excitation.place}: the load {excitation.sources['CHARGE']}")
                continue
            for key in load.keywords.keys() - _INCIDENTAL:
                for entry in load.values_of(key):
                    if key == "PESANTEUR":
                        direction = np.array(entry.values_of("DIRECTION"), dtype=float)
                        acceleration = (
                            scale * entry.value_of("GRAVITE") * direction / np.linalg.norm(direction)
                        )
                        gravity[self._elements(entry)] += acceleration
                        weight_place = f"{entry.place}: {key}"
                    elif key == "FORCE_INTERNE":
                        components = np.array([entry.value_of(f"F{axis}", 0.0) for axis in "XYZ"])
                        force[self._elements(entry)] += scale * components
                        weight_place = f"{entry.place}: {key}"
                    elif key in ("DDL_IMPO", "FACE_IMPO", "MECA_IMPO") and self._is_plain_support(entry):
                        self._add_support(entry, fixed)
                    else:
                        file.beyond.append(f"{getattr(entry, 'place', load.place)}: {key}")
        file.fixed = fixed[:, : file.dimension] if fixed.any() else None
        weigh(file, gravity[:, : file.dimension], force[:, : file.dimension], weight_place)

    def _is_plain_support(self, entry: AsterCommand) -> bool:
        """Return whether an _F only holds displacements at zero, on groups that the mesh file has."""
        has_known_groups = set(_groups(entry)) <= self.file.node_sets.keys()
        is_at_rest = all(value == 0 for value in _imposed(entry).values())
        return has_known_groups and is_at_rest and entry.keywords.keys() <= _PLAIN_SUPPORT

    def _add_support(self, entry: AsterCommand, fixed: np.ndarray) -> None:
        is_held = [key in _imposed(entry) for key in ("DX", "DY", "DZ")]
        groups = _groups(entry)
        if not groups:
            fixed |= is_held
        for name in groups:
            fixed[self.file.node_sets[name]] |= is_held


def _groups(entry: AsterCommand) -> list[str]:
    return entry.values_of("GROUP_NO") + entry.values_of("GROUP_MA")


def _imposed(entry: AsterCommand) -> dict[str, float | None]:
    """Return the displacements that an _F imposes, by DX, DY and DZ."""
    if entry.keywords.get("LIAISON") == "ENCASTRE":
        return {"DX": 0, "DY": 0, "DZ": 0}
    return {key: value for key, value in entry.keywords.items() if key in ("DX", "DY", "DZ")}


def _made_by(user: AsterCommand, key: str, *names: str) -> AsterCommand:
    """Return the command that made a keyword's value. It must have one of these names."""
    maker = user.value_of(key)
    if not (isinstance(maker, AsterCommand) and maker.name in names):
        raise InputError(f"{user.place}: {key} must come straight from {' or '.join(names)}. Make it so.")
    return maker


def _last_instant(command: AsterCommand) -> float:
    """Return the time at which an analysis ends, following the commands that define its list of times."""
    for key in ("INST_FIN", "INST", "JUSQU_A", "VALE", "INCREMENT", "LIST_INST", "DEFI_LIST", "INTERVALLE"):
        if values := command.values_of(key):
            return _last_instant(values[-1]) if isinstance(values[-1], AsterCommand) else float(values[-1])
    return 0.0
