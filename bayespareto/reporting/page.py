"""A document as one HTML page, which holds its pictures and asks nothing of the network."""

import base64
import html
import io
import threading
import warnings
from pathlib import Path
from typing import Any

from ..display import printable
from ..notices import held_back
from .answers import failure_in_words
from .document import Document, Element, Grid, Picture, Text

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_drawing = threading.Lock()
"""Matplotlib's settings are global, so one picture at a time sets them and puts them back."""


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _svg(picture: Picture) -> tuple[str, str]:
    """The picture, and its axes in words."""
    import matplotlib.style
    from matplotlib.figure import Figure

    settings: Any = {
        "svg.hashsalt": "bayespareto",
        "svg.fonttype": "none",
        "font.size": 10.5,
        "text.usetex": False,
        "text.parse_math": True,
    }
    # The browser sets the text, in its own fonts.
    warnings.filterwarnings("ignore", "Glyph .* missing", module=r"bayespareto\.reporting")
    with _drawing, matplotlib.style.context(["default", settings]), held_back(), io.BytesIO() as buffer:
        figure = Figure(picture.size, layout="constrained")
        picture.draw(ax := figure.subplots())
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        labels = [" ".join(label.replace("\\$", "$").split()) for label in (ax.get_ylabel(), ax.get_xlabel())]
        return base64.b64encode(buffer.getvalue()).decode(), " against ".join(filter(None, labels))


def _table(grid: Grid) -> str:
    def row(cells: list[str], tags: list[str]) -> str:
        sides = [' class="r"' if side == "r" else "" for side in grid.align]
        return (
            "<tr>"
            + "".join(f"<{tag}{side}>{_escaped(cell)}</{tag}>" for cell, tag, side in zip(cells, tags, sides))
            + "</tr>"
        )

    width = len(grid.align)
    caption = f"<caption>{_escaped(grid.caption)}</caption>" if grid.caption else ""
    head = f"<thead>{row(list(grid.header), ['th'] * width)}</thead>" if grid.header else ""
    body = "\n".join(row(list(cells), ["th", *["td"] * width]) for cells in grid.rows)
    classes = {"facts": grid.align == "ll", "answers": grid.is_headline, "small": grid.small}
    kind = f' class="{" ".join(name for name, applies in classes.items() if applies)}"'
    return f'<div class="scroll"><table{kind}>{caption}{head}<tbody>\n{body}\n</tbody></table></div>\n'


def _figure(picture: Picture) -> str:
    caption = _escaped(picture.caption)
    try:
        image, axes = _svg(picture)
    except Exception as error:
        return _block(
            Text(failure_in_words(f'The picture "{picture.caption.partition(".")[0]}"', error), "note")
        )
    return (
        f'<figure><img alt="A chart of {_escaped(axes)}. {caption}" src="data:image/svg+xml;base64,{image}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _block(block: Element) -> str:
    if isinstance(block, Grid):
        return _table(block)
    if isinstance(block, Picture):
        return _figure(block)
    if block.kind == "code":
        return f"<pre><code>{_escaped(block.text)}</code></pre>\n"
    opening = "<strong>Caution.</strong> " if block.kind == "caution" else ""
    return f'<p class="{block.kind}">{opening}{_escaped(block.text)}</p>\n'


def as_html(document: Document) -> str:
    style, title = Path(__file__).with_suffix(".css").read_text(encoding="utf-8"), _escaped(document.title)
    sections = (
        f"<section>{f'<h2>{heading}</h2>' if heading else ''}\n{''.join(map(_block, blocks))}</section>"
        for heading, blocks in document.sections.items()
    )
    return "\n".join([
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">',
        f"<title>{title}</title><style>\n{style}</style></head><body><main><h1>{title}</h1>",
        *sections,
        "</main></body></html>\n",
    ])  # fmt: skip
