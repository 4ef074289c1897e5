"""Make one gate of those that differ only in the order of their inputs, so that it is computed once."""

from __future__ import annotations

from collections.abc import Hashable

from relc.ir import gates
from relc.ir.gates import Gate
from relc.passes.fold import junction
from relc.passes.rewriting import COMMUTATIVE, Names, rebuilt, rewrite


def share(root: Gate, names: Names) -> Gate:
    first: dict[Hashable, Gate] = {}

    def rule(gate: Gate, new: dict[Gate, Gate]) -> Gate:
        inputs = [new[each] for each in gate.inputs]
        if gate.op in ("all", "any") and tuple(inputs) != gate.inputs:
            gate = junction(gate.op, inputs)
        else:
            gate = rebuilt(gate, inputs)
        if gate.op not in COMMUTATIVE:
            return gate
        return first.setdefault((gate.op, gate.attr, *sorted(map(id, gate.inputs))), gate)

    return rewrite(gates.walk([root]), names, rule)
