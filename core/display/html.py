"""Headings, sentences and tables, which take their colours from the page around them."""

from collections.abc import Iterable, Sequence
from html import escape

_CELL = "padding:2px 10px;text-align:right;white-space:nowrap"


def text(value: object) -> str:
    """Escape for HTML. A dollar sign stands alone, or a notebook would typeset between two."""
    return escape(str(value)).replace("$", "<span>$</span>")


def number(value: float | None, missing: str = "–") -> str:
    return missing if value is None else f"{value + 0.0:.4g}"


def block(title: str, parts: Iterable[str]) -> str:
    return f"<div><p><strong>{text(title)}</strong></p>{''.join(parts)}</div>"


def sentences(lines: Iterable[str]) -> str:
    return "".join(f'<p style="max-width:48em">{text(line)}</p>' for line in lines)


def side_by_side(parts: Iterable[str]) -> str:
    style = "display:flex;flex-wrap:wrap;gap:8px 28px;align-items:flex-start;margin:8px 0"
    return f'<div style="{style}">{"".join(parts)}</div>'


def table(head: Sequence[str], rows: Iterable[Sequence[str]], marked: int | None = None) -> str:
    """The first cell of each row names it, and the `marked` row is in bold."""
    rule = "border-bottom:1px solid #8888"
    lines = ["".join(f'<th scope="col" style="{_CELL};{rule}">{text(x)}</th>' for x in head)]
    for i, (name, *cells) in enumerate(rows):
        style = f"{_CELL};font-weight:" + ("bold;background:#8883" if i == marked else "normal")
        lines.append(
            f'<th scope="row" style="{style}">{text(name)}</th>'
            + "".join(f'<td style="{style}">{text(cell)}</td>' for cell in cells)
        )
    first, *others = (f"<tr>{line}</tr>" for line in lines)
    return (
        '<div style="max-width:100%;overflow-x:auto"><table style="border-collapse:collapse;'
        f'font-variant-numeric:tabular-nums"><thead>{first}</thead>'
        f"<tbody>{''.join(others)}</tbody></table></div>"
    )
