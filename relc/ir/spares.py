"""Lower a standby block to one leaf, and refuse it where its units aren't its own."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from relc.diagnostics import refusal
from relc.ir import gates, terms
from relc.ir.ageing import Ageing
from relc.ir.gates import Gate
from relc.ir.graphs import ends_of
from relc.ir.leaves import Leaf, Markov, Shared
from relc.ir.model import Component, Standby
from relc.ir.parts import aged_leaf, chain_term
from relc.ir.terms import ONE, ZERO, Term

_MOST_WARM_UNITS = 9  # a warm chain has 2^n states


def _in_series(unit: Gate) -> list[Gate]:
    return ends_of(unit, lambda gate: gate.inputs if gate.op == "all" else ())


def common_needs(units: Sequence[Gate]) -> list[Gate]:
    """What every unit needs never waits, whichever unit serves, and so is in series with the whole block."""
    others = [set(_in_series(unit)) for unit in units[1:]]
    return [gate for gate in _in_series(units[0]) if all(gate in needs for needs in others)]


def without_common(units: Sequence[Gate]) -> list[Gate] | None:
    """None if they have nothing in common, or if one has nothing of its own."""
    common = set(common_needs(units))
    own = [[gate for gate in _in_series(unit) if gate not in common] for unit in units]
    return list(map(gates.all_of, own)) if common and all(own) else None


def standby_leaf(
    name: str, standby: Standby, members: Sequence[Gate], components: tuple[Component, ...], ageing: Ageing
) -> Leaf:
    rates = [_constant_rate(member) for member in members]
    known = [rate for rate in rates if rate is not None]
    chain = None
    if len(known) == len(rates) and (
        standby.dormancy is ZERO or len(rates) <= _MOST_WARM_UNITS or len(set(known[1:])) == 1
    ):
        chain = _chain(known, standby.switch, standby.dormancy)

    def life(age: Term, shared: Shared, curves: Sequence[Term]) -> Term:
        if chain:
            return terms.call("first_passage", age, terms.substitute(chain, shared.scores))
        settings = terms.listed(curves), terms.listed(map(_certain_lives, curves)), standby.switch, standby.dormancy
        block = terms.call("Standby", terms.CASE, *settings, traits=terms.GRID | terms.CONVOLVED | terms.QUERY)
        return terms.call("standby_life", age, block)

    ages = ageing.ages(ageing.paces(components, "a standby block"))
    rank = (components[0].serial,) if components else ()
    drawn = {"drawn": (chain,), "exposed": chain.scores} if chain and chain.scores else {}
    return aged_leaf(
        name,
        "standby",
        life,
        ages,
        ageing.is_mission,
        identity=standby,
        rank=rank,
        members=tuple(members),
        **drawn,
    )


def _certain_lives(curve: Term) -> Term:
    lives = [term.args[1] for term in terms.walk([curve]) if term.op == "call" and term.attr == "exact_life"]
    options = [each for term in terms.walk(lives) if term.attr == "discrete_draw" for each in term.args[2].args]
    return terms.listed(life for life in (*lives, *options) if not life.free)


def _constant_rate(member: Gate) -> Term | None:
    """Of a unit that is a series of constant rates."""
    rates = []
    for gate in gates.walk([member]):
        markov = gate.attr.markov if gate.op == "leaf" and gate.is_boolean else None
        if markov and markov.start[0] is ZERO:
            rates += [rate for *_, rate in markov.transitions]
        elif gate.op != "all":
            return None
    return terms.total(rates)


def _chain(rates: Sequence[Term], switch: Term, dormancy: Term) -> Term:
    """A state is the rate of the unit at work, then those of the spares still sound. The last state is failure."""
    states = [tuple(rates)]
    number = {states[0]: 0}
    moves: list[tuple[int, int, Term]] = []
    for start, units in enumerate(states):
        ways = [(units[1:], units[0] * switch), ((), units[0] * (1 - switch))]
        if dormancy is not ZERO:
            ways += [(units[:lost] + units[lost + 1 :], units[lost] * dormancy) for lost in range(1, len(units))]
        for left, rate in ways:
            if left and left not in number:
                number[left] = len(states)
                states.append(left)
            moves.append((start, number.get(left, -1), rate))
    transitions = tuple((start, end % (len(states) + 1), rate) for start, end, rate in moves)
    return chain_term(Markov((ONE,), transitions), len(states) + 1)


def _ties(root: Gate) -> dict[Hashable, str]:
    """The physical things and draws under a lowered gate, with their names."""
    ties: dict[Hashable, str] = {}
    for gate in gates.walk([root]):
        if gate.op == "test":
            ties.update({score: score.attr.name for score in gate.attr.threshold.scores})
        if gate.op == "leaf":
            leaf = gate.attr
            ties.update({score: score.attr.name for score in leaf.scores})
            ties.update({leaf.identity: leaf.name} if leaf.kind != "flag" else {})
            for inner in (*leaf.members, *([leaf.inner] if leaf.kind == "chain" else [])):
                ties.update(_ties(inner))
    return ties


def check_standbys(root: Gate) -> None:
    """A spare's state depends on when it was started, so it means nothing outside its block."""
    everything = gates.walk([root])
    blocks = [gate.attr for gate in everything if gate.op == "leaf" and gate.attr.kind == "standby"]
    if not blocks:
        return
    taken: dict[Hashable, str] = {}
    for gate in everything:
        if gate.op == "leaf" and gate.attr.kind != "standby":
            taken.update(_ties(gate))
        elif gate.op == "leaf":
            taken.update({score: score.attr.name for score in gate.attr.exposed})
        elif gate.op == "test":
            taken.update({score: score.attr.name for score in gate.attr.threshold.scores})
    for block in blocks:
        for member in block.members:
            check_standbys(member)
            # A chain is computed for each value of its draws, so those may be shared.
            own = {tie: name for tie, name in _ties(member).items() if tie not in block.exposed}
            for tie in own:
                if tie in taken:
                    message = (
                        f"`{own[tie]}` is behind a unit of this standby block, "
                        "and also behind something else in the same question"
                    )
                    hint = "standby units must be independent: put what they share in series with the whole block"
                    raise refusal("unsupported", message, block.identity.site.span, hint)
            taken.update(own)
