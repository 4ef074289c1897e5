"""Structure: an immutable graph of performances. Equal gates over the same things are one object.

A Boolean gate is 1 while it works. The checker makes these:

    constant (attr: bool)     all, any, not, xor     vote (attr: how many must work)
    flag (attr: a condition that doesn't change with time)
    alive, state, choice (attr: a Component): whether its life goes on, and the number of its
                                              Markov state or of its drawn performance
    level (attr: a term)      add, sub, mul, div, min, max
    label (attr: a performance for each level of its input)
    test (attr: Test)         compare (attr: a relation)
    link, network: mark a network's links and its result, so that `independent` copies each link once
    node, standby, independent, cycle, mission, unstruck (no event of a common cause has struck)

Lowering replaces the components, the flags and the last two lines with `leaf` (attr: a Leaf), `select`
(if, then, else) and `during` (attr: the mission's clock and a phase's number). `beside` is its
first input, with the others kept in the circuit though they don't matter.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from relc.ir import terms
from relc.ir.graphs import post_order
from relc.ir.terms import Term

ARITHMETIC = ("add", "sub", "mul", "div", "min", "max")
COMPONENT_OPS = ("alive", "state", "choice")
_VALUED = frozenset((*ARITHMETIC, "state", "choice", "level", "label"))


class Test(NamedTuple):
    """`performance relation threshold`."""

    relation: str
    threshold: Term


class Gate:
    __slots__ = ("__weakref__", "attr", "inputs", "is_boolean", "op")

    op: str
    inputs: tuple[Gate, ...]
    attr: Any
    is_boolean: bool


_GATES: WeakValueDictionary[Hashable, Gate] = WeakValueDictionary()


def make(op: str, inputs: Sequence[Gate] = (), attr: Any = None) -> Gate:
    # By id, because a leaf leads back to its model's other gates, which the key would then keep alive for ever.
    key = (op, id(attr) if op == "leaf" else attr, *map(id, inputs))
    gate = _GATES.get(key)
    if gate is None:
        gate = _GATES[key] = Gate()
        gate.op, gate.inputs, gate.attr = op, tuple(inputs), attr
        if op in ("select", "independent"):
            gate.is_boolean = all(each.is_boolean for each in inputs)
        else:
            gate.is_boolean = attr.is_boolean if op in ("leaf", "node") else op not in _VALUED
    return gate


TRUE, FALSE = make("constant", (), True), make("constant", (), False)


def constant(value: bool) -> Gate:
    return TRUE if value else FALSE


def negate(gate: Gate) -> Gate:
    if gate.op == "constant":
        return constant(not gate.attr)
    return gate.inputs[0] if gate.op == "not" else make("not", (gate,))


def all_of(inputs: Sequence[Gate]) -> Gate:
    return make("all", inputs) if len(inputs) > 1 else inputs[0] if inputs else TRUE


def any_of(inputs: Sequence[Gate]) -> Gate:
    return make("any", inputs) if len(inputs) > 1 else inputs[0] if inputs else FALSE


def level(value: Term) -> Gate:
    return make("level", (), value)


def test(gate: Gate, relation: str, threshold: Term) -> Gate:
    return make("test", (gate,), Test(relation, threshold))


def works(gate: Gate) -> Gate:
    return gate if gate.is_boolean else test(gate, ">", terms.ZERO)


def walk(roots: Iterable[Gate], done: Container[Gate] = ()) -> list[Gate]:
    return post_order(roots, lambda gate: gate.inputs, done)
