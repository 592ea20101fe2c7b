"""A document as one HTML page, which holds its pictures and asks nothing of the network."""

import base64
import html
import io
import warnings
from pathlib import Path
from typing import Any

from ..display import printable
from ..notices import BayesParetoWarning
from .document import Block, Document, Grid, Picture

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _svg(picture: Picture) -> str:
    import matplotlib.style
    from matplotlib.figure import Figure

    settings: Any = {
        "svg.hashsalt": "bayespareto",
        "svg.fonttype": "none",
        "font.size": 10.5,
        "text.usetex": False,
        "text.parse_math": True,
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings(), io.BytesIO() as buffer:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
        warnings.simplefilter("ignore", BayesParetoWarning)  # the findings have them already
        figure = Figure(picture.size, layout="constrained")
        picture.draw(figure.subplots())
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        return base64.b64encode(buffer.getvalue()).decode()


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
    kind = ' class="facts"' if grid.align == "ll" else ""
    return f'<div class="scroll"><table{kind}>{caption}{head}<tbody>\n{body}\n</tbody></table></div>\n'


def _block(block: Block) -> str:
    if isinstance(block, Grid):
        return _table(block)
    if isinstance(block, Picture):
        caption = _escaped(block.caption)
        return (
            f'<figure><img alt="{caption}" '
            f'src="data:image/svg+xml;base64,{_svg(block)}"><figcaption>{caption}</figcaption></figure>'
        )
    if block.kind == "code":
        return f"<pre><code>{_escaped(block.text)}</code></pre>\n"
    opening = "<strong>Caution.</strong> " if block.kind == "caution" else ""
    return f'<p class="{block.kind}">{opening}{_escaped(block.text)}</p>\n'


def as_html(document: Document) -> str:
    style, title = Path(__file__).with_suffix(".css").read_text(encoding="utf-8"), _escaped(document.title)
    sections = (
        f"<section><h2>{heading}</h2>\n{''.join(map(_block, blocks))}</section>"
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
