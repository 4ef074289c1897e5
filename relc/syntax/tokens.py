"""A scanner that accepts any text and keeps comments, for the formatter and the editors."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from relc.resources import GRAMMAR


def _terminal(name: str) -> str:
    """The grammar's own pattern, without capturing groups."""
    (pattern,) = re.findall(rf"^{name}: /(.*)/$", GRAMMAR.read_text(encoding="utf-8"), re.MULTILINE)
    return re.sub(r"(?<!\\)\((?!\?)", "(?:", pattern)


NAME, NUMBER = _terminal("NAME"), _terminal("NUMBER")
CLOSERS = {"(": ")", "[": "]", "{": "}"}

_TOKEN = re.compile(
    rf'(?P<newline>\n)|(?P<comment>#.*)|(?P<string>"(?:[^"\\\n]|\\.)*"?)|(?P<name>{NAME})|(?P<number>{NUMBER})'
    r"|(?P<mark>\.\.|->|--|[<>=!]=|\S)"
)


class Token(NamedTuple):
    kind: str  # newline, comment, string, name, number or mark
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def scan(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    for found in _TOKEN.finditer(text, start, len(text) if end is None else end):
        yield Token(found.lastgroup or "", found[0], found.start())
