"""Split a need into the needs that are in series within it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from relc.ir import gates, terms
from relc.ir.gates import Gate
from relc.ir.terms import Term


def series_pieces(gate: Gate, pin: Callable[[Term], float]) -> Sequence[Gate]:
    """What must all hold for the gate to hold, if it is no more than that."""
    if gate.op in ("all", "cycle"):
        return gate.inputs
    if gate.op != "test" or ">" not in gate.attr.relation or gate.attr.threshold.nominal is None:
        return ()
    (relation, threshold), (supply,) = gate.attr, gate.inputs
    if supply.op == "min":
        return [gates.test(each, relation, threshold) for each in supply.inputs]
    demand = terms.const(pin(threshold))
    if terms.relate(relation, terms.ZERO, demand).nominal:
        return ()
    if supply.op == "mul" and supply.inputs[0].is_boolean:  # a switch
        return supply.inputs[0], gates.test(supply.inputs[1], relation, threshold)
    if (
        supply.op == "label"
        and supply.inputs[0].op == "alive"
        and terms.relate(relation, supply.attr[1], demand) is terms.ONE
    ):
        return supply.inputs
    return ()
