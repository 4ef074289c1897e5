"""Find the draws that several parts depend on, and the smallest module that can integrate over each."""

from __future__ import annotations

import heapq
from collections import Counter
from typing import NamedTuple

from relc.ir import gates, laws, terms
from relc.ir.graphs import connected_groups
from relc.ir.leaves import Shared
from relc.ir.terms import Term
from relc.passes import modules
from relc.passes.modules import Module
from relc.passes.rewriting import ASSOCIATIVE
from relc.runtime.draws import SHARED_POINTS

_GRID_POINTS = {0: 1, 1: 129, 2: 65, 3: 33}
_UNSEEN = 1e-9


class Integral(NamedTuple):
    scores: list[Term]
    users: list[Module]
    shared: Shared
    points: Term
    size: int  # how many points
    floor: float  # the least probability that its sample can tell from zero


class Draws(NamedTuple):
    integrals: dict[Module, Integral]  # by the module that averages
    known: dict[Module, Shared]  # for each module that uses shared draws


def thresholds(module: Module) -> list[Term]:
    own = module.region or [module.gate]
    return list(dict.fromkeys(gate.attr.threshold for gate in own if gate.op == "test" and gate.attr.threshold.free))


def is_plain_draw(term: Term) -> bool:
    """A draw straight from a continuous distribution, whose distribution function is known."""
    return (
        term.op == "call"
        and term.attr.endswith("_draw")
        and term.attr != "discrete_draw"
        and term.free == {term.args[0]}
    )


def place_integrals(top: Module) -> Draws:
    users: dict[Term, list[Module]] = {}
    exposed: set[Term] = set()
    for module in modules.walk(top):
        demands = thresholds(module)
        scores = terms.ordered_scores(demands) if demands else []
        if module.gate.op == "leaf":
            scores = module.gate.attr.scores
            exposed |= module.gate.attr.exposed
        elif demands:
            compared = Counter(
                score
                for gate in module.region or [module.gate]
                if gate.op == "test"
                for score in gate.attr.threshold.scores
            )
            exposed |= {
                score
                for demand in demands
                for score in demand.scores
                if compared[score] > 1 or not is_plain_draw(demand)
            }
        for score in scores:
            users.setdefault(score, []).append(module)
    shared = {score: using for score, using in users.items() if len(using) > 1 or score in exposed}
    if not shared:
        return Draws({}, {})
    _separate_unrelated(top, shared)
    order = modules.walk(top)
    parent = {child: module for module in order for child in module.children}
    place = {module: index for index, module in enumerate(order)}
    spans = {score: _span(using, parent, place) for score, using in shared.items()}
    draws = Draws({}, {})
    for scores in connected_groups(shared, spans.__getitem__):
        using = list(dict.fromkeys(module for score in scores for module in shared[score]))
        integral = _integral(scores, using)
        draws.integrals[max((spans[score][-1] for score in scores), key=place.__getitem__)] = integral
        draws.known.update(dict.fromkeys(using, integral.shared))
    return draws


def _separate_unrelated(top: Module, shared: dict[Term, list[Module]]) -> None:
    """Ten boxes in series, each with its own temperature, need ten small integrals and not one large one."""
    under: dict[Module, set[Term]] = {}
    for score, using in shared.items():
        for module in using:
            under.setdefault(module, set()).add(score)
    for module in modules.walk(top):
        if module.method == "closed" and module.gate.op in ASSOCIATIVE:
            groups = connected_groups(module.children, lambda child: under.get(child, ()))
            if len(groups) > 1:
                brackets = [
                    Module(gates.make(module.gate.op, [child.gate for child in group]), "closed", group)
                    if len(group) > 1
                    else group[0]
                    for group in groups
                ]
                for bracket, group in zip(brackets, groups, strict=True):
                    under[bracket] = {score for child in group for score in under.get(child, ())}
                module.children = brackets
        if below := {score for child in module.children for score in under.get(child, ())}:
            under.setdefault(module, set()).update(below)


def _span(using: list[Module], parent: dict[Module, Module], place: dict[Module, int]) -> list[Module]:
    """The modules from the users up to the lowest one that holds them all, which comes last."""
    queue, passed = sorted(place[module] for module in using), {place[module]: module for module in using}
    while len(queue) > 1:
        above = parent[passed[heapq.heappop(queue)]]
        if place[above] not in passed:
            passed[place[above]] = above
            heapq.heappush(queue, place[above])
    return [passed[index] for index in sorted(passed)]


def _solves_a_chain(module: Module) -> bool:
    return module.gate.op == "leaf" and module.gate.attr.kind in ("chain", "state", "standby")


def _integral(scores: list[Term], users: list[Module]) -> Integral:
    smooth, has_sample, own_dimensions = set(laws.continuous(scores)), False, 0
    dimensions = len(smooth)
    for module in users:
        smooth -= {score for demand in thresholds(module) for score in demand.scores}
        if module.gate.op == "leaf":
            leaf = module.gate.attr
            stepped = {score for term in leaf.drawn if term.traits & terms.STEPPED for score in term.scores}
            smooth -= leaf.staircase | stepped
            has_sample = has_sample or bool(
                leaf.staircase & set(scores) and laws.continuous(list(leaf.staircase - set(scores)))
            )
            own_dimensions = max(
                own_dimensions,
                len(
                    laws.continuous(
                        [score for score in leaf.scores if score not in scores and score not in leaf.staircase]
                    )
                ),
            )
    discrete = 1
    for score in scores:
        discrete *= len(score.attr.cuts or ()) + 1
    total = dimensions + own_dimensions if dimensions else 0
    on_grid = (
        len(smooth) == dimensions
        and laws.fits_a_grid(scores, total)
        and not (has_sample and (dimensions or discrete > 64))
        and not (dimensions > 2 and any(map(_solves_a_chain, users)))  # once for each of 35,937 points is too slow
    )
    points = terms.call(
        "shared_points",
        terms.CASE,
        terms.literal(tuple(score.attr.cuts for score in scores)),
        terms.literal(",".join(score.attr.name for score in scores)),
        terms.literal(total if on_grid else None),
        traits=terms.SAMPLED if not on_grid else terms.GRID if dimensions else 0,
    )
    values = {score: terms.call("shared_score", points, terms.literal(index)) for index, score in enumerate(scores)}
    count = discrete * _GRID_POINTS[total] ** dimensions if on_grid else SHARED_POINTS
    floor = (
        0.0 if on_grid else 3 / (laws.SAMPLES * 2) if has_sample else _UNSEEN if len(smooth) < dimensions else 1e-300
    )
    return Integral(
        scores, users, Shared(values, None if on_grid else points, dimensions, len(users)), points, count, floor
    )
