"""What the rewriting passes have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from relc.ir import gates
from relc.ir.gates import Gate

Names = dict[Gate, str]
ASSOCIATIVE = frozenset(("all", "any", "add", "min", "max"))
COMMUTATIVE = ASSOCIATIVE | {"vote", "xor", "mul"}


def rewrite(order: Sequence[Gate], names: Names, rule: Callable[[Gate, dict[Gate, Gate]], Gate]) -> Gate:
    """Replace each gate, inputs first, by what `rule` makes of it. A block keeps its name."""
    new: dict[Gate, Gate] = {}
    for gate in order:
        new[gate] = result = rule(gate, new)
        if gate in names and result.op != "leaf":
            names.setdefault(result, names[gate])
    return new[order[-1]]


def rebuilt(gate: Gate, inputs: Sequence[Gate]) -> Gate:
    return gate if tuple(inputs) == gate.inputs else gates.make(gate.op, inputs, gate.attr)


def mentions(order: Sequence[Gate]) -> Counter[Gate]:
    return Counter(each for gate in order for each in gate.inputs)
