"""How the objects show themselves in a notebook."""

from collections.abc import Iterable
from html import escape


def as_html(text: str, warnings: Iterable[str] = ()) -> str:
    """Preformatted text, with any warnings under it."""
    notes = "".join(f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings)
    return f"<pre>{escape(text)}</pre>{notes}"
