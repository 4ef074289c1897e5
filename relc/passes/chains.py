"""The Markov chain of a repairable block: every state in which it is up, and one more for having failed."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from relc import limits
from relc.ir import terms
from relc.ir.gates import Gate
from relc.ir.leaves import Markov
from relc.ir.terms import ONE, ZERO, Term
from relc.passes.diagrams import Built
from relc.passes.modules import Module
from relc.passes.rewriting import COMMUTATIVE
from relc.runtime.case import EvaluationError
from relc.runtime.diagrams import DiagramTable


class Chain(NamedTuple):
    term: Term
    states: int


def first_failure_chain(module: Module, built: Built) -> Chain:
    """`module` is one diagram over all of the block's leaves."""
    parts: list[Markov] = [child.gate.attr.markov for child in module.children]
    table = DiagramTable(built.states, built.widths, built.children, built.roots)
    twins = _interchangeable(module)
    number: dict[bytes, int] = {}
    frontier: list[Any] = []

    def numbered(states: Any) -> Any:
        """Each state's number, or -1 if the block is down in it."""
        for columns in twins:
            states[:, columns] = np.sort(states[:, columns], axis=1)
        result, up = np.full(len(states), -1), np.flatnonzero(_is_up(table, built.variables, states))
        before = len(number)
        keys = np.ascontiguousarray(states[up]).view(f"V{states.shape[1] * states.itemsize}").ravel().tolist()
        result[up] = [number.setdefault(key, len(number)) for key in keys]
        if len(number) > limits.CHAIN_STATES:
            raise _too_many()
        new, first = np.unique(result, return_index=True)
        frontier.append(states[first[new >= before]])
        return result

    starts, factors, chances = _starting_states(parts)
    start_numbers = numbered(starts)
    rates = list(dict.fromkeys(rate for part in parts for *_, rate in part.transitions if rate is not ZERO))
    edges, done = [np.zeros((0, 3), int)], 0
    while len(current := np.concatenate(frontier)):
        frontier[:] = [current[:0]]
        for column, part in enumerate(parts):
            for start, end, rate in part.transitions:
                if rate is not ZERO and len(rows := np.flatnonzero(current[:, column] == start)):
                    moved = current[rows]
                    moved[:, column] = end
                    edges.append(np.column_stack([done + rows, numbered(moved), np.full(len(rows), rates.index(rate))]))
        done += len(current)
    size = len(number) + 1
    initial = terms.call("joint_start", terms.table("start_factors", factors), terms.listed(chances))
    initial = terms.call(
        "gathered_start", terms.literal(size), terms.table("start_states", start_numbers % size), initial
    )
    every = np.concatenate(edges)
    every[:, 1] %= size
    return Chain(
        terms.call(
            "Chain", terms.literal(size), terms.table("edges", every.astype(np.int32)), terms.listed(rates), initial
        ),
        size,
    )


def _too_many() -> EvaluationError:
    message = f"the time to this block's first failure takes a Markov chain of more than {limits.CHAIN_STATES:,} states"
    return EvaluationError("limit", message, hint="`availability` and `failure_frequency` need no chain")


def _starting_states(parts: Sequence[Markov]) -> tuple[Any, Any, list[Term]]:
    """Each state that the block can start in, and the chances whose product is its own."""
    options = [[state for state, chance in enumerate(part.start) if chance is not ZERO] for part in parts]
    if prod(map(len, options)) > limits.CHAIN_STATES:
        raise _too_many()
    chances = list(dict.fromkeys([ONE, *(chance for part in parts for chance in part.start)]))
    states = np.array(list(product(*options)), np.uint16)
    columns = [
        np.array([chances.index(chance) for chance in part.start])[states[:, index]] for index, part in enumerate(parts)
    ]
    return states, np.column_stack(columns), chances


def _interchangeable(module: Module) -> list[list[int]]:
    """Equal parts that the same gates use in the same way. Only how many are in each state matters."""
    users: dict[Gate, list[Gate]] = {}
    for gate in module.region:
        for each in gate.inputs:
            users.setdefault(each, []).append(gate)
    classes: dict[Hashable, list[int]] = {}
    for index, child in enumerate(module.children):
        gate, wrappers = child.gate, []
        while len(users.get(gate, ())) == 1 and len(users[gate][0].inputs) == 1:
            gate = users[gate][0]
            wrappers.append((gate.op, gate.attr))
        if gate in users and all(user.op in COMMUTATIVE for user in users[gate]):
            classes.setdefault((child.gate.attr.markov, *wrappers, *users[gate]), []).append(index)
    return [columns for columns in classes.values() if len(columns) > 1]


def _is_up(table: DiagramTable, variables: Sequence[int], states: Any) -> Any:
    nodes = np.full(len(states), table.roots[0])
    for (rows, children), variable in zip(table.layers[::-1], variables[::-1], strict=True):
        here = np.flatnonzero(nodes >= rows.start)
        nodes[here] = children[states[here, variable], nodes[here] - rows.start]
    return nodes == 1
