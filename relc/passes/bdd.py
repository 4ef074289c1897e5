"""Build a formula's binary decision diagram with oxidd, and read it back as arrays."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relc import limits
from relc.passes.order import Formula, Line
from relc.runtime.case import EvaluationError
from relc.runtime.ufunctions import RELATIONS, collect_levels, pair_levels, sides

Function = Any  # an oxidd BDDFunction
_WALKED_NODES = 3000  # beyond this, a dump to a file is faster than asking for each node


class Valued(NamedTuple):
    """A performance: for each of its ascending levels, the function that is true where it has that level."""

    levels: Any
    cases: list[Function]


class Nodes(NamedTuple):
    """Rows 0 and 1 are the false and true ends."""

    level: Any
    high: Any
    low: Any
    roots: Any


def bits_of(levels: Sequence[float] | None) -> int:
    """A variable with several states is written in binary, highest bit first."""
    return 1 if levels is None else max(1, (len(levels) - 1).bit_length())


class Builder:
    """Can be run in instalments, so that several orders can race."""

    def __init__(self, manager: Any, formula: Formula, order: Sequence[int]) -> None:
        self.formula, self.order = formula, order
        self.true, self.false = manager.true(), manager.false()
        manager.add_vars(max(0, sum(map(bits_of, formula.levels)) - manager.num_vars()))
        self.values: list[Any] = [None] * len(order)
        self.bits: list[Function] = []
        for variable in order:
            levels = formula.levels[variable]
            own = [manager.var(len(self.bits) + bit) for bit in range(bits_of(levels))]
            self.values[variable] = (
                own[0] if levels is None else Valued(np.array(levels), self._codes(own, len(levels)))
            )
            self.bits += own
        self.last_use = {each: index for index, line in enumerate(formula.lines) for each in line.inputs}
        self.done = 0

    @property
    def is_finished(self) -> bool:
        return self.done == len(self.formula.lines)

    def step(self) -> None:
        line = self.formula.lines[self.done]
        self.values.append(self._line(line, [self.values[each] for each in line.inputs]))
        for each in line.inputs:
            if self.last_use[each] == self.done:
                self.values[each] = None  # lets the library collect its nodes
        self.done += 1

    def _codes(self, bits: list[Function], count: int) -> list[Function]:
        cubes = [self.true]
        for bit in reversed(bits):
            cubes = [literal & cube for literal in (~bit, bit) for cube in cubes]
        return [*cubes[: count - 1], self._any(cubes[count - 1 :])]

    def _deepest_first(self, functions: Sequence[Function]) -> list[Function]:
        """Adding a function above the rest is cheap; adding one below copies all of them."""
        return sorted(functions, key=lambda function: -(function.node_level() or 0))

    def _any(self, functions: Sequence[Function]) -> Function:
        """Pairwise, since these are many and alike in size."""
        functions = list(functions) or [self.false]
        while len(functions) > 1:
            functions = [
                *(a | b for a, b in zip(functions[::2], functions[1::2], strict=False)),
                *functions[len(functions) & ~1 :],
            ]
        return functions[0]

    def _valued(self, value: Any) -> Valued:
        return value if isinstance(value, Valued) else Valued(np.array([0.0, 1.0]), [~value, value])

    def _line(self, line: Line, inputs: list[Any]) -> Any:
        match line.op:
            case "constant":
                return self.true if line.attr else self.false
            case "all" | "any":
                result, *rest = self._deepest_first(inputs)
                for each in rest:
                    result = result & each if line.op == "all" else result | each
                return result
            case "beside":
                return inputs[0]
            case "not":
                return ~inputs[0]
            case "xor":
                return inputs[0] ^ inputs[1]
            case "vote":
                return self._vote(line.attr, inputs)
            case "select" if not any(isinstance(each, Valued) for each in inputs):
                return inputs[0].ite(inputs[1], inputs[2])
            case "during":
                return inputs[0] | self._any(inputs[1].cases[: line.attr])
        return self._performance(line, inputs)

    def _vote(self, needed: int, inputs: list[Function]) -> Function:
        reached = [self.true] + [self.false] * needed
        for seen, each in enumerate(self._deepest_first(inputs), 1):
            for count in range(min(seen, needed), max(0, needed - (len(inputs) - seen) - 1), -1):
                reached[count] = each.ite(reached[count - 1], reached[count])
        return reached[needed]

    def _performance(self, line: Line, inputs: list[Any]) -> Any:
        if line.op == "level":
            return Valued(np.array(line.attr), [self.true])
        if line.op == "select":
            then, otherwise = map(self._valued, inputs[1:])
            cases = [inputs[0] & case for case in then.cases] + [inputs[0].imp_strict(case) for case in otherwise.cases]
            return self._collected(*collect_levels(np.concatenate([then.levels, otherwise.levels])), cases)
        first, *rest = map(self._valued, inputs)
        match line.op:
            case "label":
                return self._collected(*collect_levels(np.array(line.attr)), first.cases)
            case "test":
                relation, threshold = line.attr
                holds: Any = sum(
                    side * mark for side, mark in zip(sides(first.levels, threshold), RELATIONS[relation], strict=True)
                )
                return self._any([case for case, kept in zip(first.cases, holds, strict=True) if kept])
            case "placed":  # against a threshold that is a variable, whose state 2i + 1 is on the listed level i
                relation, listed = line.attr
                places = abs(first.levels[:, None] - listed).argmin(axis=1)
                return self._compare(Valued(2.0 * places + 1, first.cases), relation, rest[0])
            case "compare":
                return self._compare(first, line.attr, rest[0])
        operands = [first, *rest]
        if line.op not in ("sub", "div"):
            operands.sort(key=lambda each: -min(case.node_level() or 0 for case in each.cases))
        result = operands[0]
        for each in operands[1:]:
            if len(result.levels) * len(each.levels) > limits.DIAGRAM_LEVEL_PAIRS:
                hint = "round the performances to a common step, or move what they share outside the sum"
                raise EvaluationError(
                    "limit", "these performances share components and have too many levels between them", hint=hint
                )
            levels, index = pair_levels(line.op, result.levels, each.levels)
            result = self._collected(levels, index.ravel(), [a & b for a in result.cases for b in each.cases])
        return result

    def _collected(self, levels: Any, index: Any, cases: Sequence[Function]) -> Valued:
        groups: list[list[Function]] = [[] for _ in levels]
        for place, case in zip(index.tolist(), cases, strict=True):
            groups[place].append(case)
        joined = [self._any(group) for group in groups]
        possible = [case.satisfiable() for case in joined]  # sum(A, A) is never 1
        return Valued(levels[possible], list(compress(joined, possible)))

    def _compare(self, a: Valued, relation: str, b: Valued) -> Function:
        _, index = collect_levels(np.concatenate([a.levels, b.levels]))
        own, other = index[: len(a.levels)].tolist(), dict(zip(index[len(a.levels) :].tolist(), b.cases, strict=True))
        below, equal, above = RELATIONS[relation]
        under, place, terms = self.false, 0, []
        for level, case in zip(own, a.cases, strict=True):
            while place < level:
                under, place = under | other.get(place, self.false), place + 1
            same = other.get(level, self.false)
            terms.append(
                case
                & self._any(
                    [part for part, wanted in ((under, above), (same, equal), (~(under | same), below)) if wanted]
                )
            )
        return self._any(terms)


def read_nodes(manager: Any, roots: Sequence[Function], ends: tuple[Function, Function], few: bool) -> Nodes:
    """`ends` are the functions that rows 0 and 1 stand for."""
    if few or (len(roots) == 1 and roots[0].node_count() <= _WALKED_NODES):
        return _walked(roots, ends)
    with tempfile.TemporaryDirectory(prefix="relc-") as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, [*ends, *roots], ascii=True)
        return _parsed(path.read_bytes())


def _walked(roots: Sequence[Function], ends: tuple[Function, Function]) -> Nodes:
    number = {end: index for index, end in enumerate(ends)}
    found: list[Function] = []

    def row(function: Function) -> int:
        if function not in number:
            number[function] = len(number)
            found.append(function)
        return number[function]

    root_rows = [row(root) for root in roots]
    table: list[tuple[int, ...]] = [(-1, 0, 0), (-1, 1, 1)]
    for function in found:
        table.append((function.node_level(), *map(row, function.cofactors())))
    level, high, low = np.array(table).T
    return Nodes(level, high, low, np.array(root_rows))


def _parsed(dump: bytes) -> Nodes:
    """In DDDMP text a node's line is: its number, its variable's rank among those used, then, else."""
    start = dump.index(b".nodes\n") + 7
    fields = {line.split()[0]: line.split()[1:] for line in dump[:start].splitlines()}
    used = np.sort(np.array(fields[b".permids"], int))
    listed = np.array(fields[b".rootids"], int) - 1
    for _ in range(2):
        start = dump.index(b"\n", start) + 1
    body = np.fromstring(dump[start : dump.rindex(b".end")], np.int32, sep=" ").reshape(-1, 4)
    rename = np.arange(len(body) + 2, dtype=np.int32)
    rename[listed[:2]] = 0, 1
    high, low = (np.concatenate([[0, 1], rename[body[:, column] - 1]]) for column in (2, 3))
    return Nodes(np.concatenate([[-1, -1], used[body[:, 1]]]), high, low, rename[listed[2:]])
