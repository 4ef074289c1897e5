"""Copy the runtime files that a piece of emitted code needs."""

from __future__ import annotations

import marshal
import os
import re
import sys
import zlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from relc import runtime
from relc.ir.graphs import post_order

_FOLDER = Path(runtime.__file__).parent
_OWN_IMPORT = re.compile(r"^from (?:relc\.runtime\.(\w+)|__future__) import (?:\([^)]*\)|.*)\n", re.MULTILINE)
_DEFINED = re.compile(r"^(?:def |class )(\w+)", re.MULTILINE)
FUTURE = "from __future__ import annotations\n"


class Section(NamedTuple):
    name: str
    text: str
    needs: tuple[str, ...]


@cache
def sections() -> dict[str, Section]:
    found = {}
    for path in sorted(_FOLDER.glob("[!_]*.py")):
        text = path.read_text(encoding="utf-8")
        needs = tuple(filter(None, _OWN_IMPORT.findall(text)))
        found[path.stem] = Section(path.stem, _OWN_IMPORT.sub("", text), needs)
    return found


@cache
def homes() -> dict[str, str]:
    """The file that defines each kernel."""
    return {name: section.name for section in sections().values() for name in _DEFINED.findall(section.text)}


def sections_for(kernels: Iterable[str]) -> list[Section]:
    wanted = sorted({homes()[name] for name in kernels if name in homes()})
    return [sections()[name] for name in post_order(wanted, lambda name: sections()[name].needs)]


@cache
def compiled(section: Section) -> CodeType:
    """Compiling the runtime is much of a small run, so its code is kept with this package's bytecode."""
    stamp = zlib.crc32(section.text.encode()).to_bytes(4, "big")
    path = _FOLDER / "__pycache__" / f"{section.name}.{sys.implementation.cache_tag}.section"
    try:
        saved = path.read_bytes()
        if saved[:4] == stamp:
            code: CodeType = marshal.loads(saved[4:])
            return code
    except (OSError, EOFError, ValueError):
        pass
    code = compile(FUTURE + section.text, f"<relc runtime: {section.name}>", "exec")
    try:
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(stamp + marshal.dumps(code))
        draft.replace(path)
    except OSError:
        pass
    return code
