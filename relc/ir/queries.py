"""Lower a model's queries, keeping what several of them have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from relc.diagnostics import Diagnostic, ModelError, refusal
from relc.ir import gates, spares, terms
from relc.ir.ageing import Ageing
from relc.ir.answers import Answer
from relc.ir.gates import Gate
from relc.ir.graphs import post_order
from relc.ir.leaves import leaves_under
from relc.ir.lower import Lowering, View
from relc.ir.model import Model, NodeTable
from relc.ir.terms import Site, Term
from relc.ir.trends import RISES


def pending(roots: Iterable[Term], done: Any = ()) -> list[Term]:
    return post_order(
        (root for root in roots if root.traits & terms.PENDING),
        lambda term: (arg for arg in term.args if arg.traits & terms.PENDING),
        done,
    )


class Queries:
    def __init__(self, model: Model) -> None:
        self.model, self.lowering = model, Lowering(model)
        self.warnings: dict[Diagnostic, None] = {}
        self._lowered: dict[Term, Term] = {}
        self._views: dict[Gate, Gate | None] = {}
        self._sound: set[Gate] = set()
        self._supports: dict[Gate, frozenset[Gate]] = {}

    def lower(self, root: Term) -> Term:
        for term in pending([root], self._lowered):
            args = tuple(self._lowered.get(arg, arg) for arg in term.args)
            if term.op == "query":
                self.lowering.span = term.attr.site.span
                self._lowered[term] = self.lower(Answer(self, term.attr, args[0] if args else None).term())
            else:
                self._lowered[term] = terms.with_arguments(term, args)
        return self._lowered.get(root, root)

    def view(self, roots: list[Gate], site: Site) -> View:
        """Every component in a question about a cycle or a mission ages as it does there."""
        found: set[Gate | None] = set()
        for root in roots:
            if root not in self._views:
                around = post_order(
                    [root], lambda gate: gate.inputs if gate.op in ("not", "independent", "all") else ()
                )
                phased = [gate for gate in around if gate.op in ("cycle", "mission")]
                self._views[root] = phased[0] if phased else None
                found.update(phased)
            found.add(self._views[root])
        phased_systems = [gate for gate in found if gate]
        if len(phased_systems) > 1:
            raise refusal(
                "unsupported", "one question can't mix two cycles or missions", site.span, "ask about each on its own"
            )
        return View(Ageing.of(phased_systems[0] if phased_systems else None))

    def sound(self, gate: Gate) -> Gate:
        if gate not in self._sound:
            spares.check_standbys(gate)
            self._sound.add(gate)
        return gate

    def support(self, root: Gate) -> frozenset[Gate]:
        if root not in self._supports:
            self._supports[root] = frozenset(gates.walk([root]))
        return self._supports[root]

    def cut_set_gate(self, block: Gate, site: Site) -> tuple[Gate, bool]:
        """The gate whose minimal cut sets are the block's, and whether it is coherent."""
        self.lowering.span = site.span
        view = self.view([block], site)
        if view.ageing.is_mission:
            raise refusal(
                "no-meaning",
                "a mission has no cut sets, since it matters when each part fails",
                site.span,
                "ask for those of one phase's need, as `NAME.PHASE` or `--system NAME.PHASE`",
            )
        if any(gate.op == "independent" for gate in self.support(block)):
            raise refusal(
                "no-meaning",
                "`independent` has no cut sets, since its parts are only copies",
                site.span,
                "ask for those of the block itself",
            )
        gate = self.sound(self.lowering.lower(block, view._replace(frozen=True)))
        for leaf in leaves_under(gate):
            if leaf.kind == "row":
                assert isinstance(leaf.identity, NodeTable)
                message = (
                    f"cut sets have no meaning through the node `{leaf.identity.name}`: "
                    "its parents' failures only make its own more likely"
                )
                raise refusal("no-meaning", message, site.span, "use importance measures, or `relc run --given`")
            if not leaf.is_boolean:
                raise refusal(
                    "no-meaning",
                    f"cut sets need binary components, and `{leaf.name}` has several states",
                    site.span,
                    "use importance measures",
                )
        is_coherent = not self.lowering.polarities.of(block) & RISES
        if not is_coherent:
            message = "this block is not coherent, so a cut set fails it only while all other parts work"
            self.warnings[Diagnostic("non-coherent", message, site.span, severity="warning")] = None
        return gate, is_coherent


def lower_all(queries: Queries, roots: Iterable[Term]) -> list[Diagnostic]:
    """Lower every term that can be, and return the problems of the rest along with any warnings."""
    problems: list[Diagnostic] = []
    for root in roots:
        try:
            queries.lower(root)
        except ModelError as error:
            problems += error.diagnostics
    return [*dict.fromkeys(problems), *queries.warnings]
