"""Signals and life-test results from CSV, Excel and weather files.

A message names the file, the line and the cause. It has no span: the caller adds the model's call.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from relc.diagnostics import refusal
from relc.formats.tabular.gaps import fill, mark_missing
from relc.formats.tabular.layout import open_table
from relc.formats.tabular.numbers import Numbers, read_numbers
from relc.formats.tabular.options import Options
from relc.formats.tabular.spacing import stepped, timed
from relc.formats.tabular.statuses import read_censored
from relc.formats.tabular.table import Table
from relc.formats.tabular.units import HOURS, unit_named

__all__ = ["LifeTable", "Options", "Series", "read_life_table", "read_series"]


@dataclass(frozen=True)
class Series:
    values: NDArray[np.float64]  # as written, with no conversion of units
    hours: NDArray[np.float64] | None  # with `time`: each sample's start, from 0 and strictly increasing
    step: float | None  # without `time`: the rows' spacing in hours, if the file makes it certain
    unit: str | None  # in the language's spelling, if the file states it unmistakably
    digest: str  # SHA-256 of the file's bytes
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class LifeTable:
    times: NDArray[np.float64]  # as written
    censored: NDArray[np.bool_]
    counts: NDArray[np.float64]  # whole and positive
    stress: NDArray[np.float64] | None
    digest: str
    warnings: tuple[str, ...]
    unit: str | None = None  # of the times, if the file states it unmistakably
    stress_unit: str | None = None


def read_series(
    path: Path,
    column: str | int,
    time: str | int | None,
    options: Options,
    time_unit_hours: float | None = None,
) -> Series:
    """One column as samples over time. A column goes by its name, or by its number from 1."""
    table, (index, *times), digest = open_table(path, [column] if time is None else [column, time], options)
    values, unit = read_numbers(table, index)
    values = mark_missing(table, index, values)
    _warn_of_total(table, values)
    spacing = timed(table, times[0], time_unit_hours) if times else stepped(table, index)
    values = fill(table, index, values, spacing, even=not times)
    hours = spacing.positions if times else None
    return Series(values, hours, spacing.step, unit, digest, tuple(dict.fromkeys(table.warnings)))


def read_life_table(
    path: Path,
    time: str | int,
    censored: str | int | None,
    count: str | int | None,
    stress: str | int | None,
    options: Options,
) -> LifeTable:
    """A row for each unit, or for each group of `count` units with the same outcome."""
    if options.gaps:
        raise refusal("data-value", "gaps in life data can't be filled", hint="remove `gaps`")
    wanted = [name for name in (time, censored, count, stress) if name is not None]
    table, indices, digest = open_table(path, wanted, options)
    if len(set(indices)) < len(indices):
        twice = max(indices, key=indices.count)
        raise refusal("data-column", f"{table.grid.name}: {table.label(twice)} is given for two purposes")
    columns = dict(zip(wanted, indices, strict=True))
    times, unit = _required(table, columns[time])
    _demand(table, columns[time], times > 0, "but a time on test must be above zero")
    _warn_of_total(table, times)
    suspended = np.zeros(len(times), np.bool_) if censored is None else read_censored(table, columns[censored])
    counts = np.ones(len(times))
    if count is not None:
        counts = _required(table, columns[count]).values
        is_whole = (counts >= 0) & (counts % 1 == 0) & (counts < 2**53)
        _demand(table, columns[count], is_whole, "but a count of units must be a whole number")
        if not counts.any():
            raise table.error("data-value", 0, f"every count in {table.label(columns[count])} is zero")
    levels = None if stress is None else _required(table, columns[stress])
    unit = unit or unit_named(table.name(columns[time]))
    some = counts > 0
    return LifeTable(
        times[some],
        suspended[some],
        counts[some],
        levels.values[some] if levels else None,
        digest,
        tuple(table.warnings),
        unit if unit in HOURS else None,
        levels.unit if levels else None,
    )


def _required(table: Table, index: int) -> Numbers:
    numbers = read_numbers(table, index)
    gaps = np.isnan(numbers.values) | np.isin(numbers.values, table.options.missing)
    if gaps.any():
        hint = "fill in the cell, or delete the row"
        raise table.cell_error("data-gap", int(gaps.argmax()), index, "which marks a missing value", hint)
    return numbers


def _demand(table: Table, index: int, holds: NDArray[np.bool_], cause: str) -> None:
    if not holds.all():
        raise table.cell_error("data-value", int(holds.argmin()), index, cause)


def _warn_of_total(table: Table, values: NDArray[np.float64]) -> None:
    """A total without a label looks like any other row."""
    with np.errstate(all="ignore"):
        if np.count_nonzero(values[:-1]) > 3 and abs(values[:-1].sum() - values[-1]) < 1e-9 * values[-1]:
            place = table.place(len(values) - 1)
            table.warnings.append(f"{place}: the last value is the sum of the others; delete it if it is a total")
