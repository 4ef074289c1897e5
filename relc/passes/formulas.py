"""Strip a diagram module down to its formula."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from relc.ir.gates import Gate
from relc.ir.levels import Levels, known_values, level_parameters, performances_of
from relc.passes.modules import Module
from relc.passes.order import Formula, Line


class Stripped(NamedTuple):
    formula: Formula
    selectors: list[Gate]  # the variables after the module's children: the gates whose clock or threshold each is
    pinned: list[str]  # parameters whose values went into the formula


def strip(module: Module, levels: Levels, found: Mapping[Gate, Any] | None = None) -> Stripped:
    """`found` has the levels of children that were seen to have fewer than `levels` says they can."""
    children = [child.gate for child in module.children]
    selectors: dict[object, Gate] = {}
    for gate in module.region:
        if gate.op == "during" or (gate.op == "test" and not gate.attr.threshold.is_const):
            selectors.setdefault(_selector(gate), gate)
    number: dict[object, int] = {key: index for index, key in enumerate([*children, *selectors, *module.region])}
    lines = []
    for gate in module.region:
        op, attr, inputs = gate.op, gate.attr, [number[each] for each in gate.inputs]
        if op in ("level", "label"):
            attr = tuple(known_values(performances_of(gate)).tolist())
        elif op == "test" and attr.threshold.is_const:
            attr = attr.relation, attr.threshold.attr
        elif op in ("during", "test"):
            op, attr = (
                ("during", attr[1])
                if op == "during"
                else ("placed", (attr.relation, tuple(levels.of(gate.inputs[0]).tolist())))
            )
            inputs.append(number[_selector(gate)])
        lines.append(Line(op, tuple(inputs), attr))
    possible = {gate: levels.of(gate) for gate in children} | dict(found or {})
    variables = [None if gate.is_boolean else tuple(possible[gate].tolist()) for gate in children]
    variables += [tuple(map(float, range(_selector_states(gate, levels)))) for gate in selectors.values()]
    ranks = [_rank(gate) for gate in children]
    declared = tuple(sorted(range(len(children)), key=ranks.__getitem__))
    formula = Formula(tuple(variables), tuple(lines), declared, tuple(range(len(children), len(variables))))
    valued = [gate for gate in (*children, *module.region) if not gate.is_boolean]
    return Stripped(formula, list(selectors.values()), level_parameters(valued))


def _selector(gate: Gate) -> object:
    return gate.attr[0] if gate.op == "during" else (gate.inputs[0], gate.attr.threshold)


def _selector_states(gate: Gate, levels: Levels) -> int:
    if gate.op == "during":
        return len(gate.attr[0].args[1].args)
    return 2 * len(levels.of(gate.inputs[0])) + 1


def _rank(gate: Gate) -> tuple[int, ...]:
    while gate.inputs:
        gate = next((each for each in gate.inputs if each.op not in ("constant", "level")), gate.inputs[0])
    return (gate.attr.rank if gate.op == "leaf" else ()) or (2**62,)
