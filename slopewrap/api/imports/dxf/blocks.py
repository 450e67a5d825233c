"""The entities of a drawing, with each block put where it is inserted."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from slopewrap.core.errors import InputError

DEEPEST = 20  # blocks within blocks
MOST_ENTITIES = 100_000  # with each block counted as often as it is inserted


class Placed(NamedTuple):
    entity: Any
    layer: str  # in a block, layer 0 stands for that of the reference
    left_out: str = ""  # what it is, if it cannot be used


def placed_entities(document: Any, layout: Any) -> Iterator[Placed]:
    if _count(layout, {}, 0) > MOST_ENTITIES:
        raise InputError(
            f"has over {MOST_ENTITIES:,} entities, with each block counted as often as it is inserted. Save "
            "the section alone in a drawing of its own."
        )
    frozen = {layer.dxf.name.casefold() for layer in document.layers if layer.is_frozen()}
    off = {layer.dxf.name.casefold() for layer in document.layers if layer.is_off()}
    return _placed(layout, "0", frozen, off)


def _count(entities: Iterable[Any], sizes: dict[str, int], depth: int) -> int:
    """`sizes` keeps the count of each block, so none is opened twice."""
    if depth > DEEPEST:
        raise InputError(
            f"has blocks nested over {DEEPEST} deep, or a block that holds itself. Explode them, and save it."
        )
    count = 0
    for entity in entities:
        count += 1
        if entity.dxftype() == "INSERT" and (block := entity.block()) is not None:
            if block.name not in sizes:
                sizes[block.name] = _count(block, sizes, depth + 1)
            count += entity.mcount * (sizes[block.name] + 1) - 1
    return count


def _placed(entities: Iterable[Any], parent: str, frozen: set[str], off: set[str]) -> Iterator[Placed]:
    """As in CAD, a frozen layer hides all of a block on it, and one that is off only the block's layer 0."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = parent if layer == "0" else layer
        is_block = entity.dxftype() == "INSERT"
        is_invisible = entity.dxf.is_supported("invisible") and entity.dxf.get("invisible", 0)
        if is_invisible or layer.casefold() in frozen or (layer.casefold() in off and not is_block):
            yield Placed(entity, layer, f"hidden block '{entity.dxf.name}'" if is_block else "hidden")
        elif not is_block:
            yield Placed(entity, layer)
        elif reason := _unreadable(entity):
            yield Placed(entity, layer, reason)
        else:
            yield from (Placed(attribute, layer) for attribute in entity.attribs)
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                skipped = list[Any]()
                inner = copy.virtual_entities(
                    skipped_entity_callback=lambda each, _, to=skipped: to.append(each)
                )
                yield from _placed(inner, layer, frozen, off)
                yield from (Placed(each, layer, each.dxftype()) for each in skipped)


def _unreadable(reference: Any) -> str:
    name = reference.dxf.name
    block = reference.block()
    if block is None:
        return f"missing block '{name}'"
    if block.block.is_xref or block.block.is_xref_overlay:
        return f"external reference '{name}' (bind it to use it)"
    if reference.has_extension_dict and "ACAD_FILTER" in reference.get_extension_dict():
        return f"clipped block '{name}' (explode and trim it to use it)"
    return ""
