"""Common-cause groups."""

from __future__ import annotations

from relc.diagnostics import listing
from relc.formats.openpsa.definitions import Definition
from relc.formats.openpsa.document import Element, Problems
from relc.formats.openpsa.expressions import Expressions, literal
from relc.formats.openpsa.terms import has_arity

# Each model's function, and the level of its first factor.
_MODELS = {"beta-factor": ("beta_factor", 2), "MGL": ("mgl", 2), "alpha-factor": ("alpha_factor", 1)}


def distribution(group: Definition, problems: Problems) -> Element | None:
    """The expression for each member's total probability."""
    found = [part for part in group.body if part.tag == "distribution"]
    if len(found) != 1:
        problems.invalid(group.element, f"the {group.title} needs one <distribution>")
        return None
    return found[0].children[0] if has_arity(found[0], 1, 1, problems) else None


def sharing(group: Definition, size: int, expressions: Expressions) -> str:
    """The call that says how the members' failures are shared, such as `mgl(0.1, 0.3)`."""
    problems, model = expressions.problems, group.element.get("model")
    if model not in _MODELS:
        problems.unsupported(group.element, f"the common-cause model `{model}`", f"use {listing(_MODELS, 'or')}")
        return ""
    if size < 2:
        problems.invalid(group.element, f"the {group.title} needs at least two members")
        return ""
    function, lowest = _MODELS[model]
    factors = _factors(group, problems)
    if not factors or (model == "beta-factor" and len(factors) > 1):
        problems.invalid(group.element, f"the {group.title} needs {'one' if factors else 'a'} <factor>")
    levels: dict[int, str] = {}
    level = lowest - 1
    for factor in factors:
        stated = factor.get("level") or str(level + 1)
        level = int(stated) if stated.isdecimal() and len(stated) < 10 else 0
        if not lowest <= level <= size or level in levels:
            problems.invalid(factor, f"this group's factors have the levels {lowest} to {size}, each once")
        elif has_arity(factor, 1, 1, problems):
            if not 0 <= (literal(factor.children[0]) or 0) <= 1:
                problems.invalid(factor.children[0], "a common-cause factor lies between 0 and 1")
            levels[level] = expressions.number(factor.children[0]).text
    if model == "beta-factor":
        return f"{function}({', '.join(levels.values())})"
    if absent := [str(level) for level in range(lowest, max(levels, default=0)) if level not in levels]:
        problems.invalid(group.element, f"the {group.title} has no factor for level {listing(absent)}")
    # Levels above the last one given never occur.
    return f"{function}({', '.join(levels.get(level, '0') for level in range(lowest, size + 1))})"


def _factors(group: Definition, problems: Problems) -> list[Element]:
    parts = [part for part in group.body if part.tag not in ("members", "distribution")]
    found = [one for part in parts for one in (part.children if part.tag == "factors" else [part])]
    for element in found:
        if element.tag != "factor":
            problems.unsupported(element, f"<{element.tag}> in a common-cause group")
    return [element for element in found if element.tag == "factor"]
