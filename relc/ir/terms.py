"""Numeric terms: an immutable graph in which equal terms are one object, so each is computed once.

    const      a number                     param    an input of the evaluator; its argument is the default
    variable   bound by a `function`        call     a runtime kernel, named by `attr`
    function   body, then its variables     list     its arguments
    literal    a plain Python value         table    an array
    site       a place in the source        query    a question, until planning replaces it with calls
    case       the batch being evaluated    item     one element of its argument
    uncertain  the scores of a `param ~`     sensitivity: like a query, until planning
    routine    a `function` that is given its batch too, and so can be run on another

Every other operator is a key of OPERATIONS.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from relc.diagnostics import Note, Span
from relc.ir.graphs import post_order
from relc.ir.operations import OPERATIONS

# What a term rests on. A term has all the traits of its arguments.
PARAM = 1
QUERY = 2
UNCERTAIN = 4  # a `param ~`
NUMERICAL = 8  # quadrature, root finding or a fit to data
GRID = 16  # a quadrature whose error is found by repeating it
SAMPLED = 32
FIT = 64  # a distribution fitted to a sample
STEPPED = 128  # not smooth in a draw
STAIRCASE = 256  # a sampled curve, whose density must be smoothed
DRAWN_SIGNAL = 512  # a signal that differs from draw to draw
PENDING = 1024  # holds a question that is still to be lowered or planned
CONVOLVED = 2048  # a standby curve, which is costly, and noisy where a life has a kink
LATE = QUERY | GRID | SAMPLED  # differs between the repeats that measure an error

SIGNAL = "signal"
_NOTHING: frozenset[Term] = frozenset()


class Site(NamedTuple):
    """Where to report a problem: the user's own line, with the library lines that it led to."""

    span: Span
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    values: Any


@dataclass(frozen=True, eq=False)
class Score:
    """The standard normal variate behind one draw."""

    name: str  # unique in the model
    label: str  # the same in every copy of a component
    cuts: tuple[float, ...] | None = None  # a discrete draw's cumulative probabilities


class Term:
    __slots__ = ("__weakref__", "args", "attr", "free", "nominal", "op", "over", "own_traits", "traits")

    op: str
    args: tuple[Term, ...]
    attr: Any
    free: frozenset[Term]  # variables that no `function` inside binds
    own_traits: int
    traits: int
    over: object  # None for a single value, SIGNAL, or the rainflow term whose cycles it runs over
    nominal: float | None  # its value with every parameter at its default, if that can be known now

    def __add__(self, other: Term | float) -> Term:
        return apply("add", self, as_term(other))

    def __sub__(self, other: Term | float) -> Term:
        return apply("sub", self, as_term(other))

    def __rsub__(self, other: float) -> Term:
        return apply("sub", const(other), self)

    def __mul__(self, other: Term | float) -> Term:
        return apply("mul", self, as_term(other))

    def __truediv__(self, other: Term | float) -> Term:
        return apply("div", self, as_term(other))

    @property
    def is_const(self) -> bool:
        return self.op == "const"

    @property
    def scores(self) -> frozenset[Term]:
        return frozenset(variable for variable in self.free if isinstance(variable.attr, Score))


_TERMS: WeakValueDictionary[Hashable, Term] = WeakValueDictionary()
_INHERIT = object()


def make(
    op: str,
    args: tuple[Term, ...] = (),
    attr: Hashable = None,
    traits: int = 0,
    over: object = _INHERIT,
    nominal: float | None = None,
) -> Term:
    key = (op, args, attr, traits)
    term = _TERMS.get(key)
    if term is not None:
        return term
    term = _TERMS[key] = Term()
    free, axis, term.own_traits = _NOTHING, None, traits
    for arg in args:
        traits |= arg.traits
        axis = axis or arg.over
        if arg.free and arg.free is not free:
            free = free | arg.free if free else arg.free
    if op == "variable":
        free = frozenset([term])
    elif op in ("function", "routine"):
        free = free.difference(args[1:])
    elif op == "call" and attr == "check":
        traits &= ~STEPPED  # it compares, but puts no step into the value that it guards
    term.op, term.args, term.attr, term.free, term.nominal = op, args, attr, free, nominal
    term.over = axis if over is _INHERIT else over
    term.traits = traits | (DRAWN_SIGNAL if term.over and free and term.scores else 0)
    return term


def const(value: float) -> Term:
    value = float(value) + 0.0
    return make("const", (), value if value == value else math.nan, nominal=value)


ZERO, ONE, INFINITY = const(0), const(1), const(math.inf)
CASE = make("case")


def as_term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else const(value)


def variable(name: Hashable) -> Term:
    return make("variable", (), name)


TIME = variable("t")
AGE = variable("age")  # the `t` of `fails when`


