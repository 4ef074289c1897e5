"""Fold constants and repeats, and turn comparisons that only ask which parts work into plain logic."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relc.ir import gates
from relc.ir.gates import FALSE, TRUE, Gate, Test
from relc.ir.terms import ZERO, Term
from relc.passes.rewriting import Names, rebuilt, rewrite
from relc.runtime.ufunctions import RELATIONS, sides


def fold(root: Gate, names: Names) -> Gate:
    tested: dict[tuple[Gate, Test], Gate] = {}

    def rule(gate: Gate, new: dict[Gate, Gate]) -> Gate:
        inputs = [new[each] for each in gate.inputs]
        match gate.op:
            case "all" | "any":
                return junction(gate.op, inputs)
            case "not":
                return gates.negate(inputs[0])
            case "vote":
                return _vote(gate.attr, inputs)
            case "xor":
                return (
                    _select(inputs[0], gates.negate(inputs[1]), inputs[1])
                    if {TRUE, FALSE} & {*inputs}
                    else rebuilt(gate, inputs)
                )
            case "select":
                return _select(*inputs)
            case "test":
                return _test(inputs[0], gate.attr, tested)
            case "during":
                return _during(inputs[0], gate.attr)
        return rebuilt(gate, inputs)

    return rewrite(gates.walk([root]), names, rule)


def junction(op: str, inputs: Sequence[Gate]) -> Gate:
    neutral, deciding = (TRUE, FALSE) if op == "all" else (FALSE, TRUE)
    distinct = dict.fromkeys(inputs)
    distinct.pop(neutral, None)
    if deciding in distinct or any(each.op == "not" and each.inputs[0] in distinct for each in distinct):
        return deciding
    # A and (A or B) is A.
    opposite = "any" if op == "all" else "all"
    kept = [each for each in distinct if each.op != opposite or distinct.keys().isdisjoint(each.inputs)]
    return gates.make(op, kept) if len(kept) > 1 else kept[0] if kept else neutral


def _vote(needed: int, inputs: Sequence[Gate]) -> Gate:
    needed -= inputs.count(TRUE)
    open_inputs = [each for each in inputs if each.op != "constant"]
    if not 0 < needed <= len(open_inputs):
        return gates.constant(needed <= 0)
    if needed in (1, len(open_inputs)):
        return junction("any" if needed == 1 else "all", open_inputs)
    return gates.make("vote", open_inputs, needed)


def _select(condition: Gate, then: Gate, otherwise: Gate) -> Gate:
    if condition.op == "constant" or then is otherwise:
        return otherwise if condition is FALSE else then
    if otherwise is FALSE or then is TRUE:
        return junction("all", [condition, then]) if otherwise is FALSE else junction("any", [condition, otherwise])
    if otherwise is TRUE or then is FALSE:
        opposite = gates.negate(condition)
        return junction("any", [opposite, then]) if otherwise is TRUE else junction("all", [opposite, otherwise])
    return gates.make("select", (condition, then, otherwise))


def _holds(value: float, test: Test) -> bool:
    return any(
        mark and side for mark, side in zip(RELATIONS[test.relation], _sides(value, test.threshold), strict=True)
    )


def _sides(value: float, threshold: Term) -> tuple[bool, ...]:
    return tuple(map(bool, sides(np.float64(value), threshold.attr)))


def _test(gate: Gate, test: Test, tested: dict[tuple[Gate, Test], Gate]) -> Gate:
    if (gate, test) not in tested:
        tested[gate, test] = _simpler_test(gate, test, tested) or gates.make("test", (gate,), test)
    return tested[gate, test]


def _simpler_test(gate: Gate, test: Test, tested: dict[tuple[Gate, Test], Gate]) -> Gate | None:
    if gate.op in ("min", "max") and test.relation not in ("==", "!=") and not test.threshold.free:
        every = (gate.op == "min") == (">" in test.relation)
        return junction("all" if every else "any", [_test(each, test, tested) for each in gate.inputs])
    if not test.threshold.is_const:
        return None
    if gate.op == "level" and gate.attr.is_const:
        return gates.constant(_holds(gate.attr.attr, test))
    if gate.is_boolean:
        return _select(gate, gates.constant(_holds(1, test)), gates.constant(_holds(0, test)))
    if gate.op == "label" and gate.inputs[0].is_boolean and all(value.is_const for value in gate.attr):
        return _select(gate.inputs[0], *(gates.constant(_holds(value.attr, test)) for value in gate.attr[::-1]))
    if gate.op == "add" and test.relation not in ("==", "!=") and (counted := _equal_units(gate)):
        # Equal capacities against a demand are a vote.
        units, size = counted
        enough = [_holds(count * size, test) == (">" in test.relation) for count in range(len(units) + 1)]
        vote = _vote([*enough, True].index(True), units)
        return vote if ">" in test.relation else gates.negate(vote)
    if gate.op == "mul" and gate.inputs[0].is_boolean:  # a switch
        return _select(gate.inputs[0], _test(gate.inputs[1], test, tested), gates.constant(_holds(0, test)))
    return None


def _equal_units(total: Gate) -> tuple[list[Gate], float] | None:
    """The operands of a sum, if each delivers one and the same amount or nothing; and that amount."""
    if all(each.is_boolean for each in total.inputs):
        return list(total.inputs), 1.0
    labels = {each.attr if each.op == "label" and each.inputs[0].is_boolean else None for each in total.inputs}
    label = labels.pop()
    if labels or label is None or label[0] is not ZERO or not (label[1].is_const and label[1].attr > 0):
        return None
    return [each.inputs[0] for each in total.inputs], label[1].attr


def _during(need: Gate, when: object) -> Gate:
    """The clock is no random thing, so it must not tie together the parts of a need that are independent."""
    if need.op == "all":
        return junction("all", [_during(each, when) for each in need.inputs])
    return need if need is TRUE else gates.make("during", (need,), when)
