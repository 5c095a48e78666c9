"""Users' names, made harmless for source code and file names."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

_SYMBOLS = {"·": ".", "²": "^2", "³": "^3", "°": "deg", "±": "+/-", "−": "-", "µ": "u", "\\": "/"}


def ascii_line(text: str) -> str:
    """One line of printable ASCII that cannot end, open or continue a comment in any language."""
    line = "".join(map(_spelled, text))
    # Keep the pairs apart that make a C comment's marks or begin a trigraph.
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line)


def identifier(name: str, default: str = "plant") -> str:
    """Lower-case letters, digits and single underscores; short enough for C and MATLAB."""
    words = re.findall("[a-z0-9]+", re.sub(r"<U\+\w+>", " ", ascii_line(name)).lower())
    return "_".join(words)[:24].rstrip("_") or default


def comment(lines: Iterable[str], mark: str) -> str:
    """Wrap lines of prose as comments that start with `mark`; indented ones stay indented."""
    wrapped = []
    for line in map(ascii_line, lines):
        indent = " " * (4 if line.startswith(" ") else 0)
        parts = textwrap.wrap(line, 92, subsequent_indent=indent, break_on_hyphens=False)
        wrapped += parts or [""]
    return "\n".join(f"{mark} {line}".rstrip() for line in wrapped)


def _spelled(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if not character.isprintable():
        return " "
    if character.isascii():
        return character
    parts = [c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c)]
    if parts != [character]:
        return "".join(map(_spelled, parts))
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return f"<U+{ord(character):04X}>"
