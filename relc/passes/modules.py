"""The tree of modules, with a method for each: a closed form where its inputs are independent, else a diagram."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field

from relc.ir import gates
from relc.ir.gates import Gate
from relc.ir.graphs import post_order
from relc.passes.independence import CERTAIN
from relc.passes.rewriting import mentions

_NO_CLOSED_FORM = ("xor", "select", "beside")


@dataclass(eq=False)
class Module:
    gate: Gate
    method: str  # leaf, closed or diagram
    children: list[Module] = field(default_factory=list)
    region: list[Gate] = field(default_factory=list)  # a diagram's gates, inputs first, down to its children


def module_tree(root: Gate, modules: Container[Gate]) -> Module:
    """`modules` may leave some out, at the cost of larger diagrams. Leaves always count."""
    count = mentions(gates.walk([root]))
    top = Module(root, "")
    pending = [top]

    def is_variable(gate: Gate) -> bool:
        return gate.op == "leaf" or (gate in modules and gate.op not in CERTAIN)

    while pending:
        module = pending.pop()
        gate = module.gate
        if not gate.inputs:
            module.method = "leaf"
            continue
        if (
            gate in modules
            and gate.op not in _NO_CLOSED_FORM
            and all(each.op in CERTAIN or (is_variable(each) and count[each] == 1) for each in gate.inputs)
        ):
            module.method, inputs = "closed", list(gate.inputs)
        else:
            reached = [*post_order(gate.inputs, lambda each: () if is_variable(each) else each.inputs), gate]
            inputs = [each for each in reached[:-1] if is_variable(each)]
            module.method, module.region = (
                "diagram",
                [each for each in reached if each is gate or not is_variable(each)],
            )
        module.children = [Module(each, "") for each in inputs]
        pending += module.children
    return top


def walk(top: Module) -> list[Module]:
    return post_order([top], lambda module: module.children)
