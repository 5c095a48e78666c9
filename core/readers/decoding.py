"""From bytes to text, and from typographic characters to the ones parsers know."""

import codecs
import re

from ..support.errors import InputError
from .reading import Context

CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "big5", "cp949", "mac-roman")

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‒‐‑﹣－", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("‘’′", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u2028\u2029\r", "\n")
    | {"…": "...", "，": ",", "；": ";", "．": "."}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
_DIGIT_GROUP = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[\u00a0\u2009\u202f]\d{3})+(?!\d)")


def decode(content: bytes, context: Context) -> str:
    """Return the text of a file, in whichever encoding it was saved."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or context.choices.get("encoding") or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        if isinstance(error, LookupError):
            raise InputError(
                f"{encoding!r:.40} is not an encoding. Try one of: {', '.join(CODE_PAGES)}."
            ) from None
        if encoding:
            raise InputError(
                f"It is not valid {encoding} text, or is cut short. Save it again as UTF-8."
            ) from None
        text = content.decode("cp1252", "replace")
        # Western words have an accent here and there; other scripts are runs of high bytes.
        western = not re.search(rb"[\x80-\xff]{3}", content) and "\ufffd" not in text
        context.guessed_code_page = "western" if western else "other"
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS programs
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise InputError(
            "It is not text, nor a kind of file that holds a plant. Use JSON, .m, .py, CSV, "
            ".xlsx, .mat or .npz."
        )
    return unfenced(text.lstrip("\ufeff"))


def unfenced(text: str) -> str:
    """Return `text` without the Markdown fence that copying code from a page may bring."""
    body = text.strip()
    if len(body) > 6 and body.startswith("```") and body.endswith("```"):
        return re.sub(r"^```[\w ]*", "", body[:-3])
    return text


def ask_code_page(context: Context) -> None:
    """Ask for the encoding, unless the text was Unicode or looked Western European."""
    if context.guessed_code_page == "other":
        context.choose(
            "encoding", "The file is not in Unicode. Which is its code page?", CODE_PAGES
        )


def check_code_page(names: str, context: Context) -> None:
    """Numbers read alike in every code page, so the guess matters only for names."""
    if context.guessed_code_page and not names.isascii():
        ask_code_page(context)
        context.warnings.append(
            "The file is not in Unicode, so its names were read as Western European (cp1252). If "
            "they look wrong, choose another encoding."
        )


def plain_text(text: str) -> str:
    """Return `text` with ASCII minus signs, spaces, quotes and line ends."""
    text = text.replace("\r\n", "\n")
    if text.isascii():
        return text.replace("\r", "\n").replace("\f", " ").replace("\v", " ")
    # A no-break space inside a number groups its digits; it must not split it into two.
    text = _DIGIT_GROUP.sub(lambda number: re.sub(r"\D", "'", number[0]), text)
    return text.translate(_PLAIN)


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 5 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
