"""What a header says: a signal's name, its unit, and whether it is the time or one of two tests."""

import re
import unicodedata

from .units import is_known, seconds_in

_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[{] *(?:in )?([^()\[\]{}]{0,30}?) *[)\]}]")
_SUFFIX = re.compile(r"[ _]in[ _]| ?[/,] ?|[ _.-]|(?<=[a-z])(?=[A-Z][A-Za-z])")
_TIME = re.compile(
    r"(?:(?:elapsed|sim|simulation|run|rel|relative|abs|absolute|unix|epoch|host|pc|system|date|log)?"
    r"(?:time|timestamp)s?(?:elapsed|utc)?|t|tout|elapsed|uptime|epoch|clock|stamp"
    r"|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間|시간)\d?"
)
_COUNTERS = ("millis", "micros", "ms", "us", "s", "sec", "secs", "min", "minutes", "hours")
_TO_FIT = "est|estimation|id|ident|identification|train|training|fit"
_TO_VALIDATE = "val|vad|valid|validation|test"
_ROLE = re.compile(
    rf"(.+?)(?:[ _.-]|(?<=[a-z\d])(?=[A-Z]))((?i:{_TO_FIT}|{_TO_VALIDATE}))",
)


def plain_name(name: str) -> str:
    """A name without case or punctuation. A prime is kept, as the word 'dot'."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("'", "dot")
    return "".join(filter(str.isalnum, name))


def split_header(header: str) -> tuple[str, str]:
    """'speed (m/s)', 'speed / m/s' or 'speed_rpm' as a name and a unit."""
    header = header.translate(_BRACKETS).strip().rstrip(":=").strip()[:200]
    if (match := _BRACKETED.fullmatch(header)) and match[1]:
        is_index = re.fullmatch(r"\d+|[tk]", match[2]) and match[2] != "1"
        is_index = is_index or re.search(r"\S[(\[]1[)\]]$", header)
        return (header, "") if is_index else (match[1], match[2])
    for mark in _SUFFIX.finditer(header, 1):
        name, unit = header[: mark.start()], header[mark.end() :]
        unit = re.sub(r"_(?:per_)?(?=s(?:ec)?\d?$)", "/", unit)
        if not mark[0]:
            unit = unit.lower()
        # One letter is more often a subscript, as in T_h or motor_A, than a unit.
        is_clear = len(unit) > 1 or unit in ("%", "°") or mark[0].strip() in ("/", ",", "in")
        is_clear = (is_clear or (unit == "s" and is_time_name(name))) and unit not in ("in", "min")
        if is_time_name(name) and len(name) > 1 and seconds_in(unit):
            return name, unit
        if is_clear and is_known(unit) and not re.fullmatch(r"\w\d|\d|-", unit):
            return name, unit
    return header, ""


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(plain_name(name)) or unit_in_name(name))


def unit_in_name(name: str) -> str:
    """The unit of a time column that is headed by nothing else, such as 'millis()'."""
    word = plain_name(name)
    return word if word in _COUNTERS or (word.endswith("seconds") and seconds_in(word)) else ""


def split_role(name: str) -> tuple[str, str]:
    """'uEst' or 'Y_val' as a signal and the test that it belongs to."""
    match = _ROLE.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def is_held_out(piece: str) -> bool:
    return any(
        re.fullmatch(_TO_VALIDATE.replace("|test", ""), x) for x in piece.lower().split()
    ) or (piece.lower() == "test")
