"""The performance levels that a gate can take, with parameters at their defaults."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np

from relc.ir import gates
from relc.ir.gates import Gate
from relc.ir.graphs import post_order
from relc.ir.terms import Term, parameters_of
from relc.runtime.case import EvaluationError
from relc.runtime.ufunctions import collect_levels, extreme_levels, pair_levels

BINARY = np.array([0.0, 1.0])


class Levels:
    def __init__(self) -> None:
        self._known: dict[Gate, Any] = {}

    def of(self, root: Gate) -> Any:
        """Ascending. Raises EvaluationError if there are too many, or they can't be known yet."""
        if root.is_boolean:
            return BINARY
        for gate in post_order([root], _valued_inputs, self._known):
            self._known[gate] = self._compute(gate, [self._known.get(each, BINARY) for each in gate.inputs])
        return self._known[root]

    def _compute(self, gate: Gate, inputs: list[Any]) -> Any:
        match gate.op:
            case "state":
                return np.arange(float(len(gate.attr.behaviour.states.names)))
            case "choice":
                return np.arange(float(len(gate.attr.behaviour.chances)))
            case "leaf":
                return self.of(gate.attr.inner) if gate.attr.kind == "copy" else np.arange(float(gate.attr.states))
            case "independent":
                return inputs[0]
            case "select":
                return collect_levels(np.concatenate(inputs[1:]))[0]
            case "min" | "max":
                return reduce(lambda a, b: extreme_levels(gate.op, a, b)[0], inputs)
        if gate.op in gates.ARITHMETIC:
            return reduce(lambda a, b: pair_levels(gate.op, a, b)[0], inputs)
        return collect_levels(known_values(performances_of(gate)))[0]


def _valued_inputs(gate: Gate) -> Iterable[Gate]:
    if gate.op == "leaf" and gate.attr.kind == "copy":
        return [] if gate.attr.inner.is_boolean else [gate.attr.inner]
    return [] if gate.op == "node" else [each for each in gate.inputs if not each.is_boolean]


def performances_of(gate: Gate) -> tuple[Term, ...]:
    """The terms that this gate itself gives as performances."""
    if gate.op in ("level", "label", "node"):
        return (gate.attr,) if gate.op == "level" else tuple(gate.attr if gate.op == "label" else gate.attr.levels)
    return ()


def known_values(performances: Iterable[Term]) -> Any:
    values = [term.nominal for term in performances]
    if None in values:
        message = "a performance here is not known until the model runs"
        hint = "give performances as numbers or plain parameters, not as results or uncertain values"
        raise EvaluationError("unsupported", message, hint=hint)
    return np.array(values, float)


def level_parameters(roots: Iterable[Gate]) -> list[str]:
    """The parameters that the levels of these gates depend on."""
    return parameters_of(term for gate in post_order(roots, _valued_inputs) for term in performances_of(gate))
