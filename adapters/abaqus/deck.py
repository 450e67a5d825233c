"""Cut a user's deck into the text that stays and the places where a sample's soil goes."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.mesh import Origin
from slopewrap.readers.models.abaqus.assembly import Assembly
from slopewrap.readers.models.abaqus.behaviour import HARDENING, read_table
from slopewrap.readers.models.abaqus.keywords import Keyword, read_keywords
from slopewrap.readers.models.abaqus.steps import StepHistory, variable_of
from slopewrap.readers.models.abaqus.vocabulary import CARRIED, KEPT, OF_A_MATERIAL, REPLACED, unknown

from .amplitudes import held_amplitudes
from .inputs import earlier_results

STEP = "REDUCTION"  # the name of the step that is added


class SolidSection(NamedTuple):
    """A *SOLID SECTION of soil, which becomes one for each of its elements."""

    elements: dict[int, str]  # from the number in the mesh to the label
    nodes: list[str]  # labels
    instance: str  # with its dot, or nothing
    parameters: str  # to keep, each after a comma
    data: str  # its thickness line
    behaviour: str  # what its material has besides weight and strength
    gravity: float  # the acceleration that turns density into weight; 0 under a body force


@dataclass
class Piece:
    text: str = ""
    then: SolidSection | None = None


@dataclass
class Deck:
    model: list[Piece] = field(default_factory=lambda: [Piece()])  # up to the first step
    history: str = ""
    steps: int = 0
    variable: int = 1  # the first field variable that the deck does not use


@dataclass
class TemplateNeeds:
    """What only some decks ask of the template."""

    prefix: str = "SW"  # of our sets and materials
    is_coupled: bool = False  # whether it has pore-pressure elements
    # For each piece whose cohesion changes with strain: the share of the first value, and the strain.
    softening: dict[int, list[list[float]]] = field(default_factory=dict)


@dataclass
class Carryover:
    """What the deck's own steps leave behind, and the step that is added must allow for."""

    has_controls: bool = False  # whether they set tolerances, which stay in force
    free_pressures: list[str] = field(default_factory=list)  # the soil's nodes whose pressure is not held


class Cut(NamedTuple):
    deck: Deck | None
    needs: TemplateNeeds
    carryover: Carryover
    inputs: dict[str, Path]  # the files that a job reads, under their names in its folder
    warnings: list[str]  # of what had to be changed


def cut_deck(origin: Origin) -> Cut:
    keywords = read_keywords(origin.path)
    starts = [i for i, keyword in enumerate(keywords) if keyword.name == "STEP"]
    keywords = keywords[: [*starts, len(keywords)][origin.file.steps]]  # without its own search for collapse
    if origin.file.vertical is None or not origin.file.steps:
        raise InputError(f"{origin.path} has no step with gravity. Add one, or give the file as a mesh.")
    needs = TemplateNeeds(_free_prefix(keywords), any(map(_has_pore_pressure, keywords)))
    warnings: list[str] = []
    inputs = earlier_results(keywords, origin.path.absolute().parent)
    amplitudes = held_amplitudes(keywords)
    sections = _soil_sections(keywords, origin, needs.prefix, warnings)
    deck = Deck(variable=1 + max(map(_last_variable, keywords)))
    for keyword in keywords:
        deck.steps += keyword.name == "STEP"
        if id(keyword) in amplitudes:
            warnings.append(f"holds {keyword} at its value at the end of the deck's last step.")
            if deck.steps:
                deck.history += amplitudes[id(keyword)]
            else:
                deck.model[-1].text += amplitudes[id(keyword)]
        elif deck.steps:
            deck.history += _in_history(keyword, warnings)
        elif id(keyword) in sections:
            rest, deck.model[-1].then, curve = sections[id(keyword)]
            deck.model[-1].text += rest
            needs.softening |= {len(deck.model) - 1: curve} if curve else {}
            deck.model.append(Piece())
        elif keyword.name != "FILEFORMAT":
            deck.model[-1].text += keyword.text()
    carryover = Carryover(has_controls=any(keyword.name == "CONTROLS" for keyword in keywords))
    if needs.is_coupled:
        carryover.free_pressures = _free_pressures(keywords, deck)
    return Cut(deck, needs, carryover, inputs, list(dict.fromkeys(warnings)))


def _free_pressures(keywords: list[Keyword], deck: Deck) -> list[str]:
    """Each node once, and none that the deck holds, so that no node gets two conditions."""
    assembly = Assembly(keywords)
    is_held = StepHistory(assembly, np.zeros(len(assembly.points))).states[-1].is_pressure_held
    sections = [piece.then for piece in deck.model if piece.then]
    nodes = dict.fromkeys(section.instance + node for section in sections for node in section.nodes)
    return [node for node in nodes if not is_held[assembly.nodes.labels[node.replace('"', "").upper()]]]


def _has_pore_pressure(keyword: Keyword) -> bool:
    return keyword.name == "ELEMENT" and bool(re.match(r"(CPE|C3D)\d+[RHIMS]*P", keyword.value("TYPE")))


def _free_prefix(keywords: list[Keyword]) -> str:
    names = " ".join(f" {value}" for keyword in keywords for value in keyword.parameters.values()).upper()
    prefixes = ("SW" + "X" * count for count in itertools.count())
    return next(prefix for prefix in prefixes if not re.search(rf" {prefix}(NODES|REST)?\d", names))


def _last_variable(keyword: Keyword) -> int:
    if keyword.name == "FIELD" or (keyword.name == "INITIALCONDITIONS" and keyword.value("TYPE") == "FIELD"):
        return variable_of(keyword) + keyword.line.whole(keyword.value("NUMBER") or "1") - 1
    return keyword.line.whole(keyword.value("DEPENDENCIES") or "0")  # a subroutine may set those


