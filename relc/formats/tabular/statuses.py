"""Which units of a life test failed, and which were still working when it stopped."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from relc.formats.tabular.numbers import read_numbers
from relc.formats.tabular.spelling import is_number
from relc.formats.tabular.table import Table
from relc.formats.tabular.units import fold

# True where the unit is censored. These say so whatever the column is called.
_OUTCOMES = {
    **dict.fromkeys(("s", "suspended", "suspension", "c", "censored", "rightcensored", "survived"), True),
    **dict.fromkeys(("survivor", "running", "working", "alive", "ok", "pass", "passed", "removed"), True),
    **dict.fromkeys(("f", "failed", "failure", "fail", "dead", "broken", "uncensored"), False),
}
# These answer the question that the column's name asks.
_ANSWERS = {
    **dict.fromkeys(("true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "sí", "si"), True),
    **dict.fromkeys(("false", "no", "n", "falsch", "nein", "faux", "non"), False),
}
_ASKS_CENSORED = re.compile("(?<!un)cens|susp|surviv|running|alive")
_ASKS_FAILED = re.compile("fail|event|dead|death|died|observed|broke|uncens")
_SPELLINGS = "write 1, yes or S for a unit that was still working, and 0, no or F for one that failed"


def read_censored(table: Table, index: int) -> NDArray[np.bool_]:
    column = table.column(index)
    censored = np.zeros(len(column), np.bool_)
    has_answers = False
    if all(is_number(group.shape) for group in column.groups):
        values = read_numbers(table, index).values
        wrong = ~np.isin(values, (0, 1))
        if wrong.any():
            raise table.cell_error("data-value", int(wrong.argmax()), index, "not 0 or 1", _SPELLINGS)
        censored, has_answers = values == 1, True
    else:
        for group in column.groups:
            word, sample = fold(group.shape), int(group.members[0])
            if group.shape == "0" and (digits := column.integer(group, 0, 1)).max() <= 1:
                censored[group.members] = digits == 1
            elif word in _OUTCOMES or word in _ANSWERS:
                censored[group.members] = _OUTCOMES.get(word) or _ANSWERS.get(word, False)
            else:
                sample = int(group.members[digits.argmax()]) if group.shape == "0" else sample
                cause = "which says neither failed nor suspended"
                raise table.cell_error("data-value", sample, index, cause, _SPELLINGS)
            has_answers |= word not in _OUTCOMES
    name = fold(table.name(index))
    if has_answers and not _ASKS_CENSORED.search(name):
        if _ASKS_FAILED.search(name):
            cause = f"{table.label(index)} seems to mark the failures, but `censored` marks the survivors"
            hint = "write F and S in the column; or, if 1 does mean still working, name the column `censored`"
            raise table.error("data-ambiguous", 0, cause, hint)
        table.warnings.append(
            f"{table.grid.name}: 1 or yes in {table.label(index)} is taken to mean still working, "
            "not failed; F and S leave no doubt"
        )
    return censored
