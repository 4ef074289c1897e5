"""Turn "has worked throughout [0, t]" into a gate that holds at t, or refuse."""

from __future__ import annotations

from functools import partial

from relc.diagnostics import refusal
from relc.ir import gates, spares
from relc.ir.gates import Gate
from relc.ir.graphs import connected_groups, ends_of
from relc.ir.leaves import Leaf, leaves_under
from relc.ir.lower import Lowering, View
from relc.ir.series import series_pieces
from relc.ir.trends import RISES


def never_failed(lowering: Lowering, root: Gate, view: View) -> Gate:
    """Independent blocks in series each last or fail on their own, so only those that can recover need a chain."""
    if not lowering.trends.of(root) & RISES:
        return lowering.lower(root, view)
    if root.op == "independent":
        raise _refusal(lowering, root, "`independent` of such a block is not supported")
    needs = ends_of(root, partial(series_pieces, pin=lowering.pin))
    # The system is lost with the first failure of a part in series, so that part's repair never comes.
    vital = {gate.attr for gate in needs if gate.op == "alive"}
    vital -= {member for member, group in lowering.model.groups.items() if not vital.issuperset(group.members)}
    view = view._replace(unrepaired=frozenset(vital), over_time=True, frozen=True)
    lowered = {need: lowering.lower(need, view) for need in needs}
    spares.check_standbys(gates.all_of(list(lowered.values())))
    result = []
    for group in connected_groups(lowered, lambda need: leaves_under(lowered[need])):
        inner = gates.all_of([lowered[need] for need in group])
        recovering = [
            need
            for need in group
            if lowering.trends.of(need) & RISES and not (need.op == "alive" and need.attr in vital)
        ]
        result.append(
            lowering.parts.once(("chain", inner), partial(_chain, lowering, inner, recovering[0]))
            if recovering
            else inner
        )
    return gates.all_of(result)


def _chain(lowering: Lowering, inner: Gate, need: Gate) -> Gate:
    leaves = leaves_under(inner)
    for leaf in leaves:
        if leaf.markov is None:
            raise _refusal(
                lowering,
                need,
                f"that takes a Markov chain, for which `{leaf.name}` would need constant rates of failure and repair",
            )
    drawn = tuple(term for leaf in leaves for term in leaf.drawn)
    exposed = frozenset(score for term in drawn for score in term.scores)
    name = lowering.names.get(inner, "a repairable block")
    return Leaf(name, "chain", identity=inner, drawn=drawn, exposed=exposed, inner=inner).gate


def _refusal(lowering: Lowering, gate: Gate, reason: str) -> Exception:
    message = (
        "this asks for the time to the first failure of a block that can recover "
        f"({lowering.why_it_recovers(gate)}); {reason}"
    )
    return refusal("recovers", message, lowering.span, "`probability` and `availability` give its state at one time")
