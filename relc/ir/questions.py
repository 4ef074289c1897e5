"""Make query terms. The checker's built-ins and the tools that ask their own questions both come here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from relc.ir import terms
from relc.ir.gates import Gate
from relc.ir.model import Query
from relc.ir.terms import Site, Term


def instants(times: Sequence[Term]) -> Term:
    """Times as (time, case)."""
    if all(time.is_const for time in times):
        return terms.call("np.array", terms.literal(tuple((time.attr,) for time in times)))
    return terms.call("stacked", terms.listed(times))


def ask(
    kind: str, block: Gate, site: Site, at: Term | None = None, other: Gate | None = None, detail: Any = None
) -> Term:
    """A question about an instant answers for each of `at`, or for one time if there is none."""
    return terms.make(
        "query", (at,) if at else (), Query(kind, block, site, other, detail), terms.QUERY | terms.PENDING
    )


def sensitivity(value: Term, parameter: str, site: Site) -> Term:
    return terms.make("sensitivity", (value,), (parameter, site), terms.QUERY | terms.PENDING)
