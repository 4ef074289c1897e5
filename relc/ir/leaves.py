"""The independent random things at the bottom of lowered structure."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relc.diagnostics import listing
from relc.ir import gates, terms
from relc.ir.gates import Gate
from relc.ir.terms import Term


class Shared(NamedTuple):
    """Draws that an enclosing block integrates over, and so are known to the leaves inside it."""

    scores: Mapping[Term, Term] = {}
    sampled_points: Term | None = None  # if it integrates by sampling
    grid_dimensions: int = 0
    users: int = 1


NEXT_PHASE = terms.literal("next phase")  # stands for the rate of a transition that the clock makes


class Markov(NamedTuple):
    start: tuple[Term, ...]  # the chance of each state at time zero
    transitions: tuple[tuple[int, int, Term], ...] = ()


@dataclass(frozen=True, eq=False)
class Leaf:
    """Given the shared draws, it is independent of every other leaf. Its levels are 0 to states - 1.

    A `copy` stands for a fresh copy of `inner`, and has its levels. A `chain` works until `inner` first fails;
    in a mission, its level is the number of phases that `inner` lasts.
    """

    name: str
    kind: str  # component, common, state, choice, row, flag, stand-in, standby, copy, chain or phase
    build: Callable[[Shared, Sequence[Term]], Term] | None = None  # its step, given its members' curves
    states: int = 2
    is_boolean: bool = True
    identity: Hashable = None  # the physical thing
    rank: tuple[int, ...] = ()  # where it was declared
    drawn: tuple[Term, ...] = ()  # its terms that hold draws
    exposed: frozenset[Term] = frozenset()  # scores that it can't integrate over by itself
    staircase: frozenset[Term] = frozenset()  # scores in which it is not smooth
    markov: Markov | None = None  # None unless its rates are constant
    inner: Gate | None = None
    members: tuple[Gate, ...] = ()

    @property
    def scores(self) -> list[Term]:
        return terms.ordered_scores(self.drawn) if self.drawn else []

    @property
    def gate(self) -> Gate:
        return gates.make("leaf", (), self)


def leaves_under(root: Gate) -> list[Leaf]:
    return [gate.attr for gate in gates.walk([root]) if gate.op == "leaf"]


def joint_name(leaves: Sequence[Leaf]) -> str:
    return f"({listing(dict.fromkeys(leaf.name for leaf in leaves), most=3)})"


def plain_leaf(name: str, kind: str, step: Term, markov: Markov | None, **fields: object) -> Leaf:
    """A leaf whose step is one term, with any draws in it left to an enclosing block."""

    def build(shared: Shared, _members: Sequence[Term]) -> Term:
        return terms.substitute(step, shared.scores) if step.scores else step

    drawn = (step,) if step.scores else ()
    return Leaf(name, kind, build, drawn=drawn, exposed=step.scores, markov=markov, **fields)  # type: ignore[arg-type]


def chance_leaf(name: str, kind: str, chances: Sequence[Term], is_boolean: bool, **fields: object) -> Leaf:
    """A state that is drawn once and kept."""
    if is_boolean:
        step = terms.call("fixed_life", terms.TIME, *chances)
    else:
        step = terms.call("Choice", terms.TIME, terms.listed(chances))
    return plain_leaf(name, kind, step, Markov(tuple(chances)), states=len(chances), is_boolean=is_boolean, **fields)
