"""The text form of a model: declarations, parameters and equations, one to a line."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .definition import Definition, Quantity, Statement, checked_name, checked_quantity
from .graph import constant
from .settings import Ends, ends_of, unconverted, value_and_unit, with_unit
from .syntax import CONSTANTS, MAX_CHARACTERS, NAME, fault, normalised, parse_expression, suggestion
from .units import is_scaled, is_unit, split_unit, words

MAX_LINES = 2000

_SECTIONS = {
    "name": "name",
    "states": "states state",
    "inputs": "inputs input",
    "outputs": "outputs output",
    "equations": "equations parameters parameter helpers constants",
    "held": "at hold held operating_point",
    "guess": "guess",
    "valid": "valid",
    "x0": "x0 start",
    "input_ranges": "limits ranges input_ranges",
    "watched": "watch watched",
}
_KEYWORDS = {word: section for section, spelled in _SECTIONS.items() for word in spelled.split()}
_KEYWORD = re.compile(r"([^\W\d][\w ]{0,30}+)(?::(?!=)|=\s*+(?=\[))")
_COMMENT = re.compile(r"#|%|//")
_PERCENT = re.compile(r"(?<![\w.])(?:[\d.]++(?:[eE][-+]?\d++)?+)(?:\s?%(?=\s*+(?:$|#|//))|%(?!%))")


@dataclass
class Page:
    """A text's model, what it says of the plant besides (`settings`), and doubts in reading it."""

    definition: Definition = field(default_factory=Definition)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Bracket(NamedTuple):
    """Square brackets that were taken as the `unit` of a `value`."""

    line: int
    value: str
    unit: str


def read_text(text: str) -> Page:
    if len(text) > MAX_CHARACTERS or len(text.splitlines()) > MAX_LINES:
        raise fault(
            0,
            f"The equations are past the limit of {MAX_CHARACTERS:,} characters or {MAX_LINES:,} "
            "lines. Reduce the model.",
        )
    page, bare_units, brackets = Page(), dict[str, int](), list[_Bracket]()
    for line, code, comment in _joined_lines(text):
        keyword = _KEYWORD.match(code)
        word = keyword[1].strip().lower().replace(" ", "_") if keyword else ""
        if keyword and word in _KEYWORDS:
            code = code[keyword.end() :].strip()
            if _KEYWORDS[word] != "equations":
                _declare(page, _KEYWORDS[word], code, line)
                continue
        elif keyword and keyword[0].endswith(":"):
            raise fault(
                line,
                f"{keyword[1]} is not a heading.{suggestion(word, list(_KEYWORDS))} There are: "
                "name, states, inputs, outputs, at, guess, valid, x0, limits and watch. Start a "
                "comment with #.",
            )
        pieces = _pieces(code.replace(":=", "="), rf";|,(?=\s*+{NAME}'*+\s*+=)")
        if comment and not pieces:
            page.definition.statements.append(Statement(line, "", comment))
        for place, piece in enumerate(pieces, 1):
            _state(page, Statement(line, piece, comment * (place == len(pieces))), bare_units)
            value, unit, marked = split_unit(piece.partition("=")[2])
            brackets += [_Bracket(line, value, unit)] * marked
    _doubt_brackets(page.definition, brackets)
    _doubt_units(page, bare_units)
    return page


def write_text(definition: Definition, labels: Mapping[str, str] | None = None) -> str:
    """The text that `read_text` turns into `definition`; `labels` comment on the parameters."""

    def labelled(text: str, name: str) -> str:
        return f"{text} [{unit}]" if (unit := _plain(definition.units.get(name, ""))) else text

    def listed(heading: str, names: list[str], known: list[str]) -> str:
        items = (name if name in known else labelled(name, name) for name in names)
        return f"{heading}: {', '.join(items)}"

    signals = [listed("states", definition.states, []), listed("inputs", definition.inputs, [])]
    if definition.outputs and definition.outputs != definition.states:
        signals.append(listed("outputs", definition.outputs, definition.states))
    parameters = {k: labelled(f"{k} = {_typed(v)}", k) for k, v in definition.parameters.items()}
    if labels:
        width = max(map(len, parameters.values()))
        parameters = {k: f"{text:{width}}  # {labels[k]}" for k, text in parameters.items()}
    point = [
        f"{heading}: {', '.join(f'{name} = {_typed(value)}' for name, value in values.items())}"
        for heading, values in (("at", definition.held), ("guess", definition.guess))
        if values
    ]
    for name, (low, high) in definition.valid.items():
        chain = [_typed(end) for end in (low, name, high) if end is not None]
        point.append(f"valid: {' < '.join(chain)}")
    blocks = (signals, list(parameters.values()), list(map(str, definition.statements)), point)
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _typed(value: Quantity) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")


