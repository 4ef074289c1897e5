"""How components age: steadily, at a cycle's mean pace, or phase by phase through a mission."""

from __future__ import annotations

from typing import NamedTuple

from relc.diagnostics import listing, refusal
from relc.ir import terms
from relc.ir.gates import Gate
from relc.ir.model import Component, Phases
from relc.ir.terms import ONE, TIME, Term


class Age(NamedTuple):
    value: Term
    pace: Term  # its rate of change


NORMAL = Age(TIME, ONE)


class Ageing(NamedTuple):
    phases: Phases | None = None
    is_mission: bool = False

    @staticmethod
    def of(gate: Gate | None) -> Ageing:
        return Ageing(gate.attr, gate.op == "mission") if gate else Ageing()

    @property
    def lengths(self) -> Term:
        assert self.phases
        return terms.listed(phase.length for phase in self.phases.phases)

    @property
    def clock(self) -> Term:
        return terms.call("Clock", TIME, self.lengths)

    def paces(self, components: tuple[Component, ...], what: str) -> tuple[Term, ...]:
        """In each phase, of components that can only be modelled as ageing together."""
        if self.phases is None:
            return ()
        paces = [tuple(phase.paces.get(component, ONE) for phase in self.phases.phases) for component in components]
        if len(set(paces)) > 1:
            names = listing((f"`{component.name}`" for component in components), most=4)
            hint = "give them the same `off` and `stress` lines"
            raise refusal(
                "unsupported", f"{what} needs {names} to age alike in every phase", self.phases.site.span, hint
            )
        return paces[0] if paces else (ONE,) * len(self.phases.phases)

    def ages(self, paces: tuple[Term, ...]) -> tuple[Age, ...]:
        """One age; in a mission, the age at the end of each phase, or now if that is sooner."""
        if self.phases is None:
            return (NORMAL,)
        if self.is_mission:
            return tuple(self.age_over(paces[: count + 1]) for count in range(len(paces)))
        if set(paces) == {ONE}:
            return (NORMAL,)
        pace = terms.total([pace * phase.length for pace, phase in zip(paces, self.phases.phases, strict=True)])
        return (Age(terms.apply("min", TIME, terms.const(1e300)) * pace, pace),)

    def age_over(self, paces: tuple[Term, ...]) -> Age:
        return Age(*(terms.call(kernel, self.clock, terms.listed(paces)) for kernel in ("age_in", "pace_in")))
