"""Sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from relc.analysis import sweeps
from relc.driver import Compilation


def sweep(
    compilation: Compilation, grid: Mapping[str, Sequence[Any]], jobs: int, scheduler: str | None
) -> Iterator[sweeps.Row]:
    yield from sweeps.Sweeper(compilation).rows(list(sweeps.cases(grid)))
