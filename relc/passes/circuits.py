"""From lowered structure to a circuit of kernel calls: run the passes, then give each module its step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relc.ir import gates, terms
from relc.ir.gates import Gate
from relc.ir.graphs import post_order
from relc.ir.leaves import Shared, leaves_under
from relc.ir.levels import BINARY, Levels, known_values
from relc.ir.lower import STAND_IN
from relc.ir.terms import CASE, TIME, Term
from relc.passes import chains, draws, modules
from relc.passes.diagrams import Built, Diagrams
from relc.passes.flatten import flatten
from relc.passes.fold import fold
from relc.passes.formulas import strip
from relc.passes.independence import find_modules
from relc.passes.modules import Module
from relc.passes.regroup import regroup
from relc.passes.rewriting import Names
from relc.passes.share import share
from relc.runtime.case import EvaluationError
from relc.runtime.markov import DENSE_STATES
from relc.runtime.ufunctions import collect_levels, extreme_levels, pair_levels

REWRITES: tuple[Callable[[Gate, Names], Gate], ...] = (fold, share, flatten, regroup)
_GUESSED_LEVELS = np.arange(64.0)  # stands in for levels that only the run will know


@dataclass(eq=False)
class Wire:
    """One place in a circuit. Equal parts share a step, but each has a wire of its own."""

    step: Term
    levels: Any = field(default_factory=lambda: BINARY)
    inputs: Sequence[tuple[int, Wire]] = ()  # each with its slot among the step's inputs
    leaf: Gate | None = None
    size: int = 0  # numbers that the step holds beyond its result


@dataclass(eq=False)
class Circuit:
    lowered: Gate
    optimised: Gate
    tree: Module
    wires: dict[Module, Wire]
    draws: draws.Draws
    diagrams: dict[Module, Built] = field(default_factory=dict)
    chain_states: dict[Module, int] = field(default_factory=dict)
    size: int = 0

    @property
    def top(self) -> Wire:
        return self.wires[self.tree]

    @property
    def curve(self) -> Term:
        return terms.call(
            "Curve", CASE, terms.routine(self.top.step, TIME), terms.literal(self.size), traits=terms.QUERY
        )


class Circuits:
    def __init__(self, names: Names, pinned: set[str], progress: Callable[[str], None], optimise: bool = True) -> None:
        self.names, self.pinned, self.optimise = names, pinned, optimise
        self.rewrites = REWRITES if optimise else ()
        self.levels, self.diagrams = Levels(), Diagrams(progress, optimise)
        self.made: dict[Gate, Circuit] = {}
        self.step_names: dict[Term, str] = {}
        self._tables: dict[int, Term] = {}
        self._composed: dict[tuple[str, Term, Term], Any] = {}

    def of(self, root: Gate) -> Circuit:
        for gate in post_order([root], _sealed_under, self.made):
            self.made[gate] = self._circuit(gate)
        return self.made[root]

    def optimised(self, root: Gate) -> Gate:
        for rewrite in self.rewrites:
            root = rewrite(root, self.names)
        return root

    def _circuit(self, lowered: Gate) -> Circuit:
        root = self.optimised(lowered)
        tree = modules.module_tree(root, find_modules(gates.walk([root])) if self.optimise else ())
        circuit = Circuit(lowered, root, tree, {}, draws.place_integrals(tree))
        for module in modules.walk(tree):
            wire = self._wire(circuit, module, circuit.draws.known.get(module) or Shared())
            if name := module.gate.attr.name if module.gate.op == "leaf" else self.names.get(module.gate):
                self.step_names.setdefault(wire.step, name)
            if integral := circuit.draws.integrals.get(module):
                step = terms.call("Average", CASE, TIME, wire.step, integral.points, terms.const(integral.floor))
                wire = Wire(step, wire.levels, [(0, wire)])
            circuit.wires[module] = wire
        sizes = {
            wire.step: len(wire.levels) + wire.size
            for wire in post_order([circuit.top], lambda wire: (each for _, each in wire.inputs))
        }
        circuit.size = (4 + sum(sizes.values())) * max(
            [1, *(integral.size for integral in circuit.draws.integrals.values())]
        )
        return circuit

    def _wire(self, circuit: Circuit, module: Module, shared: Shared) -> Wire:
        gate, inputs = module.gate, [circuit.wires[child] for child in module.children]
        if module.method == "diagram":
            return self._diagram(circuit, module, inputs, shared)
        steps, slots = [wire.step for wire in inputs], list(enumerate(inputs))
        match gate.op:
            case "leaf":
                return self._leaf(circuit, module, shared)
            case "constant":
                return _certain(gate.attr)
            case "level":
                return _relabelled(Wire(terms.call("Choice", TIME, terms.listed([terms.ONE]))), (gate.attr,))
            case "label":
                return _relabelled(inputs[0], gate.attr)
            case "all" | "any" | "vote":
                return _counted(gate, inputs)
            case "not":
                return Wire(terms.call("Not", *steps), inputs=slots)
            case "during":
                return Wire(terms.call("During", *steps, gate.attr[0], terms.literal(gate.attr[1])), inputs=slots)
            case "test":
                step = terms.call(
                    "Meets", *steps, terms.literal(gate.attr.relation), _threshold(gate.attr.threshold, shared)
                )
                return Wire(step, inputs=slots, size=3 * len(inputs[0].levels))
            case "compare":
                step = terms.call("Compare", steps[0], terms.literal(gate.attr), steps[1])
                return Wire(step, inputs=slots, size=4 * sum(len(wire.levels) for wire in inputs))
        if gate.op in ("sub", "div"):
            return self._compose(gate.op, *inputs)
        groups: dict[Term, list[Wire]] = {}
        for wire in inputs:
            groups.setdefault(wire.step, []).append(wire)
        result, *rest = (wire for group in groups.values() for wire in self._paired(gate.op, group))
        for wire in rest:
            result = self._compose(gate.op, result, wire)
        return result

    def _compose(self, op: str, a: Wire, b: Wire) -> Wire:
        key = op, a.step, b.step
        if key not in self._composed:
            if a.levels is _GUESSED_LEVELS or b.levels is _GUESSED_LEVELS:
                self._composed[key] = _GUESSED_LEVELS
            else:
                self._composed[key] = (extreme_levels if op in ("min", "max") else pair_levels)(op, a.levels, b.levels)[
                    0
                ]
        levels = self._composed[key]
        return Wire(
            terms.call("Compose", terms.literal(op), a.step, b.step), levels, [(0, a), (1, b)], size=len(levels)
        )

    def _paired(self, op: str, equal: list[Wire]) -> list[Wire]:
        """Equal operands in pairs, pairs of pairs and so on, each computed once, while like terms keep that cheaper."""
        unit, copies = len(equal[0].levels), 1
        rest: list[Wire] = []
        while len(equal) >= 4 and len(equal[0].levels) <= copies * unit:
            rest += equal[len(equal) & ~1 :]
            equal, copies = [self._compose(op, a, b) for a, b in zip(equal[::2], equal[1::2], strict=False)], copies * 2
        return [*rest, *equal] if len(equal[0].levels) <= copies * unit else [*equal, *rest]

    def _leaf(self, circuit: Circuit, module: Module, shared: Shared) -> Wire:
        leaf = module.gate.attr
        if leaf.kind == "copy":
            inner = self.made[leaf.inner]
            return Wire(inner.top.step, inner.top.levels, size=inner.size)
        if leaf.kind == "chain":
            return self._chain(circuit, module, shared)
        step = leaf.build(shared, [self.made[member].curve for member in leaf.members])
        levels = BINARY if leaf.states == 2 else np.arange(float(leaf.states))
        return Wire(
            step, levels, leaf=module.gate, size=4 * leaf.states + (150 if leaf.kind in ("state", "standby") else 0)
        )

    def _chain(self, circuit: Circuit, module: Module, shared: Shared) -> Wire:
        inner = fold(module.gate.attr.inner, self.names)
        # Folding may have removed every leaf, and a diagram needs a variable.
        whole = modules.module_tree(gates.make("beside", (inner, inner if leaves_under(inner) else STAND_IN)), ())
        stripped = strip(whole, self.levels)
        self.pinned.update(stripped.pinned)
        leaf, built = module.gate.attr, self.diagrams.build(stripped.formula)
        chain = (chains.first_failure_chain if leaf.is_boolean else chains.phased_chain)(whole, built)
        circuit.chain_states[module] = chain.states
        arguments = [terms.substitute(each, shared.scores) for each in chain.arguments]
        if not leaf.is_boolean:
            return Wire(leaf.build(shared, arguments), np.arange(float(leaf.states)), size=4 * chain.states + 150)
        is_sparse = chain.states > DENSE_STATES
        step = terms.call(
            "first_passage", TIME, terms.call("Chain", *arguments), traits=terms.NUMERICAL if is_sparse else 0
        )
        return Wire(step, size=8 if is_sparse else 4 * chain.states + 150)

    def _diagram(self, circuit: Circuit, module: Module, inputs: list[Wire], shared: Shared) -> Wire:
        found = {child.gate: wire.levels for child, wire in zip(module.children, inputs, strict=True)}
        formula, selectors, pinned = strip(module, self.levels, found)
        self.pinned.update(pinned)
        for gate in selectors:
            if gate.op == "during":
                inputs.append(Wire(gate.attr[0]))
            else:
                levels = terms.literal(tuple(self.levels.of(gate.inputs[0]).tolist()))
                inputs.append(
                    Wire(terms.call("threshold_place", TIME, levels, _threshold(gate.attr.threshold, shared)))
                )
        if not inputs:  # constants alone, which only folding removes: give the diagram a variable to ignore
            inputs, formula = [_certain(True)], _with_idle_variable(formula)
        built = circuit.diagrams[module] = self.diagrams.build(formula)
        if id(built) not in self._tables:
            arrays = [terms.table(name, getattr(built, name)) for name in ("states", "widths", "children", "roots")]
            self._tables[id(built)] = terms.call("DiagramTable", *arrays)
        layers = [inputs[variable] for variable in built.variables]
        step = terms.call(
            "Diagram", self._tables[id(built)], terms.listed(wire.step for wire in layers), terms.literal(built.levels)
        )
        return Wire(
            step,
            np.array(built.levels) if built.levels else BINARY,
            list(enumerate(layers)),
            size=int(built.states.sum()) + min(built.size, 100),
        )


def _with_idle_variable(formula: Any) -> Any:
    lines = tuple(line._replace(inputs=tuple(each + 1 for each in line.inputs)) for line in formula.lines)
    return formula._replace(levels=(None,), lines=lines, declared=(0,), first=(0,))


def _sealed_under(root: Gate) -> list[Gate]:
    """The structures inside this one's leaves, which are circuits of their own."""
    leaves = leaves_under(root)
    return [
        inner for leaf in leaves for inner in ((leaf.inner,) if leaf.kind == "copy" and leaf.inner else leaf.members)
    ]