def _plain(unit: str) -> str:
    return " ".join(re.sub(r"[\[\]]", " ", unit).split())


def _joined_lines(text: str) -> Iterator[Statement]:
    """Lines, with those that a sign or '...' carries over joined up."""
    pending: Statement | None = None
    for line, content in enumerate(text.lstrip("\ufeff").splitlines(), 1):
        masked = re.sub(r"\[[^\[\]]*+\]", lambda unit: "_" * len(unit[0]), content)  # as in [%]
        for percent in _PERCENT.finditer(masked):
            if _COMMENT.search(masked, 0, percent.start()):
                break
            if re.match(r"\s*+[^\W_]", masked[percent.end() :]):
                raise fault(
                    line,
                    f"In {percent[0]:.30}, the % could mean percent or start a comment. Start the "
                    "comment with #.",
                )
            masked = masked[: percent.end() - 1] + "_" + masked[percent.end() :]
        start = mark.start() if (mark := _COMMENT.search(masked)) else len(content)
        code, comment = content[:start].strip(), content[start:].strip()
        if pending and pending.code and code:
            equation_follows = "=" in code and "=" in pending.code and pending.code[-1] in "+-−*/=,"
            ends_open = re.search(r"(?:[-−+*/=,(\\…]|\.\.\.)$", pending.code[-3:])
            starts_open = code[0] in "+-−*/)=" and "=" not in code[1:]
            if (ends_open and not equation_follows and not _KEYWORD.match(code)) or starts_open:
                before = pending.code.removesuffix("...").rstrip("\\… ")
                pending = Statement(pending.line, f"{before} {code}", comment or pending.comment)
                continue
        if pending:
            yield pending
        pending = Statement(line, code, comment) if code or comment else None
    if pending:
        yield pending


