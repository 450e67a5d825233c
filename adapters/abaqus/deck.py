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
    """A stretch of the deck's text, and the section of soil that follows it."""

    text: str = ""
    then: SolidSection | None = None


@dataclass
class Deck:
    """A user's deck, with gaps for the soil of a sample."""

    model: list[Piece] = field(default_factory=lambda: [Piece()])  # up to the first step
    history: str = ""
    steps: int = 0
    variable: int = 1  # the first field variable that the deck does not use

    @property
    def sections(self) -> list[SolidSection]:
        """The sections of soil, in the deck's order."""
        return [piece.then for piece in self.model if piece.then]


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
    """A deck that has been cut, with all that the adapter must know of it."""

    deck: Deck | None
    needs: TemplateNeeds
    carryover: Carryover
    inputs: dict[str, Path]  # the files that a job reads, under their names in its folder
    warnings: list[str]  # of what had to be changed


def cut_deck(origin: Origin) -> Cut:
    """Cut a deck at its sections of soil, and make its steps fit for a strength reduction to follow."""
    keywords = read_keywords(origin.path)
    starts = [i for i, keyword in enumerate(keywords) if keyword.name == "STEP"]
    if origin.file.steps < len(starts):  # leave out the deck's own search for collapse
        keywords = keywords[: starts[origin.file.steps]]
    if origin.file.vertical is None or not origin.file.steps:
        raise InputError(f"{origin.path} has no step with gravity. Add one, or give the file as a mesh.")
    needs = TemplateNeeds(_free_prefix(keywords), any(map(_has_pore_pressure, keywords)))
    warnings: list[str] = []
    inputs = earlier_results(keywords, origin.path.absolute().parent)
    amplitudes = held_amplitudes(keywords)
    sections = _soil_sections(keywords, origin, needs.prefix, warnings)
    deck = Deck(variable=1 + max(map(_last_variable, keywords)))
    for keyword in keywords:
        if keyword.name == "STEP":
            deck.steps += 1
        if id(keyword) in amplitudes:
            warnings.append(f"holds {keyword} at its value at the end of the deck's last step.")
            if deck.steps:
                deck.history += amplitudes[id(keyword)]
            else:
                deck.model[-1].text += amplitudes[id(keyword)]
        elif deck.steps:
            deck.history += _in_history(keyword, warnings)
        elif id(keyword) in sections:
            kept_text, section, softening = sections[id(keyword)]
            deck.model[-1].text += kept_text
            deck.model[-1].then = section
            if softening:
                needs.softening[len(deck.model) - 1] = softening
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
    nodes = dict.fromkeys(section.instance + node for section in deck.sections for node in section.nodes)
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
    keywords: list[Keyword], origin: Origin, name_prefix: str, warnings: list[str]
) -> dict[int, tuple[str, SolidSection, list]]:
    """Return what replaces each *SOLID SECTION of soil, under its keyword's id.

    That is the text which keeps it on its other elements, its soil, and any softening of that soil.
    """
    assembly = Assembly(keywords)
    labels = list(assembly.elements.labels)
    node_labels = list(assembly.nodes.labels)
    cells = assembly.cells()
    soil = {label.upper(): index for index, label in enumerate(origin.file.labels)}
    materials = _materials(keywords)
    replacements: dict[int, tuple[str, SolidSection, list]] = {}
    sections = [(prefix, keyword) for prefix, keyword in assembly.rest if keyword.name == "SOLIDSECTION"]
    uses = Counter(id(keyword) for _, keyword in sections)
    for prefix, keyword in sections:
        members = sorted(set(assembly.elements.find(prefix, keyword.required("ELSET"), keyword.line)))
        soil_members = [member for member in members if labels[member] in soil]
        if not soil_members:
            continue
        if uses[id(keyword)] > 1:
            raise InputError(
                f"{keyword} is in a part with two instances. Give each instance of soil its own part."
            )
        others = [labels[member][len(prefix) :] for member in members if labels[member] not in soil]
        name = f"{name_prefix}REST{len(replacements) + 1}"
        kept_text = "\n".join([f"*ELSET, ELSET={name}", *others, ""])
        kept_text += re.sub(r"(?i)(elset\s*=)[^,\n]*", rf"\1{name}", keyword.text(), count=1)
        numbers = [soil[labels[member]] for member in soil_members]
        behaviour, curve = _behaviour(materials.get(keyword.required("MATERIAL").upper(), []), warnings)
        element_labels = [labels[member][len(prefix) :] for member in soil_members]
        nodes = sorted({node for member in soil_members for node in cells[member]})
        kept = {key: value for key, value in keyword.parameters.items() if key not in ("ELSET", "MATERIAL")}
        section = SolidSection(
            elements={number + 1: label for number, label in zip(numbers, element_labels, strict=True)},
            nodes=[node_labels[node][len(prefix) :] for node in nodes],
            instance=f'"{prefix[:-1]}".' if " " in prefix else prefix,
            parameters="".join(f", {key}={value}" for key, value in kept.items()),
            data="".join(f"{line.text}\n" for line in keyword.data),
            behaviour=behaviour,
            gravity=float(np.max(origin.file.values["gravity"][numbers])),
        )
        replacements[id(keyword)] = kept_text if others else "", section, curve
    if sum(len(section.elements) for _, section, _ in replacements.values()) != len(soil):
        raise InputError(f"{origin.path}: each soil element needs exactly one *SOLID SECTION. Check them.")
    return replacements


def _materials(keywords: list[Keyword]) -> dict[str, list[Keyword]]:
    """Return each material's keywords. An unknown one is the material's if one of a material follows it."""
    materials: dict[str, list[Keyword]] = {}
    current: list[Keyword] = []
    undecided: list[Keyword] = []
    for keyword in keywords:
        if keyword.name == "MATERIAL":
            current = materials.setdefault(keyword.required("NAME").upper(), [])
            undecided = []
        elif keyword.name in OF_A_MATERIAL:
            current += [*undecided, keyword]
            undecided = []
        else:
            undecided.append(keyword)
    return materials


def _behaviour(keywords: list[Keyword], warnings: list[str]) -> tuple[str, list]:
    """Return the text of a material's keywords that are kept, and its curve of softening."""
    text = ""
    curve: list[list[float]] = []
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
        hardening = read_table(keyword).curve.tolist() if keyword.name in HARDENING else []
        problems = list(unknown(keyword)) if keyword.name in REPLACED else [str(keyword)]
        if hardening and keyword.name != "MOHRCOULOMBHARDENING":
            problems.append(f"{keyword} that changes with strain")
        if problems:
            raise InputError(
                f"{problems[0]} cannot be carried over to a random Mohr-Coulomb soil. Remove it."
            )
        curve = hardening or curve
    return text, curve
