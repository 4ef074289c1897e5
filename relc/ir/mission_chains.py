"""Lower the needs of a mission that can recover: a Markov chain that is handed on from phase to phase."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from relc.diagnostics import Span, refusal
from relc.ir import gates, spares, terms
from relc.ir.ageing import Ageing
from relc.ir.gates import Gate
from relc.ir.graphs import connected_groups, ends_of
from relc.ir.leaves import NEXT_PHASE, Leaf, Markov, Shared, joint_name, leaves_under
from relc.ir.parts import lasting
from relc.ir.series import series_pieces
from relc.ir.terms import ONE, ZERO, Term
from relc.ir.trends import RISES

if TYPE_CHECKING:
    from relc.ir.lower import Lowering, View


def needs_with_chains(lowering: Lowering, mission: Gate, view: View) -> list[Gate]:
    """For each phase, what must hold at its end. Only what is tied to something that recovers goes into a chain."""

    def pieces(gate: Gate) -> Sequence[Gate]:
        return () if gate is view.stand_in else series_pieces(gate, lowering.pin)

    plain = view._replace(ageing=Ageing(), whole_mission=False, over_time=True, frozen=True)
    lowered = {
        (phase, piece): lowering.lower(piece, plain)
        for phase, need in enumerate(mission.inputs)
        for piece in ends_of(need, pieces)
    }
    spares.check_standbys(gates.all_of(list(lowered.values())))
    needs: list[list[Gate]] = [[] for _ in mission.inputs]
    for group in connected_groups(lowered, lambda key: leaves_under(lowered[key])):
        recovering = next((piece for _, piece in group if lowering.trends.of(piece) & RISES), None)
        if recovering is None:
            for phase, piece in group:
                needs[phase].append(lowering.lower(piece, view, phase))
            continue
        own = tuple(gates.all_of([lowered[key] for key in group if key[0] == phase]) for phase in range(len(needs)))
        leaf = lowering.parts.once((own, view.ageing), partial(_chain, lowering, own, view.ageing, recovering))
        for phase, need in enumerate(needs):
            need.append(lasting(leaf, phase))
    return [gates.all_of(need) for need in needs]


def refuse_chained(top: Gate, asked: Sequence[Gate], span: Span) -> None:
    """A chain forgets its parts' states once the mission is lost, so a question can't ask for them as well.

    `top` is the lowered mission, and `asked` holds every gate of the question that is outside it.
    """
    chains = [leaf.inner for leaf in leaves_under(top) if leaf.kind == "chain" and leaf.inner]
    inside: set[object] = set()
    for part in (part for chain in chains for part in leaves_under(chain)):
        inside.update(part.identity if isinstance(part.identity, tuple) else [part.identity])
    for gate in asked:
        things = gate.attr.members if gate.op == "unstruck" else [gate.attr]
        if gate.op in (*gates.COMPONENT_OPS, "node", "unstruck") and not inside.isdisjoint(things):
            message = f"`{gate.attr.name}` is in a need that can recover, so only the mission itself can be asked about"
            raise refusal("unsupported", message, span, "`lost_in` and `sensitivity` show what loses the mission")


def _chain(lowering: Lowering, needs: Sequence[Gate], ageing: Ageing, recovering: Gate) -> Leaf:
    """Its level is the number of phases that these needs last. The current phase is one more part of its state."""
    leaves = leaves_under(gates.all_of(needs))
    if unfit := [leaf.name for leaf in leaves if leaf.markov is None]:
        message = (
            f"this mission needs a block that can recover ({lowering.why_it_recovers(recovering)}); that takes a "
            f"Markov chain, for which `{unfit[0]}` would need constant rates of failure and repair"
        )
        raise refusal("recovers", message, lowering.span, "give it a `rate`, or model the mission without recovery")
    count = len(needs)
    steps = Markov((ONE, *[ZERO] * count), tuple((phase, phase + 1, NEXT_PHASE) for phase in range(count - 1)))
    clock = Leaf("the phase", "phase", None, count + 1, False, markov=steps).gate
    paced = {leaf.gate: replace(leaf, markov=_paced(leaf, ageing)).gate for leaf in leaves}
    for gate in gates.walk(needs, paced):
        paced[gate] = gates.make(gate.op, [paced[each] for each in gate.inputs], gate.attr)
    current = [
        gates.any_of([gates.test(clock, "!=", terms.const(phase)), paced[need]]) for phase, need in enumerate(needs)
    ]
    inner = gates.make("beside", (gates.all_of(current), clock))
    rates = [rate for leaf in leaves_under(inner) if leaf.markov for *_, rate in leaf.markov.transitions]
    drawn = (*(term for leaf in leaves for term in leaf.drawn), *(rate for rate in rates if rate.scores))

    def build(_shared: Shared, chain: Sequence[Term]) -> Term:
        return terms.call("PhasesLasted", ageing.clock, terms.call("PhasedChain", *chain, ageing.lengths))

    exposed = frozenset(score for term in drawn for score in term.scores)
    name = joint_name(leaves)
    return Leaf(name, "chain", build, count + 1, False, inner, drawn=drawn, exposed=exposed, inner=inner)


def _paced(leaf: Leaf, ageing: Ageing) -> Markov:
    """Each rate becomes a list, by phase. A repair goes by the clock, and every other transition by age."""
    assert leaf.markov
    if not leaf.markov.transitions:
        return leaf.markov
    assert isinstance(leaf.identity, tuple)
    paces = ageing.paces(leaf.identity, "a common cause")

    def by_phase(start: int, rate: Term) -> Term:
        is_repair = leaf.is_boolean and start == 0
        return terms.listed(rate if is_repair else rate * pace for pace in paces)

    moves = tuple((start, end, by_phase(start, rate)) for start, end, rate in leaf.markov.transitions)
    return leaf.markov._replace(transitions=moves)
