"""Variable orders for a decision diagram. None wins everywhere, so several are offered."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from relc.ir.graphs import post_order


class Line(NamedTuple):
    """One gate of a Formula. Its inputs number the variables first, then the lines."""

    op: str
    inputs: tuple[int, ...]
    attr: Any = None


class Formula(NamedTuple):
    """A module's logic with nothing of its identity, so that equal modules build one diagram. The last line is its
    result.
    """

    levels: tuple[tuple[float, ...] | None, ...]  # of each variable; None for a Boolean
    lines: tuple[Line, ...]
    declared: tuple[int, ...]  # the variables in the order of their declarations
    first: tuple[int, ...] = ()  # variables that are no random things, and go on top


def candidate_orders(formula: Formula) -> Iterator[tuple[str, list[int]]]:
    """Distinct orders, likeliest to be good first, each with its name."""
    seen: list[list[int]] = []
    for name, order in _orders(formula):
        order = list(dict.fromkeys([*formula.first, *order]))
        if order not in seen:
            seen.append(order)
            yield name, order


def _orders(formula: Formula) -> Iterator[tuple[str, Sequence[int]]]:
    count = len(formula.levels)
    inputs = [()] * count + [line.inputs for line in formula.lines]
    supports = [1 << index for index in range(count)]
    for line in formula.lines:
        support = 0
        for each in line.inputs:
            support |= supports[each]
        supports.append(support)
    size = [support.bit_count() for support in supports]

    def depth_first(key: Callable[[int], Any] | None) -> list[int]:
        walked = post_order([len(inputs) - 1], lambda node: sorted(inputs[node], key=key) if key else inputs[node])
        return [node for node in walked if node < count]

    yield "depth first", depth_first(None)
    yield "largest first", depth_first(lambda node: -size[node])
    yield "smallest first", depth_first(lambda node: size[node])
    yield "as declared", formula.declared
