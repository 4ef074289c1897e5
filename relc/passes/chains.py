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
from relc.ir.leaves import NEXT_PHASE, Markov
from relc.ir.terms import ONE, ZERO, Term
from relc.passes.diagrams import Built
from relc.passes.modules import Module
from relc.passes.rewriting import COMMUTATIVE
from relc.runtime.case import EvaluationError
from relc.runtime.diagrams import DiagramTable
from relc.runtime.markov import DENSE_STATES


class Chain(NamedTuple):
    arguments: tuple[Term, ...]  # of its kernel
    states: int


class _Explored(NamedTuple):
    states: Any  # those in which the block is up, as (state, part)
    edges: Any  # rows of (from, to or -1 for failure, which rate)
    rates: list[Term]
    entries: Any  # for each way to start, its state or -1
    start: Term  # and its chance


def first_failure_chain(module: Module, built: Built) -> Chain:
    """`module` is one diagram over all of the block's leaves."""
    found = _explore(module, built)
    size = len(found.states) + 1
    entries = terms.table("start_states", found.entries % size)
    start = terms.call("gathered_start", terms.literal(size), entries, found.start)
    found.edges[:, 1] %= size
    edges = terms.table("edges", found.edges.astype(np.int32))
    return Chain((terms.literal(size), edges, terms.listed(found.rates), start), size)


def phased_chain(module: Module, built: Built) -> Chain:
    """One of the leaves is the mission's phase. The states of each phase make a chain of their own."""
    found = _explore(module, built)
    column, clock = next(each for each in enumerate(module.children) if each[1].gate.attr.kind == "phase")
    phases = found.states[:, column]
    sizes = np.bincount(phases, minlength=clock.gate.attr.states - 1) + 1
    if sizes.max() > DENSE_STATES:
        message = f"a phase's needs that can recover take a Markov chain of more than {DENSE_STATES:,} states"
        raise EvaluationError("limit", message, hint="merge parts that are in series into one component")
    within = np.full(len(phases) + 1, -1)  # each state's number in its phase, and -1 again for failure
    for phase, size in enumerate(sizes):
        within[:-1][phases == phase] = np.arange(size - 1)
    is_step = np.array([rate is NEXT_PHASE for rate in found.rates], bool)[found.edges[:, 2]]
    edges, entries = [], [within[found.entries] % sizes[0]]
    for phase, size in enumerate(sizes):
        leaving = phases[found.edges[:, 0]] == phase
        start, end, rate = found.edges[leaving & ~is_step].T
        edges.append(terms.table("edges", np.column_stack([within[start], within[end] % size, rate]).astype(np.int32)))
        if phase + 1 < len(sizes):
            start, end, _ = found.edges[leaving & is_step].T
            entries.append(within[end[np.argsort(start)]] % sizes[phase + 1])
    idle = terms.listed([ZERO] * len(sizes))
    arguments = (
        terms.literal(tuple(sizes.tolist())),
        terms.listed(edges),
        terms.listed(terms.table("entries", each) for each in entries),
        terms.listed(idle if rate is NEXT_PHASE else rate for rate in found.rates),
        found.start,
    )
    return Chain(arguments, int(sizes.sum()))


def _explore(module: Module, built: Built) -> _Explored:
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
    edges, done, visited = [np.zeros((0, 3), int)], 0, [starts[:0]]
    while len(current := np.concatenate(frontier)):
        frontier[:] = [current[:0]]
        for column, part in enumerate(parts):
            for start, end, rate in part.transitions:
                if rate is not ZERO and len(rows := np.flatnonzero(current[:, column] == start)):
                    moved = current[rows]
                    moved[:, column] = end
                    edges.append(np.column_stack([done + rows, numbered(moved), np.full(len(rows), rates.index(rate))]))
        done += len(current)
        visited.append(current)
    start_chances = terms.call("joint_start", terms.table("start_factors", factors), terms.listed(chances))
    return _Explored(np.concatenate(visited), np.concatenate(edges), rates, start_numbers, start_chances)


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
