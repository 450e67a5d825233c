"""How the objects show themselves in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_html(text: str, warnings: Iterable[str] = ()) -> str:
    """Preformatted text, with any warnings under it."""
    notes = "".join(f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings)
    return f"<pre>{escape(text)}</pre>{notes}"


def named_figure(figures: Mapping[str, "Figure"], name: str, owner: str) -> "Figure":
    """The figure of this name, or an error that lists those which the `owner`, such as "run", has."""
    if name not in figures:
        raise InputError(f"plot: this {owner} has no figure '{name}'. {suggest(name, figures)}")
    return figures[name]
