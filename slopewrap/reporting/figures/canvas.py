"""What all figures share. No pyplot is used, so no display is needed and no global state is touched."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

COLOURS = ["#1f5fa8", "#c2410c"]
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "slopewrap"}


class _NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        return _render(self, "png")


def new_figure(columns: int = 1, height: float = 3.3, rows: int = 1) -> tuple[Figure, list[Any]]:
    """Make a figure as wide as the page, `height` inches tall, and give its panels row by row."""
    figure = _NotebookFigure(figsize=(9, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def as_text(name: object) -> str:
    """Escape a user's words, so that matplotlib takes them for neither mathematics nor a hidden label."""
    printable = "".join(character if character.isprintable() else " " for character in str(name))
    text = printable.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _render(figure: Figure, form: str) -> bytes:
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has its own fonts for an SVG
        figure.savefig(image, format=form, dpi=130, metadata={"Date": None} if form == "svg" else None)
    return image.getvalue()


def save(figure: Figure, path: Path) -> Path:
    """Write a figure in the format that the path's suffix names."""
    path.write_bytes(_render(figure, path.suffix[1:]))
    return path


def data_url(figure: Figure) -> str:
    """Encode a figure as an SVG that a page can hold within itself."""
    return "data:image/svg+xml;base64," + base64.b64encode(_render(figure, "svg")).decode()