def _pieces(text: str, separator: str = "[,;]") -> list[str]:
    """Split where `separator` stands outside all brackets."""
    pieces, depth, start = [], 0, 0
    for mark in re.finditer(rf"[(\[]|[)\]]|{separator}", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if depth <= 0 and mark[0] not in "()[]":
            pieces.append(text[start : mark.start()])
            start = mark.end()
    return [piece.strip(" \t,") for piece in (*pieces, text[start:]) if piece.strip(" \t,")]


def _state(page: Page, statement: Statement, bare_units: dict[str, int]) -> None:
    """Take in a parameter, a helper or an equation."""
    definition, line = page.definition, statement.line
    left, _, right = statement.code.partition("=")
    name, (value, unit, marked) = normalised(left), split_unit(right)
    if not value or not re.fullmatch(NAME, name):
        code = f"{left}= {value}" if marked else statement.code
        definition.statements.append(statement._replace(code=code))
        return
    name = checked_name(name, "the equations", line)
    if unit:
        definition.units[name] = unit
    if any(used.text not in CONSTANTS for used in parse_expression(value, line).names()):
        definition.statements.append(statement._replace(code=f"{left.strip()} = {value}"))
        return
    if name in definition.parameters:
        first = definition.line("parameters", name)
        raise fault(line, f"{name} already has a value, on line {first}. Keep one.")
    definition.parameters[name] = constant(value, {}, line)
    definition.lines["parameters", name] = line
    if unit and not marked:
        bare_units[name] = line


def _declare(page: Page, section: str, text: str, line: int) -> None:
    definition = page.definition
    if section == "name":
        page.settings["name"] = text
        return
    if text[:1] == "[" and text.rstrip(";")[-1] == "]":
        text = text.rstrip(";")[1:-1]
    items = _pieces(text)
    if section in ("x0", "input_ranges") and "=" not in text:
        if ":" in text:
            raise fault(line, f"Say whose limit {text!r:.40} is, as in limits: duty = 0:1.")
        unit = value_and_unit(text)[1]
        is_one = unit and unit not in definition.parameters and len(text.split()) < 3
        if len(items) == 1 and not is_one and not re.search(r"[-+*/^]\s|\s[*/^]", text):
            items = re.split(r"\s++(?!deg\b|rad\b)", text)
        page.settings[section] = [_quantity(item, section, line) for item in items]
        definition.lines[section, ""] = line
    elif section in ("states", "inputs", "outputs", "watched"):
        names = page.settings.setdefault(section, []) if section == "watched" else None
        for item in items:
            name, unit = _signal(item, section, line)
            (getattr(definition, section) if names is None else names).append(name)
            definition.lines[section, name] = line
            if unit:
                definition.units[name] = unit
    else:
        for item in items:
            _assign(page, section, item, line)


def _signal(item: str, section: str, line: int) -> tuple[str, str]:
    parts = re.fullmatch(r"([^\[(]++)[\[(](.*)[\])]", item)
    name, unit = (parts[1].strip(), parts[2].strip()) if parts else (item, "")
    if len(name) > 2 and name[0] == name[-1] in "'\"":
        name = name[1:-1]
    if " " in name and all(re.fullmatch(rf"{NAME}'*", word) for word in name.split()):
        raise fault(line, f"Put commas between the names in {name!r:.60}, and units in [brackets].")
    return checked_name(name, section, line), unit


def _assign(page: Page, section: str, item: str, line: int) -> None:
    definition = page.definition
    value: Any
    if section == "valid":
        name, value = _range(item, definition, line)
    else:
        left, equals, right = item.partition("=")
        if not equals:
            raise fault(
                line,
                f"{item!r:.40} must be a name and a value, such as x = 0.5, with a decimal point.",
            )
        if section == "input_ranges" and ":" in right:
            section, name = "limits", checked_name(left, "limits", line)
            value = limit_ends(right, name, line)
        else:
            name = checked_name(left, section, line)
            value = _quantity(right, name, line)
    is_setting = section in ("x0", "input_ranges", "limits")
    values = page.settings.setdefault(section, {}) if is_setting else getattr(definition, section)
    if not isinstance(values, dict) or name in values:
        raise fault(line, f"{name} is given twice under this heading. Keep one.")
    values[name] = value
    definition.lines[section, name] = line


def _quantity(text: str, name: str, line: int) -> Quantity:
    value, unit = value_and_unit(text)
    parse_expression(value, line)
    return checked_quantity(with_unit(value, unit), name)


def limit_ends(text: str, name: str, line: int = 0) -> Ends:
    """Read 'low:high', where either may be blank."""
    low, _, high = text.partition(":")
    if text.count(":") != 1 or (ends := ends_of(low, high, name)) == (None, None):
        raise fault(
            line,
            f"The limit of {name:.60} must be low:high, such as 0:1, or 0: for one end alone; "
            f"found {text.strip()!r:.40}.",
        )
    return ends


def _range(item: str, definition: Definition, line: int) -> tuple[str, Any]:
    """Read 'low < name < high', or one half of it, in either direction."""
    rising, falling = (re.split(sign, item) for sign in ("<=?|≤", ">=?|≥"))
    parts = [part.strip() for part in (rising if len(falling) == 1 else falling[::-1])]
    if len(parts) == 2:
        first = normalised(parts[0])
        named_first = re.fullmatch(rf"{NAME}'*", first) and not (
            first in definition.parameters or first in CONSTANTS
        )
        parts = ["", *parts] if named_first else [*parts, ""]
    if len(parts) != 3 or min(len(rising), len(falling)) > 1:
        raise fault(line, f"{item!r:.40} must be a range, such as -pi/2 < angle < pi/2 or gap > 0.")
    name = checked_name(parts[1], "valid", line)
    ends = list(ends_of(parts[0], parts[2], name))
    for side, end in enumerate(definition.valid.pop(name, ())):
        ends[side] = end if ends[side] is None else ends[side]
    return name, tuple(ends)


def _doubt_units(page: Page, bare_units: Mapping[str, int]) -> None:
    definition = page.definition
    for name in definition.parameters:
        unit, line = definition.units.get(name, ""), definition.line("parameters", name)
        if name in bare_units and set(words(unit)) <= definition.parameters.keys() - {name}:
            doubt = f"{unit} after the number could be a unit or a factor."
            remedy = f"Write [{unit}] for the unit, or put * before it for a product."
            if "*" in unit:
                raise fault(line, f"{doubt} {remedy}")
            page.notes.append(f"Line {line}: {doubt} It was taken as a unit. {remedy}")
        if is_scaled(unit):
            page.warnings.append(unconverted(name, unit, line))


def _doubt_brackets(definition: Definition, brackets: list[_Bracket]) -> None:
    """Refuse a bracket that may be a factor, as in 2 [T - Ta], rather than drop it as a unit."""
    code = " ".join(statement.code for statement in definition.statements) if brackets else ""
    used = {*re.findall(NAME, normalised(code)), *definition.parameters}
    for line, value, unit in brackets:
        names = {*re.findall(NAME, normalised(unit))}
        is_constant = not {*re.findall(rf"\b{NAME}", normalised(value))} & used
        is_sum = bool(re.search(r"[\w)] *+\+|[\w)] ++-", normalised(unit)))
        is_known = is_unit(unit) and (is_constant or names <= definition.parameters.keys())
        is_label = is_known or (is_constant and len(names) == 1)
        if is_sum or (names and names <= used and not is_label):
            raise fault(
                line,
                f"[{unit:.40}] could be a unit or a factor. For a product, write *({unit:.40}); "
                "for a unit, put it in a comment.",
            )
