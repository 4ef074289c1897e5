"""Decision diagrams for modules that share components: race a few variable orders, and keep the first to finish."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from relc import limits
from relc.passes.bdd import Builder, Nodes, Valued, bits_of, read_nodes
from relc.passes.order import Formula, candidate_orders
from relc.runtime.case import EvaluationError

_FIRST_BUDGET = 2**15
_GROWTH = 4


class Built(NamedTuple):
    """The arguments of a DiagramTable, whose layers run from the last variable in the order to the first."""

    variables: list[int]  # by layer
    states: Any
    widths: Any
    children: Any
    roots: Any
    levels: tuple[float, ...]  # empty for a Boolean
    order_name: str

    @property
    def size(self) -> int:
        return int(self.widths.sum())


class Diagrams:
    def __init__(self, progress: Callable[[str], None], try_orders: bool = True) -> None:
        self.progress, self.try_orders = progress, try_orders
        self.most_nodes = limits.DIAGRAM_NODES
        self._built: dict[tuple[Formula, bool], Built] = {}
        self._small: Any = None  # one manager serves all small diagrams, since making one starts threads

    def build(self, formula: Formula, hull: bool = False) -> Built:
        """With `hull`, of the function that is down wherever some of the failed parts alone would bring it down."""
        if (formula, hull) not in self._built:
            if sum(map(bits_of, formula.levels)) > limits.DIAGRAM_VARIABLES:
                message = f"more than {limits.DIAGRAM_VARIABLES:,} parts are tied together by sharing"
                raise EvaluationError("limit", message, hint="put a part that all others need in series with the whole")
            self._built[formula, hull] = self._race(formula, hull)
        return self._built[formula, hull]

    def _race(self, formula: Formula, hull: bool) -> Built:
        from oxidd.bdd import BDDManager
        from oxidd.util import DDMemoryError

        fresh = islice(candidate_orders(formula), None if self.try_orders else 1)
        tried: list[tuple[int, str, list[int]]] = []
        budget = _FIRST_BUDGET
        while True:
            contenders, tried = chain([entry[1:] for entry in sorted(tried, key=lambda entry: -entry[0])], fresh), []
            for name, order in contenders:
                if budget > _FIRST_BUDGET:
                    self.progress(f"building a decision diagram over {len(order):,} parts (up to {budget:,} nodes)")
                    manager = BDDManager(budget, budget // 4, 1)
                else:
                    manager = self._small = self._small or BDDManager(budget, budget // 4, 1)
                    manager.gc()
                builder = None
                try:
                    builder = Builder(manager, formula, order)
                    while not builder.is_finished:
                        builder.step()
                    return _finished(manager, builder, name, hull)
                except DDMemoryError:
                    tried.append((builder.done if builder else 0, name, order))
            if budget >= self.most_nodes:
                message = f"the exact decision diagram of this block needs more than {self.most_nodes:,} nodes"
                raise EvaluationError(
                    "too-large", message, hint="`relc bounds` gives rigorous bounds on its probability instead"
                )
            budget = min(budget * _GROWTH, self.most_nodes)


def _finished(manager: Any, builder: Builder, order_name: str, hull: bool) -> Built:
    result = builder.values[-1]
    if hull:
        for bit in reversed(builder.bits):
            result = result & (result & bit).exists(bit)
    roots, levels = (result.cases, tuple(result.levels.tolist())) if isinstance(result, Valued) else ([result], ())
    nodes = read_nodes(manager, roots, (builder.false, builder.true), manager.num_inner_nodes() < 3000)
    levels_by_place = [builder.formula.levels[variable] for variable in builder.order]
    states = [2 if each is None else len(each) for each in levels_by_place]
    widths, children, root_rows = _layered(nodes, states, list(map(bits_of, levels_by_place)))
    return Built(list(builder.order[::-1]), np.array(states[::-1]), widths, children, root_rows, levels, order_name)


def _layered(nodes: Nodes, states: Sequence[int], bits: Sequence[int]) -> tuple[Any, Any, Any]:
    """One node for each place where a path first meets a variable's bits, with a child for each of its states."""
    firsts = np.concatenate([[0], np.cumsum(bits)])
    by_level = np.argsort(nodes.level.astype(np.int16), kind="stable")
    cuts = np.searchsorted(nodes.level[by_level], firsts)
    is_entry = np.zeros(len(nodes.level), bool)
    is_entry[nodes.roots] = True
    entries, targets = [], []
    for place, (count, width) in enumerate(zip(states, bits, strict=True)):
        own = by_level[cuts[place] : cuts[place + 1]]
        own = own[is_entry[own]]
        if count == 2:
            reached = np.stack([nodes.low[own], nodes.high[own]])
        else:
            reached = np.tile(own, (count, 1))
            for bit in range(width):
                is_set = (np.arange(count) >> (width - 1 - bit) & 1)[:, None]
                onward = np.where(is_set, nodes.high[reached], nodes.low[reached])
                reached = np.where(nodes.level[reached] == firsts[place] + bit, onward, reached)
        is_entry[reached] = True
        entries.append(own)
        targets.append(reached.ravel())
    number = np.zeros(len(nodes.level), np.int32)
    kept = np.concatenate([[0, 1], *entries[::-1]])
    number[kept] = np.arange(len(kept))
    return np.array([len(own) for own in entries[::-1]]), number[np.concatenate(targets[::-1])], number[nodes.roots]
