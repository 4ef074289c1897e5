"""Lower a Bayesian node: its rows become selections among small random variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from relc.ir import gates, terms
from relc.ir.gates import Gate
from relc.ir.leaves import chance_leaf
from relc.ir.model import NodeTable
from relc.ir.terms import ONE, ZERO, Term


def row_outcomes(table: NodeTable) -> list[Gate]:
    """An independent variable for each row. That is exact at one instant, when only one row applies."""
    outcomes = []
    for number, row in enumerate(table.rows, 1):
        possible = [
            (level, chance) for level, chance in zip(table.levels, row.chances, strict=True) if chance is not ZERO
        ]
        levels, chances = zip(*possible, strict=True)
        if len(possible) == 1:
            outcomes.append(gates.constant(levels[0] is ONE) if table.is_boolean else gates.level(levels[0]))
            continue
        leaf = chance_leaf(f"{table.name} (row {number})", "row", chances, table.is_boolean, identity=table).gate
        outcomes.append(leaf if table.is_boolean else gates.make("label", (leaf,), levels))
    return outcomes


def coupled_outcomes(table: NodeTable, pin: Callable[[Term], float]) -> list[Gate]:
    """One uniform draw for all rows, for questions that follow the node from one row to another."""
    bounds = [[min(bound, 1.0) for bound in accumulate(map(pin, row.chances[:-1]))] for row in table.rows]
    cuts = sorted({0.0, 1.0, *(bound for row in bounds for bound in row)})
    chances = [terms.const(high - low) for low, high in pairwise(cuts)]
    draw = chance_leaf(table.name, "row", chances, False, identity=table).gate
    outcomes = []
    for row in bounds:
        levels = tuple(table.levels[sum(bound <= low for bound in row)] for low in cuts[:-1])
        outcome = gates.make("label", (draw,), levels) if len(set(levels)) > 1 else gates.level(levels[0])
        outcomes.append(gates.works(outcome) if table.is_boolean else outcome)
    return outcomes


def node_gate(table: NodeTable, parents: Sequence[Gate], outcomes: Sequence[Gate]) -> Gate:
    """The checker has made sure that the last row takes whatever is left."""
    result = outcomes[-1]
    for row, outcome in zip(table.rows[-2::-1], outcomes[-2::-1], strict=True):
        tests = [
            _matches(parent, pattern)
            for parent, pattern in zip(parents, row.patterns, strict=True)
            if pattern is not None
        ]
        result = gates.make("select", (gates.all_of(tests), outcome, result))
    return result


def _matches(parent: Gate, pattern: str | Term) -> Gate:
    if isinstance(pattern, Term):
        return gates.test(parent, "==", pattern)
    return gates.works(parent) if pattern == "works" else gates.negate(gates.works(parent))
