"""The entities of a drawing, with each block put where it is inserted."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from slopewrap.core.errors import InputError

MOST_NESTED_BLOCKS = 20
MOST_ENTITIES = 100_000  # with each block counted as often as it is inserted


class Placed(NamedTuple):
    """An ezdxf entity in the coordinates of its layout, with the layer that it shows on."""

    entity: Any
    layer: str  # in a block, layer 0 stands for that of the reference
    left_out: str = ""  # what it is, if it cannot be used


def placed_entities(document: Any, layout: Any) -> Iterator[Placed]:
    """The entities of a layout, with those of its blocks in place of each reference."""
    if _count_entities(layout, {}, 0) > MOST_ENTITIES:
        raise InputError(
            f"has over {MOST_ENTITIES:,} entities, with each block counted as often as it is inserted. Save "
            "the section alone in a drawing of its own."
        )
    frozen = {layer.dxf.name.casefold() for layer in document.layers if layer.is_frozen()}
    off = {layer.dxf.name.casefold() for layer in document.layers if layer.is_off()}
    return _placed(layout, "0", frozen, off)


def _count_entities(entities: Iterable[Any], sizes: dict[str, int], depth: int) -> int:
    """Count the entities with their blocks. `sizes` keeps each block's count, so none is opened twice."""
    if depth > MOST_NESTED_BLOCKS:
        raise InputError(
            f"has blocks nested over {MOST_NESTED_BLOCKS} deep, or a block that holds itself. "
            "Explode them, and save it."
        )
    count = 0
    for entity in entities:
        count += 1
        block = entity.block() if entity.dxftype() == "INSERT" else None
        if block is not None:
            if block.name not in sizes:
                sizes[block.name] = _count_entities(block, sizes, depth + 1)
            count += entity.mcount * (sizes[block.name] + 1) - 1
    return count


def _placed(entities: Iterable[Any], parent_layer: str, frozen: set[str], off: set[str]) -> Iterator[Placed]:
    """As in CAD, a frozen layer hides all of a block on it, and one that is off only the block's layer 0."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = parent_layer if layer == "0" else layer
        is_block = entity.dxftype() == "INSERT"
        is_invisible = entity.dxf.is_supported("invisible") and entity.dxf.get("invisible", 0)
        is_off = layer.casefold() in off and not is_block
        if is_invisible or is_off or layer.casefold() in frozen:
            yield Placed(entity, layer, f"hidden block '{entity.dxf.name}'" if is_block else "hidden")
        elif not is_block:
            yield Placed(entity, layer)
        elif reason := _why_unreadable(entity):
            yield Placed(entity, layer, reason)
        else:
            for attribute in entity.attribs:
                yield Placed(attribute, layer)
            references = entity.multi_insert() if entity.mcount > 1 else [entity]
            for reference in references:
                yield from _block_contents(reference, layer, frozen, off)


def _block_contents(reference: Any, layer: str, frozen: set[str], off: set[str]) -> Iterator[Placed]:
    skipped: list[Any] = []  # ezdxf cannot move every kind of entity
    entities = reference.virtual_entities(skipped_entity_callback=lambda entity, _: skipped.append(entity))
    yield from _placed(entities, layer, frozen, off)
    for entity in skipped:
        yield Placed(entity, layer, entity.dxftype())


def _why_unreadable(reference: Any) -> str:
    name = reference.dxf.name
    block = reference.block()
    if block is None:
        return f"missing block '{name}'"
    if block.block.is_xref or block.block.is_xref_overlay:
        return f"external reference '{name}' (bind it to use it)"
    if reference.has_extension_dict and "ACAD_FILTER" in reference.get_extension_dict():
        return f"clipped block '{name}' (explode and trim it to use it)"
    return ""