def _in_history(keyword: Keyword, warnings: list[str]) -> str:
    """A keyword's text, changed where a static strength reduction could not follow it."""
    text = keyword.text()
    if keyword.name == "FILEFORMAT":  # it may be given only once
        return ""
    if keyword.name == "DYNAMIC":
        raise InputError(f"{keyword} cannot be followed by a static strength reduction. Use static steps.")
    if keyword.name == "STATIC" and "RIKS" in keyword.parameters:
        warnings.append(
            f"runs {keyword} without RIKS, up to its loads as given: no step can follow such a one."
        )
        return "*STATIC\n0.1, 1., 1e-05, 1.\n"
    if keyword.name == "STEP" and keyword.value("NAME") == STEP:
        text = re.sub(r'(?i)(name\s*=\s*"?)', r"\1OWN-", text, count=1)
    if keyword.name == "STEP" and keyword.parameters.get("NLGEOM", "NO").upper() != "NO":
        warnings.append(
            f"runs {keyword} without NLGEOM, with which a slope slumps and shows no one collapse."
        )
        text = re.sub(r"(?i)(,\s*nlgeom)(\s*=\s*yes)?", r"\1=NO", text, count=1)
    return text


def _soil_sections(
    keywords: list[Keyword], origin: Origin, ours: str, warnings: list[str]
) -> dict[int, tuple[str, SolidSection, list]]:
    """For each: the text that keeps it on its other elements, its soil, and any softening of that."""
    assembly = Assembly(keywords)
    labels = list(assembly.elements.labels)
    node_labels = list(assembly.nodes.labels)
    cells = assembly.cells()
    soil = {label.upper(): index for index, label in enumerate(origin.file.labels)}
    materials = _materials(keywords)
    found = dict[int, tuple[str, SolidSection, list]]()
    sections = [(prefix, keyword) for prefix, keyword in assembly.rest if keyword.name == "SOLIDSECTION"]
    uses = Counter(id(keyword) for _, keyword in sections)
    for prefix, keyword in sections:
        members = sorted(set(assembly.elements.find(prefix, keyword.required("ELSET"), keyword.line)))
        own = [member for member in members if labels[member] in soil]
        if not own:
            continue
        if uses[id(keyword)] > 1:
            raise InputError(
                f"{keyword} is in a part with two instances. Give each instance of soil its own part."
            )
        others = [labels[member][len(prefix) :] for member in members if labels[member] not in soil]
        name = f"{ours}REST{len(found) + 1}"
        rest = "\n".join([f"*ELSET, ELSET={name}", *others, ""])
        rest += re.sub(r"(?i)(elset\s*=)[^,\n]*", rf"\1{name}", keyword.text(), count=1)
        numbers = [soil[labels[member]] for member in own]
        behaviour, curve = _behaviour(materials.get(keyword.required("MATERIAL").upper(), []), warnings)
        section = SolidSection(
            elements={number + 1: labels[m][len(prefix) :] for number, m in zip(numbers, own, strict=True)},
            nodes=[node_labels[node][len(prefix) :] for node in sorted({n for m in own for n in cells[m]})],
            instance=f'"{prefix[:-1]}".' if " " in prefix else prefix,
            parameters="".join(
                f", {k}={v}" for k, v in keyword.parameters.items() if k not in ("ELSET", "MATERIAL")
            ),
            data="".join(f"{line.text}\n" for line in keyword.data),
            behaviour=behaviour,
            gravity=float(np.max(origin.file.values["gravity"][numbers])),
        )
        found[id(keyword)] = rest * bool(others), section, curve
    if sum(len(section.elements) for _, section, _ in found.values()) != len(soil):
        raise InputError(f"{origin.path}: each soil element needs exactly one *SOLID SECTION. Check them.")
    return found


def _materials(keywords: list[Keyword]) -> dict[str, list[Keyword]]:
    """Each one's keywords. One that is not known is the material's if another of its kind follows."""
    found: dict[str, list[Keyword]] = {}
    own = list[Keyword]()
    between = list[Keyword]()
    for keyword in keywords:
        if keyword.name == "MATERIAL":
            own = found.setdefault(keyword.required("NAME").upper(), [])
            between = []
        elif keyword.name in OF_A_MATERIAL:
            own += [*between, keyword]
            between = []
        else:
            between.append(keyword)
    return found


def _behaviour(keywords: list[Keyword], warnings: list[str]) -> tuple[str, list]:
    text = ""
    curve = list[list[float]]()
    for keyword in keywords:
        is_anisotropic = keyword.name == "ELASTIC" and keyword.value("TYPE") not in ("", "ISOTROPIC", "ISO")
        if is_anisotropic or keyword.name == "POROUSELASTIC":
            warnings.append(
                f"replaces {keyword} with the study's youngs_modulus and poissons_ratio, since Abaqus's "
                "Mohr-Coulomb soil takes only linear isotropic elasticity."
            )
            continue
        if keyword.name in {*KEPT, *CARRIED}:
            text += keyword.text()
            continue
        own = read_table(keyword).curve.tolist() if keyword.name in HARDENING else []
        problems = list(unknown(keyword)) if keyword.name in REPLACED else [str(keyword)]
        problems += [f"{keyword} that changes with strain"] * bool(
            own and keyword.name != "MOHRCOULOMBHARDENING"
        )
        if problems:
            raise InputError(
                f"{problems[0]} cannot be carried over to a random Mohr-Coulomb soil. Remove it."
            )
        curve = own or curve
    return text, curve
