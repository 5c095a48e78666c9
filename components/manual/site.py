"""Turns the Markdown into pages. A page has its source's path, so the same links work in both."""

import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from urllib.parse import unquote, urlsplit

from jinja2 import Environment
from markdown_it import MarkdownIt
from markdown_it.token import Token
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from . import reference

ROOT = Path(__file__).resolve().parents[2]
HOME = "index.html"
REFERENCE = "docs/reference.html"
_SOURCES = ("*.md", "docs/**/*", "examples/**/*")
_CONTENTS = "\n## Manual\n"  # the README's table under this heading is also the site's menu


@dataclass(frozen=True)
class Page:
    """`anchors` has each heading's id, and `links` each address as the source wrote it."""

    title: str
    body: str
    anchors: frozenset[str]
    links: tuple[str, ...]


class Site:
    """The manual under `root`. Each page is rendered when it is first asked for."""

    def __init__(self, root: Path = ROOT) -> None:
        self._root = root
        self._pages: dict[str, Page] = {}
        self._parser = MarkdownIt("commonmark", {"html": False, "highlight": _coloured})
        self._parser.enable("table")

    @cached_property
    def files(self) -> dict[str, Path]:
        """The source of each path on the site."""
        found = (path for pattern in _SOURCES for path in sorted(self._root.glob(pattern)))
        return {
            _published(path.relative_to(self._root).as_posix()): path
            for path in found
            if path.is_file() and path.suffix != ".pyc"
        }

    def content(self, path: str) -> bytes:
        """What is served at one of the `files`."""
        if self.files[path].suffix != ".md":
            return self.files[path].read_bytes()
        up = "../" * path.count("/")
        template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
        frame = Environment(autoescape=True).from_string(template)
        return frame.render(page=self.page(path), here=path, up=up, menu=self.menu).encode()

    def page(self, path: str) -> Page:
        if path not in self._pages:
            self._pages[path] = self._rendered(path)
        return self._pages[path]

    @cached_property
    def menu(self) -> dict[str, dict[str, str]]:
        """For each row of the README's contents, its pages' paths and titles."""
        table = self.files[HOME].read_text(encoding="utf-8").partition(_CONTENTS)[2]
        return {
            group: {path: self._title(path) for path in paths}
            for group, cell in re.findall(r"^\| (.+?) \| (.+) \|$", table, re.MULTILINE)
            if (paths := [p for p in self._pages_in(cell) if p in self.files])
        }

    def broken_links(self) -> Iterator[str]:
        """Say which links lead to no file, or to no heading."""
        for path, source in self.files.items():
            for link in self.page(path).links if source.suffix == ".md" else ():
                if not self.has(link, path):
                    yield f"{source.relative_to(self._root).as_posix()} links to {link}"

    def has(self, link: str, start: str = HOME) -> bool:
        """Whether a link on the page `start` leads somewhere. Other sites are taken on trust."""
        address = urlsplit(link)
        if address.scheme:
            return True
        target = _target(link, start)
        if target not in self.files:
            return (self._root / posixpath.dirname(start) / unquote(address.path)).exists()
        if self.files[target].suffix == ".md" and address.fragment:
            return unquote(address.fragment) in self.page(target).anchors
        return True

    def write(self, folder: Path) -> None:
        for path in self.files:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(self.content(path))

    def _pages_in(self, text: str) -> list[str]:
        return [_published(path) for path in re.findall(r"\]\(([^)#]+\.md)", text)]

    def _title(self, path: str) -> str:
        return self.files[path].read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")

    def _rendered(self, path: str) -> Page:
        text = self.files[path].read_text(encoding="utf-8")
        if path == REFERENCE:
            text = reference.markdown(text)
        tokens = self._parser.parse(text)
        anchors = _name_headings(tokens)
        links = [link for token in tokens for link in self._relink(token.children or [], path)]
        body = self._parser.renderer.render(tokens, self._parser.options, {})
        body = body.replace("<pre>", '<pre tabindex="0">')  # so that a keyboard can scroll it
        return Page(self._title(path), body, anchors, tuple(links))

    def _relink(self, tokens: list[Token], start: str) -> Iterator[str]:
        """Point links at pages, and yield them as they were. One to source code becomes text."""
        for token in tokens:
            if token.type == "image":
                yield str(token.attrs["src"])
            elif token.type == "link_open":
                yield (link := str(token.attrs["href"]))
                address = urlsplit(link)
                if address.scheme or not address.path:
                    continue
                if _target(link, start) in self.files:
                    token.attrs["href"] = address._replace(path=_published(address.path)).geturl()
                else:
                    del token.attrs["href"]


def _published(path: str) -> str:
    return re.sub(r"\.md$", ".html", re.sub(r"README\.md$", HOME, path))


def _target(link: str, start: str) -> str:
    path = unquote(urlsplit(link).path)
    joined = posixpath.normpath(posixpath.join(posixpath.dirname(start), path))
    return _published(joined) if path else start


def _name_headings(tokens: list[Token]) -> frozenset[str]:
    """Give each heading the id that GitHub gives it."""
    seen: Counter[str] = Counter()
    names = set()
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            words = "".join(part.content for part in tokens[place + 1].children or ())
            slug = re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")
            token.attrs["id"] = name = f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
            names.add(name)
    return frozenset(names)


def _coloured(code: str, language: str, _: str) -> str:
    if language == "sh":  # so that a long line never wraps inside a flag
        return re.sub(r"\S+", r'<span class="word">\g<0></span>', escape(code))
    if language not in ("python", "c", "matlab", "json"):
        return ""
    return str(highlight(code, get_lexer_by_name(language), HtmlFormatter(nowrap=True)))