def _certain(works: bool) -> Wire:
    return Wire(terms.call("fixed_life", TIME, terms.const(not works), terms.const(works)))


def _relabelled(states: Wire, performances: Sequence[Term]) -> Wire:
    try:
        levels = collect_levels(known_values(performances))[0]
    except EvaluationError:
        levels = _GUESSED_LEVELS
    return Wire(terms.call("Relabel", states.step, terms.listed(performances)), levels, [(0, states)])


def _counted(gate: Gate, inputs: Sequence[Wire]) -> Wire:
    """Equal inputs go in once, with their number."""
    counts = Counter(wire.step for wire in inputs)
    slots = {step: slot for slot, step in enumerate(counts)}
    arguments = [terms.listed(counts), *([terms.literal(tuple(counts.values()))] if len(counts) < len(inputs) else [])]
    if gate.op == "vote":
        step = terms.call("Vote", terms.literal(gate.attr), *arguments)
    else:
        step = terms.call("Series" if gate.op == "all" else "Parallel", *arguments)
    size = 4 * min(len(inputs), 2000 + min(gate.attr, len(inputs) - gate.attr)) if gate.op == "vote" else 0
    return Wire(step, inputs=[(slots[wire.step], wire) for wire in inputs], size=size)


def _threshold(value: Term, shared: Shared) -> Term:
    if value.scores <= shared.scores.keys():
        return terms.call("known_threshold", terms.substitute(value, shared.scores))
    family, level = value.attr.removesuffix("_draw"), terms.variable("level")
    is_signed = family in ("normal", "uniform", "triangular") or len(value.args) == 4  # or a Weibull with a location
    law = terms.call(f"{family}_life", level if is_signed else terms.apply("max", level, terms.ZERO), *value.args[1:])
    return terms.call("random_threshold", terms.function(law, level))
