"""Shorthand for the tests of the table readers."""

import pytest

from relc.diagnostics import ModelError
from relc.formats.tables import Options, read_series


def series(folder, content, column="T", time=None, unit_hours=None, **options):
    path = folder / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_series(path, column, time, Options(**options), unit_hours)


def problem(read, *arguments, **options):
    """The one diagnostic of a refused read, as `code: message | hint`."""
    with pytest.raises(ModelError) as caught:
        read(*arguments, **options)
    (found,) = caught.value.diagnostics
    assert found.span is None
    return f"{found.code}: {found.message} | {found.hint}"
