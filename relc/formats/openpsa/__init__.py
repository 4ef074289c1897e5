"""Open-PSA Model Exchange Format files as `.rel` text."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from relc.diagnostics import Diagnostic, ModelError, refusal
from relc.formats.openpsa.definitions import collect
from relc.formats.openpsa.document import Problems, read_document
from relc.formats.openpsa.references import link
from relc.formats.openpsa.writer import write

__all__ = ["Converted", "convert"]


class Converted(NamedTuple):
    text: str
    warnings: tuple[Diagnostic, ...]


def convert(paths: Sequence[Path]) -> Converted:
    """The one model that these files define together. A `ModelError` lists all that is wrong with it."""
    if not paths:
        raise refusal("file", "there is no Open-PSA file to import")
    roots, unreadable = [], list[Diagnostic]()
    for path in paths:
        try:
            roots.append(read_document(path))
        except ModelError as error:
            unreadable += error.diagnostics
    # Without one of the files, every reference into it would be reported too.
    if unreadable:
        raise ModelError(*unreadable)
    problems = Problems()
    model = collect(roots, problems)
    text = write(model, link(model, problems), problems)
    problems.raise_errors(roots)
    return Converted(text, tuple(problems.warnings))