def param(name: str, default: Term) -> Term:
    return make("param", (default,), name, PARAM, nominal=default.nominal)


def literal(value: Hashable) -> Term:
    return make("literal", (), (repr(value), value))  # by its text too, since 1 == 1.0 == True


def table(name: str, values: Any) -> Term:
    return make("table", (), Table(name, values))


def site(where: Site) -> Term:
    return make("site", (), where)


def listed(items: Iterable[Term]) -> Term:
    return make("list", tuple(items))


def item(whole: Term, index: int) -> Term:
    return make("item", (whole,), index)


def function(body: Term, *variables: Term) -> Term:
    return make("function", (body, *variables))


def routine(body: Term, *variables: Term) -> Term:
    return make("routine", (body, *variables))


def call(kernel: str, *args: Term, traits: int = 0, over: object = _INHERIT) -> Term:
    return make("call", args, kernel, traits, over)


_QUICK: dict[str, Callable[[float, float], float]] = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
_NEUTRAL = {"add": ZERO, "sub": ZERO, "mul": ONE, "div": ONE, "pow": ONE}


def apply(op: str, *args: Term) -> Term:
    """An arithmetic term, folded as far as its constants allow."""
    values: list[Any] = [arg.nominal for arg in args]
    nominal = None
    if None not in values:
        if op in _QUICK:
            nominal = _QUICK[op](*values)
        else:
            with np.errstate(all="ignore"):
                nominal = float(OPERATIONS[op].apply(*map(np.float64, values)))
        if all(arg.op == "const" for arg in args):
            return const(nominal)
    if args[-1] is _NEUTRAL.get(op):
        return args[0]
    if op in ("add", "mul") and args[0] is _NEUTRAL[op]:
        return args[1]
    if op == "choose" and (args[0].is_const or args[1] is args[2]):
        return args[1] if args[0].nominal else args[2]
    if op in ("and", "or"):
        for known, other in (args, args[::-1]):
            if known.is_const:
                return other if bool(known.nominal) == (op == "and") else known
    stepped = not OPERATIONS[op].smooth and any(arg.free and _has_continuous_score(arg) for arg in args)
    return make(op, args, None, STEPPED if stepped else 0, nominal=nominal)


def _has_continuous_score(term: Term) -> bool:
    return any(score.attr.cuts is None for score in term.scores)


def combined(op: str, terms: Sequence[Term], empty: Term) -> Term:
    return reduce(lambda a, b: apply(op, a, b), terms) if terms else empty


def total(terms: Sequence[Term]) -> Term:
    return combined("add", terms, ZERO)


def relate(relation: str, a: Term, b: Term) -> Term:
    if relation in ("==", "!="):
        equal = apply("equal", a, b)
        return equal if relation == "==" else apply("not", equal)
    return apply("at_most" if "=" in relation else "below", *((a, b) if "<" in relation else (b, a)))


def walk(roots: Iterable[Term]) -> list[Term]:
    return post_order(roots, lambda term: term.args)


def parameters_of(terms: Iterable[Term]) -> list[str]:
    reached = post_order(terms, lambda term: (arg for arg in term.args if arg.traits & PARAM))
    return [term.attr for term in reached if term.op == "param"]


def ordered_scores(terms: Iterable[Term]) -> list[Term]:
    """In the order of first use, which doesn't depend on the rest of the model."""
    roots = list(terms)
    free = {score for term in roots for score in term.scores}
    reached = post_order(roots, lambda term: (arg for arg in term.args if arg.free)) if free else []
    return [term for term in reached if term in free]


def with_arguments(term: Term, args: tuple[Term, ...]) -> Term:
    if args == term.args:
        return term
    if term.op in OPERATIONS:
        return apply(term.op, *args)
    if term.op == "param":
        return param(term.attr, args[0])
    return make(term.op, args, term.attr, term.own_traits, term.over)


def substitute(root: Term, replacements: Mapping[Term, Term]) -> Term:
    """Replace variables."""
    new = dict(replacements)
    touched = frozenset(replacements)
    for term in post_order([root], lambda term: (arg for arg in term.args if arg.free & touched), replacements):
        new[term] = with_arguments(term, tuple(new.get(arg, arg) for arg in term.args))
    return new[root]


@cache
def _plain_score(position: int, cuts: tuple[float, ...] | None) -> Term:
    return variable(Score(f"z{position + 1}", f"z{position + 1}", cuts))


def function_of_scores(body: Term, scores: Sequence[Term]) -> Term:
    """With the scores renamed by position, so that equal components give the same function."""
    plain = [_plain_score(position, score.attr.cuts) for position, score in enumerate(scores)]
    return function(substitute(body, dict(zip(scores, plain, strict=True))), *plain)
