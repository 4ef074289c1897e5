"""Which way a gate's performance can move. Only one that never rises has "works at t" for its reliability."""

from __future__ import annotations

from functools import reduce
from operator import or_

from relc.ir import gates, terms
from relc.ir.gates import Gate
from relc.ir.levels import performances_of
from relc.ir.model import Component
from relc.ir.terms import Term

STEADY, FALLS, RISES, MIXED = 0, 1, 2, 3
_POSITIVE, _NEGATIVE = 1, 2  # the signs that a performance can have


def _flipped(trend: int) -> int:
    return (trend & 1) << 1 | trend >> 1


class Trends:
    """As time passes, or with `by_structure`, as components go from working to failed."""

    def __init__(self, by_structure: bool = False) -> None:
        self.by_structure = by_structure
        self._trends: dict[Gate, int] = {}
        self._signs: dict[Gate, int] = {}
        self._assumed: dict[Gate, list[Term]] = {}

    def of(self, root: Gate) -> int:
        for gate in gates.walk([root], self._trends):
            self._signs[gate] = _POSITIVE if gate.is_boolean else self._sign(gate)
            self._trends[gate] = self._trend(gate, [self._trends[each] for each in gate.inputs])
        return self._trends[root]

    def assumptions(self, root: Gate) -> list[Term]:
        """Conditions on parameters that held at their defaults, and that the trend rests on."""
        return [term for gate in gates.walk([root]) for term in self._assumed.get(gate, ())] if self._assumed else []

    def culprit(self, root: Gate) -> Gate:
        """The lowest gate that can recover."""
        return next(gate for gate in gates.walk([root]) if self._trends[gate] & RISES)

    def _holds(self, gate: Gate, condition: Term) -> bool:
        if condition.nominal == 0 or condition.free:
            return False
        if not condition.is_const:
            self._assumed.setdefault(gate, []).append(condition)
        return True

    def _sign(self, gate: Gate) -> int:
        signs = [self._signs[each] for each in gate.inputs]
        if values := performances_of(gate):
            for sign, relation in ((_POSITIVE, ">="), (_NEGATIVE, "<=")):
                if self._holds(
                    gate,
                    terms.combined("and", [terms.relate(relation, value, terms.ZERO) for value in values], terms.ONE),
                ):
                    return sign
            return _POSITIVE | _NEGATIVE
        if gate.op == "sub":
            return signs[0] | _flipped(signs[1])
        if gate.op in ("mul", "div"):
            return _scaled(signs[0], signs[1])
        return _POSITIVE if not signs or (gate.op == "max" and _POSITIVE in signs) else reduce(or_, signs)

    def _trend(self, gate: Gate, inputs: list[int]) -> int:
        together = reduce(or_, inputs, STEADY)
        match gate.op:
            case "alive":
                return self._of_life(gate.attr)
            case "unstruck":
                return self._of_life(gate.attr.members[0])
            case "state":
                return FALLS
            case "mission" | "standby":
                return FALLS if together or gate.op == "mission" else STEADY
            case "label":
                return self._of_label(gate) if together != MIXED else MIXED
            case "not":
                return _flipped(together)
            case "xor":
                return MIXED if together else STEADY
            case "test" | "compare":
                relation = gate.attr if gate.op == "compare" else gate.attr.relation
                lead = inputs[0] | _flipped(sum(inputs[1:]))
                return lead if ">" in relation else _flipped(lead) if "<" in relation else MIXED if lead else STEADY
            case "sub":
                return inputs[0] | _flipped(inputs[1])
            case "mul" | "div":
                left, right = (self._signs[each] for each in gate.inputs)
                second = _scaled(inputs[1], left)
                return _scaled(inputs[0], right) | (
                    second if gate.op == "mul" else _flipped(second) | (MIXED if right == 3 and inputs[1] else 0)
                )
            case "node":
                return reduce(
                    or_, (self._through_node(gate, column, trend) for column, trend in enumerate(inputs)), STEADY
                )
        return together

    def _of_life(self, component: Component) -> int:
        behaviour = component.behaviour
        if self.by_structure:
            return FALLS
        return (
            MIXED if behaviour.recovers else FALLS if any(mode.kind != "fixed" for mode in behaviour.modes) else STEADY
        )

    def _of_label(self, gate: Gate) -> int:
        (below,), values = gate.inputs, gate.attr
        if below.op == "choice" or (self.by_structure and below.op == "state"):
            return FALLS if self.by_structure else STEADY
        if not self._trends[below]:
            return STEADY
        moves = [move[:2] for move in below.attr.behaviour.states.transitions] if below.op == "state" else [(1, 0)]
        for trend, relation in ((FALLS, ">="), (RISES, "<=")):
            if self._holds(
                gate, terms.combined("and", [terms.relate(relation, values[a], values[b]) for a, b in moves], terms.ONE)
            ):
                return trend if moves else STEADY
        return MIXED

    def _through_node(self, gate: Gate, column: int, trend: int) -> int:
        if not trend or self._holds(gate, gate.attr.rises[column]):
            return trend
        return _flipped(trend) if self._holds(gate, gate.attr.falls[column]) else MIXED


def _scaled(trend: int, sign: int) -> int:
    return (trend if sign & _POSITIVE else 0) | (_flipped(trend) if sign & _NEGATIVE else 0)
