"""Run the declarations of a file or a body, each after those that it uses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from relc.check import components, distributions, names, outputs, parameters, solves, structures
from relc.check.context import Abandon, Context
from relc.check.literals import unit_of
from relc.check.operators import RELATIONS
from relc.check.values import INVALID, Block, Function, Items, Quantity, Scope, Value
from relc.ir import terms
from relc.ir.model import NamedValue
from relc.ir.terms import Term
from relc.runtime.case import Rule
from relc.syntax import ast

_ANYWHERE = (ast.Let, ast.Solve, ast.Definition, ast.Check, ast.Broken)
_STRUCTURE = (ast.Component, ast.Block, ast.Network, ast.Node, ast.CommonCause)
_FAILURE = (ast.Setting, ast.Fails, ast.State, ast.Transition)
_ALLOWED: dict[str, tuple[type, ...]] = {
    "file": (*_ANYWHERE, *_STRUCTURE, ast.Title, ast.Import, ast.Param, ast.Sweep, ast.Phased, ast.Output),
    "component": (*_ANYWHERE, *_STRUCTURE, *_FAILURE),
    "mechanism": (*_ANYWHERE, *_FAILURE),
    "fn": (*_ANYWHERE, ast.Return),
    "cycle": (ast.Let, ast.Phase, ast.Broken),
    "phase": (ast.Let, ast.Needs, ast.Pace, ast.Broken),
}
_ALLOWED["mission"] = _ALLOWED["cycle"]
_HOMES = {
    "file": "at the top level of a file",
    "component": "in a component",
    "fn": "in a function",
    "cycle": "in a cycle or a mission",
    "phase": "in a phase",
}


class Lines(NamedTuple):
    """What is left of a body once its declarations have run."""

    rest: list[ast.Statement]  # in the order written
    checks: list[Term]  # that depend on draws, and so must travel with the body's result
    is_broken: bool


def plan_of(context: Context, body: Sequence[ast.Statement]) -> names.Plan:
    if id(body) not in context.plans:
        context.plans[id(body)] = names.plan(body, context.add)
    plan: names.Plan = context.plans[id(body)]
    return plan


def bind(context: Context, scope: Scope, name: ast.Name, value: Value) -> None:
    scope.names[name.text] = value
    scope.spans.setdefault(name.text, name.span)
    context.refer(name.span, value, name.span)


def run_body(context: Context, body: Sequence[ast.Statement], scope: Scope, kind: str) -> Lines:
    plan = plan_of(context, body)
    shown = Scope(scope, scope.path)  # the outputs, which only other outputs and requirements see
    for statement in body:
        for name in ast.declared_names(statement):
            if name.text in scope.names and not isinstance(statement, ast.Import):
                context.report("duplicate", f"`{name.text}` is already an argument", name.span, "rename one of them")
            (shown if isinstance(statement, ast.Output) else scope).spans.setdefault(name.text, name.span)
    is_broken = bool(plan.faulty)
    rest: list[ast.Statement] = []
    checks: list[Term] = []
    for statement in plan.faulty:
        _give_up(context, statement, shown if isinstance(statement, ast.Output) else scope)
    for group in plan.groups:
        statement = group[0]
        inner = shown if isinstance(statement, ast.Output | ast.Check) and kind == "file" else scope
        try:
            if not isinstance(statement, _ALLOWED[kind]):
                _refuse_misplaced(context, statement, kind)
            if isinstance(statement, ast.Solve):
                checks += solves.declare(context, group, scope)
            elif isinstance(statement, ast.Check):
                checks += _check(context, statement, inner, kind == "file")
            elif not declare(context, statement, inner):
                rest.append(statement)
        except Abandon:
            is_broken = True
            for member in group:
                _give_up(context, member, inner)
    return Lines(sorted(rest, key=lambda line: line.span.start), checks, is_broken)


def _give_up(context: Context, statement: ast.Statement, scope: Scope) -> None:
    for name in ast.declared_names(statement):
        bind(context, scope, name, INVALID)


def _refuse_misplaced(context: Context, statement: ast.Statement, kind: str) -> None:
    home = next(words for place, words in _HOMES.items() if isinstance(statement, _ALLOWED[place]))
    hint = f"move it there from this {kind}"
    if isinstance(statement, ast.Setting) and statement.name.text not in components.SETTINGS:
        hint = f"to name a value, write `let {statement.span.brief}`"
        context.fail("misplaced", "this line needs a keyword", statement.name.span, hint, f"let {statement.name.text}")
    context.fail("misplaced", f"this line belongs {home}", statement.span, hint)


def declare(context: Context, statement: ast.Statement, scope: Scope) -> bool:
    """False for a line that means something only to the body around it."""
    match statement:
        case ast.Let():
            _let(context, statement, scope)
        case ast.Component():
            components.declare(context, statement, scope)
        case ast.Block() | ast.Network() | ast.Node() | ast.Phased() | ast.CommonCause():
            bind(context, scope, statement.name, structures.declare(context, statement, scope))
        case ast.Definition():
            _definition(context, statement, scope)
        case ast.Param():
            bind(context, scope, statement.name, parameters.declare(context, statement, scope))
        case ast.Sweep():
            parameters.sweep(context, statement, scope)
        case ast.Output():
            outputs.output(context, statement, scope)
        case ast.Title(span, text):
            if span.source is context.model.source:
                context.model.title = text
        case ast.Broken():
            raise Abandon
        case _:
            return isinstance(statement, ast.Import)
    return True


def _definition(context: Context, node: ast.Definition, scope: Scope) -> None:
    seen = set()
    for name, unit, _ in node.parameters:
        if name.text in seen:
            context.fail("duplicate", f"`{name.text}` is an argument twice", name.span, "rename one of them")
        seen.add(name.text)
        if unit:
            unit_of(context, unit)
    bind(context, scope, node.name, Function(node, scope))


def _let(context: Context, node: ast.Let, scope: Scope) -> None:
    with context.setting(in_fault=context.in_fault and bool(context.frames)):
        given = context.given(node.value, scope)
    value = given.value
    if node.random:
        value = distributions.draw(context, given, scope.path + node.name.text, node.name.text)
    elif isinstance(value, Block) and value.is_event and not context.frames:
        value = value._replace(is_named_event=True)
    bind(context, scope, node.name, value)
    record_value(context, node.name, value, scope)


def record_value(context: Context, name: ast.Name, value: Value, scope: Scope) -> None:
    """Keep what a report may show. A function's own intermediate values are left out."""
    if context.untaken or context.in_function or not isinstance(value, Quantity) or value.term.free:
        return
    label = (scope.path + name.text).removeprefix(f"{context.owner}.")
    context.model.values.append(NamedValue(label, context.owner, name.span, value.term, value.shown_in()))


