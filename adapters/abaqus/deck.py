"""Cut a user's deck into the text that stays and the places where a sample's soil goes."""

from dataclasses import dataclass, field
from typing import NamedTuple

from slopewrap.errors import InputError
from slopewrap.mesh.files.assembly import Assembly
from slopewrap.mesh.files.keywords import Keyword, read_keywords
from slopewrap.mesh.mesh import Origin

_REPLACED = {
    "DENSITY",
    "MOHRCOULOMB",
    "MOHRCOULOMBHARDENING",
    "PLASTIC",
    "DRUCKERPRAGER",
    "DRUCKERPRAGERHARDENING",
}
_REPLACED |= {"USERMATERIAL", "DEPVAR", "USERDEFINEDFIELD"}
_KEPT = {"ELASTIC", "EXPANSION", "DAMPING", "PERMEABILITY"}
_AFTER_A_MATERIAL = {"MATERIAL", "STEP", "BOUNDARY", "INITIALCONDITIONS", "AMPLITUDE", "SURFACEINTERACTION"}
_AFTER_A_MATERIAL |= {"SOLIDSECTION", "NSET", "ELSET", "SURFACE", "CONTACTPAIR", "TIE", "PHYSICALCONSTANTS"}
_AFTER_A_MATERIAL |= {
    "BEAMSECTION",
    "SHELLSECTION",
    "SECTIONCONTROLS",
    "TIMEPOINTS",
    "NODE",
    "ELEMENT",
    "PART",
}


class Section(NamedTuple):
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
    then: Section | None = None


@dataclass
class Deck:
    model: list[Piece] = field(default_factory=lambda: [Piece()])  # up to the first step
    history: str = ""
    steps: int = 0
    variable: int = 1  # the first field variable that the deck does not use


def cut_deck(origin: Origin) -> Deck:
    keywords = read_keywords(origin.path)
    sections = _soil_sections(keywords, origin)
    deck = Deck()
    for keyword in keywords:
        deck.steps += keyword.name == "STEP"
        if keyword.name == "FIELD" or (
            keyword.name == "INITIALCONDITIONS" and keyword.value("TYPE") == "FIELD"
        ):
            deck.variable = max(deck.variable, keyword.line.whole(keyword.value("VARIABLE") or "1") + 1)
        if keyword.name in ("SOILS", "DYNAMIC"):
            raise InputError(
                f"{keyword} cannot be followed by a static strength reduction. Use static steps."
            )
        if deck.steps:
            deck.history += keyword.text()
        elif id(keyword) in sections:
            deck.model[-1].then = sections[id(keyword)]
            deck.model.append(Piece())
        else:
            deck.model[-1].text += keyword.text()
    if origin.file.vertical is None or not deck.steps:
        raise InputError(f"{origin.path} has no step with gravity. Add one, or give the file as a mesh.")
    if deck.variable > 4:
        raise InputError(f"{origin.path} uses field variable {deck.variable - 1}. Use numbers up to 3.")
    return deck


def _soil_sections(keywords: list[Keyword], origin: Origin) -> dict[int, Section]:
    assembly = Assembly(keywords)
    labels, node_labels = list(assembly.elements.labels), list(assembly.nodes.labels)
    cells = assembly.cells()
    soil = {label.upper(): index for index, label in enumerate(origin.file.labels)}
    weights = {name.upper(): material.gravity for name, material in origin.file.materials.items()}
    found: dict[int, Section] = {}
    sections = [(prefix, keyword) for prefix, keyword in assembly.rest if keyword.name == "SOLIDSECTION"]
    for prefix, keyword in sections:
        members = sorted(set(assembly.elements.find(prefix, keyword.required("ELSET"), keyword.line)))
        own = [labels[member] for member in members if labels[member] in soil]
        if not own:
            continue
        if sum(other is keyword for _, other in sections) > 1:
            raise InputError(
                f"{keyword} is in a part with two instances. Give each instance of soil its own part."
            )
        if len(own) < len(members):
            raise InputError(f"{keyword} covers both soil and other elements. Give them separate sections.")
        nodes = sorted({node for member in members for node in cells[member]})
        material = keyword.required("MATERIAL").upper()
        found[id(keyword)] = Section(
            elements={soil[label] + 1: label[len(prefix) :] for label in own},
            nodes=[node_labels[node][len(prefix) :] for node in nodes],
            instance=f'"{prefix[:-1]}".' if " " in prefix else prefix,
            parameters="".join(
                f", {k}={v}" for k, v in keyword.parameters.items() if k not in ("ELSET", "MATERIAL")
            ),
            data="".join(f"{line.text}\n" for line in keyword.data),
            behaviour=_behaviour(keywords, material),
            gravity=weights[material],
        )
    if sum(len(section.elements) for section in found.values()) != len(soil):
        raise InputError(f"{origin.path}: each soil element needs exactly one *SOLID SECTION. Check them.")
    return found


def _behaviour(keywords: list[Keyword], material: str) -> str:
    starts = [
        i for i, k in enumerate(keywords) if k.name == "MATERIAL" and k.required("NAME").upper() == material
    ]
    text = ""
    for keyword in keywords[starts[0] + 1 :] if starts else []:
        if keyword.name in _AFTER_A_MATERIAL or keyword.name.startswith(("END", "ASSEMBLY")):
            break
        if keyword.name not in _KEPT | _REPLACED:
            raise InputError(f"{keyword} cannot be carried over to a random Mohr-Coulomb soil. Remove it.")
        text += keyword.text() if keyword.name in _KEPT else ""
    return text
