"""Equations as MathML, term for term as they were written."""

import re
import unicodedata
from contextlib import suppress
from html import escape

from ..support.errors import InputError
from .syntax import Tree, parse_equation
from .text_format import read_text

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {name.capitalize(): letter.upper() for name, letter in _GREEK.items()}
_DOTS = {1: "˙", 2: "¨"}
_TIMES = '<mo lspace="0.1em" rspace="0.1em">·</mo>'
_GAP = '<mspace width="0.17em"></mspace>'


def typeset(text: str) -> list[str]:
    """Typeset a model's equations as MathML.

    Parameters
    ----------
    text : str
        The model, as it is written in an equations file.

    Returns
    -------
    list of str
        A `<math>` element for each equation and helper that can be read. Names are escaped, so
        these are safe to put in a page.
    """
    try:
        statements = read_text(text).definition.statements
    except InputError:
        return []
    found = []
    for statement in statements:
        with suppress(InputError):
            left, right = parse_equation(statement.code, statement.line)
            # Terms are children of the element itself, so that a style can wrap them.
            terms = [*_terms(left), *_terms(right, '<mo form="infix">=</mo>')]
            found.append(f'<math displaystyle="true">{"".join(terms)}</math>')
    return found


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def _fenced(inside: str, left: str = "(", right: str = ")") -> str:
    tag = '<mo stretchy="true">' if "<mfrac>" in inside else '<mo stretchy="false">'
    return _row(f"{tag}{left}</mo>", inside, f"{tag}{right}</mo>")


def _terms(tree: Tree, before: str = "") -> list[str]:
    if tree.kind != "sum":
        return [_row(before, _markup(tree))]
    terms = []
    for place, (sign, part) in enumerate(zip(tree.text, tree.parts, strict=True)):
        symbol = "−" if sign == "-" else "+"
        if place:
            lead = f'<mo form="infix">{symbol}</mo>'
        else:
            lead = before
            lead += '<mo form="prefix">−</mo>' * (sign == "-")
        terms.append(_row(lead, _factor(part)))
    return terms


def _bare(tree: Tree) -> str:
    """Without its brackets, where a bar or a raised position already groups it."""
    return _markup(tree.parts[0] if tree.kind == "group" else tree)


def _factor(tree: Tree) -> str:
    return _fenced(_markup(tree)) if tree.kind == "sum" else _markup(tree)


def _markup(tree: Tree) -> str:
    parts = tree.parts
    match tree.kind:
        case "number":
            digits, _, power = tree.text.lower().partition("e")
            if not power:
                return f"<mn>{digits}</mn>"
            power = re.sub(r"^\+?(-?)0*(?=\d)", r"\1", power).replace("-", "−")
            return _row(f"<mn>{digits}</mn><mo>×</mo><msup><mn>10</mn><mn>{power}</mn></msup>")
        case "name":
            return _name(tree.text, tree.order)
        case "sum":
            return _row(*_terms(tree))
        case "product":
            return _product(tree)
        case "power":
            return f"<msup>{_markup(parts[0])}{_bare(parts[1])}</msup>"
        case "degrees" | "percent":
            return _row(_markup(parts[0]), f"<mi>{'°' if tree.kind == 'degrees' else '%'}</mi>")
        case "group":
            return _fenced(_markup(parts[0]))
    inside = '<mo separator="true">,</mo>'.join(map(_markup, parts))
    if tree.text == "sqrt":
        return f"<msqrt>{inside}</msqrt>"
    if tree.text == "abs":
        return _fenced(inside, "|", "|")
    return _row(f"<mi>{tree.text}</mi>", _fenced(inside))


def _product(tree: Tree) -> str:
    above, below = (
        [part for sign, part in zip(tree.text, tree.parts, strict=True) if sign == wanted]
        for wanted in "*/"
    )
    if not below:
        return _factors(above)
    top, bottom = (_bare(side[0]) if len(side) == 1 else _factors(side) for side in (above, below))
    return f"<mfrac>{top}{bottom}</mfrac>"


def _factors(parts: list[Tree]) -> str:
    """Side by side, with a dot wherever a word or a number would run into its neighbour."""
    pieces: list[str] = []
    wordy = False
    for part in parts:
        base = part.parts[0] if part.kind in ("power", "degrees", "percent") else part
        word = base.kind == "name" and len(_symbol(base.text)[0]) > 1
        if pieces:
            dotted = wordy or word or base.kind == "number"
            pieces.append(_TIMES if dotted else _GAP)
        pieces.append(_factor(part))
        wordy = word
    return _row(*pieces)


def _symbol(name: str) -> tuple[str, str]:
    """A letter and its subscript, for names like x1, m_cart and theta_2; else the whole word."""
    parts = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))?", name)
    if parts and len(letter := _GREEK.get(parts[1], parts[1])) == 1:
        return letter, parts[2] or parts[3] or ""
    return name, ""


def _name(name: str, order: int) -> str:
    letter, subscript = _symbol(name)
    markup = f"<mi>{escape(letter)}</mi>"
    dotted = len(letter) == 1 and order in _DOTS
    if dotted:
        markup = f'<mover accent="true">{markup}<mo>{_DOTS[order]}</mo></mover>'
    if subscript:
        tag = "mn" if subscript.isdigit() else "mi"
        markup = f"<msub>{markup}<{tag}>{escape(_GREEK.get(subscript, subscript))}</{tag}></msub>"
    return _row(markup, f"<mtext>{'′' * order}</mtext>") if order and not dotted else markup
