"""The language's keywords, read from the grammar so that there is one list."""

import re
from functools import cache

from relc.resources import GRAMMAR


@cache
def _words(ending: str) -> tuple[str, ...]:
    return tuple(re.findall(rf'^\w+\.2: "(\w+)" {ending}$', GRAMMAR.read_text(encoding="utf-8"), re.MULTILINE))


def statement_keywords() -> tuple[str, ...]:
    return _words("_STARTS")


def inner_keywords() -> tuple[str, ...]:
    return _words("_EDGE")