def _subject(condition: ast.Expr) -> ast.Expr | None:
    """What a range check is about: the `x` of `0 <= x <= 1`, of `x > 0`, or of `x > 0 and x < 1`."""
    if not isinstance(condition, ast.Chain):
        return None
    if condition.operators == ("or",) and condition.operands[0].span.text.endswith("== none"):
        return _subject(condition.operands[1])
    if condition.operators[0] == "and":
        subjects = [_subject(operand) for operand in condition.operands]
        return subjects[0] if len({subject and subject.span.text for subject in subjects}) == 1 else None
    if condition.operators[0] not in RELATIONS:
        return None
    return next((operand for operand in condition.operands if not isinstance(operand, ast.Number)), None)


def _check(context: Context, node: ast.Check, scope: Scope, is_top: bool) -> list[Term]:
    """At the top level `require` is a result. Elsewhere it guards a model's range, as `expect` does everywhere."""
    with context.setting(in_fault=False):
        given = context.given(node.condition, scope)
    if node.keyword == "require" and is_top:
        outputs.requirement(context, node, given)
        return []
    is_error = node.keyword == "require"
    message = node.message or f"`{node.condition.span.brief}` should hold"
    rule = Rule("range" if is_error else "validity", message, "", is_error)
    checks = []
    for value in given.value.values if isinstance(given.value, Items) else [given.value]:
        truth = context.truth(given._replace(value=value), f"what follows `{node.keyword}`")
        if truth.term is terms.ONE:
            continue
        subject = _subject(node.condition)
        place = subject.span if subject and context.frames else node.condition.span
        shown = context.evaluate(subject, scope) if subject else None
        checks.append(context.guard(truth.term, place, rule, shown if isinstance(shown, Quantity) else None))
    return [check for check in checks if check]
