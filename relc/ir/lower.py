"""Lower the checker's gates to gates over independent leaves: the one form that every method starts from."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from relc.diagnostics import Span, refusal
from relc.ir import gates, spares, tables, terms
from relc.ir.ageing import Ageing
from relc.ir.gates import Gate
from relc.ir.graphs import post_order
from relc.ir.leaves import Leaf, chance_leaf
from relc.ir.mission_chains import needs_with_chains
from relc.ir.model import Component, Model
from relc.ir.parts import Parts, lasting
from relc.ir.terms import Term
from relc.ir.trends import RISES, Trends

_HALF = (terms.const(0.5), terms.const(0.5))
STAND_IN = chance_leaf("the part in question", "stand-in", _HALF, True, identity="stand-in").gate


class View(NamedTuple):
    """How a question looks at the structure."""

    ageing: Ageing = Ageing()
    whole_mission: bool = False  # at its end, so that every phase has begun
    steady: bool = False
    halves: bool = False  # every component works with probability one half
    frozen: bool = False  # parameters that switch the logic are taken at their values
    over_time: bool = False  # the same node is seen at more than one instant
    unrepaired: frozenset[Component] = frozenset()
    stand_in: Gate | None = None  # replaced by STAND_IN


class Lowering:
    def __init__(self, model: Model) -> None:
        self.model, self.parts = model, Parts(model)
        self.trends, self.polarities = Trends(), Trends(by_structure=True)
        self.names: dict[Gate, str] = {}  # of lowered gates
        self._named = {block.gate: block.name for block in reversed(model.blocks.values())}
        self._lowered: dict[Hashable, dict[Gate, Gate]] = {}
        self.span: Span  # of the question being lowered

    def pin(self, term: Term) -> float:
        if term.nominal is None:
            hint = "give it as a number or a plain parameter"
            raise refusal(
                "unsupported",
                "this question needs a probability, a demand or a switch that is known before the run",
                self.span,
                hint,
            )
        self.model.pinned.update(terms.parameters_of([term]))
        return term.nominal

    def lower(self, root: Gate, view: View, phase: int = -1, fresh: bool = False) -> Gate:
        """In a mission, at the end of that phase (by default the last). With `fresh`, no two mentions are one thing."""
        if view.ageing.phases and view.ageing.is_mission:
            phase %= len(view.ageing.phases.phases)
        done = self._lowered.setdefault((view, phase, fresh), {})
        for gate in post_order([root], lambda gate: () if gate is view.stand_in else _open_inputs(gate, fresh), done):
            done[gate] = lowered = STAND_IN if gate is view.stand_in else self._gate(gate, view, phase, fresh, done)
            if gate in self._named:
                self.names.setdefault(lowered, self._named[gate])
        return done[root]

    def _copy(self, key: Hashable, inner: Gate) -> Gate:
        if inner.op in ("constant", "level"):
            return inner
        name = self.names.get(inner, "a block")
        leaf: Leaf = self.parts.once(
            (key, inner),
            lambda: Leaf(f"a copy of {name}", "copy", is_boolean=inner.is_boolean, identity=key, inner=inner),
        )
        return leaf.gate

    def _gate(self, gate: Gate, view: View, phase: int, fresh: bool, done: dict[Gate, Gate]) -> Gate:
        match gate.op:
            case "alive" | "unstruck":
                return self._life(gate, view, phase)
            case "state" | "choice":
                if view.halves:
                    raise refusal(
                        "unsupported",
                        f"structural importance needs binary components, and `{gate.attr.name}` has several states",
                        self.span,
                        "use `birnbaum`",
                    )
                return (
                    self.parts.choice(gate.attr)
                    if gate.op == "choice"
                    else self.parts.state(gate.attr, view.ageing, phase)
                )
            case "flag":
                return self._flag(gate.attr, view)
            case "independent":
                inner = self.lower(gate.inputs[0], view._replace(stand_in=None), phase, True)
                return self._copy(gate, inner)
            case "mission":
                return self._mission(gate, view, fresh)
            case "standby":
                return self._standby(gate, view, phase, fresh)
            case "network" if fresh:
                return self._fresh_network(gate, view, phase)
        inputs = [done[each] for each in gate.inputs]
        if fresh and len(inputs) > 1:
            inputs = [self._copy((gate, slot), inner) for slot, inner in enumerate(inputs)]
        match gate.op:
            case "link" | "network":
                return inputs[0]
            case "cycle":
                return gates.all_of(inputs)
            case "node":
                coupled = view.over_time or (view.ageing.is_mission and not fresh)
                outcomes = self.parts.once(
                    (gate.attr, coupled),
                    lambda: tables.coupled_outcomes(gate.attr, self.pin) if coupled else tables.row_outcomes(gate.attr),
                )
                return tables.node_gate(gate.attr, inputs, outcomes)
            case "test" if view.frozen:
                return gates.test(inputs[0], gate.attr.relation, terms.const(self.pin(gate.attr.threshold)))
        return gates.make(gate.op, inputs, gate.attr)

    def _life(self, gate: Gate, view: View, phase: int) -> Gate:
        component = gate.attr if gate.op == "alive" else gate.attr.members[0]
        if view.halves:
            leaf: Leaf = self.parts.once(
                (gate, "half"),
                lambda: chance_leaf(gate.attr.name, "component", _HALF, True, identity=gate, rank=(component.serial,)),
            )
            return leaf.gate
        recovers = component.behaviour.recovers and component not in view.unrepaired
        if gate.op == "alive":
            leaves = self.parts.lives(component, view.ageing, recovers, view.steady)
        else:
            leaves = [leaf for _, leaf in self.parts.common_events(gate.attr, view.ageing, recovers)]
        struck = (
            view.stand_in is not None
            and view.stand_in.op == "unstruck"
            and self.model.groups.get(component) is view.stand_in.attr
        )
        return gates.all_of([STAND_IN if struck and leaf.kind == "common" else lasting(leaf, phase) for leaf in leaves])

    def _flag(self, condition: Term, view: View) -> Gate:
        if view.frozen and not condition.free:
            return gates.constant(bool(self.pin(condition)))
        chances = [
            terms.apply("choose", condition, *pair) for pair in ((terms.ZERO, terms.ONE), (terms.ONE, terms.ZERO))
        ]
        leaf: Leaf = self.parts.once(
            condition, lambda: chance_leaf("a condition", "flag", chances, True, identity=condition)
        )
        return leaf.gate

    def _mission(self, gate: Gate, view: View, fresh: bool) -> Gate:
        return gates.all_of(
            [
                need if view.whole_mission or not phase else gates.make("during", (need,), (view.ageing.clock, phase))
                for phase, need in enumerate(self.phase_needs(gate, view, fresh))
            ]
        )

    def phase_needs(self, mission: Gate, view: View, fresh: bool = False) -> list[Gate]:
        """Whether each need has held through its phase. One that can't recover has if it holds at the end."""
        if not (fresh or view.halves) and any(self.trends.of(need) & RISES for need in mission.inputs):
            return needs_with_chains(self, mission, view)
        needs = []
        for phase, need in enumerate(mission.inputs):
            if fresh:
                self._refuse_recovery(need, "`independent` of a mission")
            lowered = self.lower(need, view, phase, fresh)
            needs.append(self._copy((mission, phase), lowered) if fresh else lowered)
        return needs

    def _standby(self, gate: Gate, view: View, phase: int, fresh: bool) -> Gate:
        if view.halves:
            return gates.any_of([self.lower(member, view, phase) for member in gate.inputs])

        for member in gate.inputs:
            self._refuse_recovery(member, "a standby block", "; for repaired units, `parallel` is a safe bound")
        members = [self.lower(member, View(), fresh=fresh) for member in gate.inputs]
        always_on: list[Gate] = []
        if fresh:
            members = [
                self._copy((gate, slot), each) if members.count(each) > 1 else each for slot, each in enumerate(members)
            ]
        elif own := spares.without_common(members):
            aged = [self.lower(member, view._replace(stand_in=None), phase) for member in gate.inputs]
            members, always_on = own, spares.common_needs(aged)
        name = self._named.get(gate, gate.attr.name)
        leaf = self.parts.once(
            (gate, view.ageing, fresh),
            lambda: spares.standby_leaf(name, gate.attr, members, components_under([gate]), view.ageing),
        )
        return gates.all_of([*always_on, lasting(leaf, phase)])

    def _fresh_network(self, gate: Gate, view: View, phase: int) -> Gate:
        """Each link is one mention, however many paths cross it."""
        new: dict[Gate, Gate] = {}
        for each in post_order(gate.inputs, lambda each: () if each.op == "link" else each.inputs):
            if each.op == "link":
                new[each] = self._copy(each, self.lower(each.inputs[0], view, phase, True))
            else:
                new[each] = gates.make(each.op, [new[inner] for inner in each.inputs], each.attr)
        return new[gate.inputs[0]]

    def _refuse_recovery(self, gate: Gate, where: str, advice: str = "") -> None:
        if self.trends.of(gate) & RISES:
            message = f"{where} can't use a block that may recover, and {self.why_it_recovers(gate)}"
            raise refusal("unsupported", message, self.span, f"model it without that{advice}")

    def why_it_recovers(self, root: Gate) -> str:
        gate = self.trends.culprit(root)
        if gate.op == "label" and gate.inputs[0].op == "state":
            return f"`{gate.inputs[0].attr.name}` can move to a better state"
        if gate.op in ("alive", "unstruck"):
            behaviour = (gate.attr if gate.op == "alive" else gate.attr.members[0]).behaviour
            return f"`{gate.attr.name}` is {'mended at periodic tests' if behaviour.test_interval else 'repaired'}"
        if gate.op == "node":
            return f"the node `{gate.attr.name}` can do better when a parent fails"
        words = {"not": "a `not` or `failed`", "xor": "an `xor`", "test": "a comparison", "compare": "a comparison"}
        return f"{words.get(gate.op, 'the arithmetic')} in it can turn true again as parts fail"


def _open_inputs(gate: Gate, fresh: bool) -> tuple[Gate, ...]:
    """Inputs that are lowered under the same view as the gate."""
    return () if gate.op in ("independent", "mission", "standby") or (fresh and gate.op == "network") else gate.inputs


def components_under(roots: Iterable[Gate]) -> tuple[Component, ...]:
    return tuple(dict.fromkeys(gate.attr for gate in gates.walk(roots) if gate.op in gates.COMPONENT_OPS))
