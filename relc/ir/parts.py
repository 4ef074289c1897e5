"""Lower components to leaves: their lives, common causes, repairs, Markov states and phases of failure."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import combinations
from typing import Any

from relc.diagnostics import refusal
from relc.ir import gates, laws, questions, terms
from relc.ir.ageing import Age, Ageing
from relc.ir.gates import Gate
from relc.ir.leaves import Leaf, Markov, Shared, chance_leaf, plain_leaf
from relc.ir.model import CommonCause, Component, Mode, Model
from relc.ir.terms import ONE, TIME, ZERO, Site, Term

LifeAt = Callable[[Term, Shared, Sequence[Term]], Term]  # from an age, the shared draws and the members' curves


def aged_leaf(name: str, kind: str, life: LifeAt, ages: Sequence[Age], in_mission: bool, **fields: Any) -> Leaf:
    """Something that fails for good. In a mission its level is the number of phases that it lasts."""
    drawn = tuple(age.value for age in ages if age.value.scores)

    def build(shared: Shared, members: Sequence[Term]) -> Term:
        lives = []
        for value, pace in ages:
            if drawn:
                value, pace = (terms.substitute(each, shared.scores) for each in (value, pace))
            step = life(value, shared, members)
            lives.append(step if pace is ONE else terms.call("paced_life", step, pace))
        return terms.call("FailurePhase", terms.listed(lives)) if in_mission else lives[0]

    fields["drawn"] = (*fields.get("drawn", ()), *drawn)
    exposed = frozenset(score for value in drawn for score in value.scores) | fields.pop("exposed", frozenset())
    return Leaf(name, kind, build, len(ages) + 1, not in_mission, exposed=exposed, **fields)


def lasting(leaf: Leaf, phase: int) -> Gate:
    return leaf.gate if leaf.is_boolean else gates.test(leaf.gate, ">", terms.const(phase))


def chain_term(markov: Markov, size: int) -> Term:
    rates = list(dict.fromkeys(rate for *_, rate in markov.transitions))
    edges = tuple((start, end, rates.index(rate)) for start, end, rate in markov.transitions)
    return terms.call(
        "Chain", terms.literal(size), terms.literal(edges), terms.listed(rates), terms.listed(markov.start)
    )


class Parts:
    """The same component under the same ageing gives the same leaf, whichever query asks."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def lives(self, component: Component, ageing: Ageing, recovers: bool, steady: bool) -> list[Leaf]:
        """The component works while all of these do: its own life, then the common events that strike it."""
        recovers = recovers and component.behaviour.recovers
        key = component, ageing, recovers, steady and recovers
        if key not in self._made:
            group = self.model.groups.get(component)
            modes = _share_of(component.behaviour.modes, group.shares[0]) if group else component.behaviour.modes
            own = self._life(component.name, (component,), modes, ageing, recovers, steady)
            common = self.common_events(group, ageing, recovers) if group else []
            self._made[key] = [own, *(leaf for members, leaf in common if component in members)]
        found: list[Leaf] = self._made[key]
        return found

    def common_events(
        self, group: CommonCause, ageing: Ageing, recovers: bool
    ) -> list[tuple[frozenset[Component], Leaf]]:
        def make() -> list[tuple[frozenset[Component], Leaf]]:
            events = []
            for size, share in enumerate(group.shares[1:], 2):
                for members in combinations(group.members, size) if share is not ZERO else ():
                    names = "" if size == len(group.members) else f"[{', '.join(member.name for member in members)}]"
                    modes = _share_of(members[0].behaviour.modes, share)
                    events.append(
                        (frozenset(members), self._life(group.name + names, members, modes, ageing, recovers, False))
                    )
            return events

        found: list[tuple[frozenset[Component], Leaf]] = self.once((group, ageing, recovers), make)
        return found

    def _life(
        self,
        name: str,
        members: tuple[Component, ...],
        modes: Sequence[Mode],
        ageing: Ageing,
        recovers: bool,
        steady: bool,
    ) -> Leaf:
        component, behaviour = members[0], members[0].behaviour
        ages = ageing.ages(ageing.paces(members, "a common cause"))
        kind = "component" if len(members) == 1 else "common"
        fields: dict[str, Any] = {"identity": members, "rank": (component.serial, -len(members))}
        if recovers:
            return _recovering(name, kind, component, modes, _clock_and_pace(component, ageing), steady, fields)
        if laws.has_constant_rate(behaviour) and not ageing.is_mission:
            rate, down, up = laws.constant_rate(modes)
            fields["markov"] = Markov((down, up), ((1, 0, rate * ages[0].pace),))
        drawn = tuple(argument for mode in modes for argument in mode.arguments if argument.free and argument.scores)
        if drawn:
            rough = [
                mode
                for mode in modes
                if laws.is_formula(mode) or any(each.traits & terms.STEPPED for each in mode.arguments)
            ]
            fields.update(drawn=drawn, staircase=frozenset(laws.scores_of(rough)))

        def life(age: Term, shared: Shared, _members: Sequence[Term]) -> Term:
            if drawn:
                return laws.survival(component, modes, age, shared)
            step: Term = self.once(
                (tuple(modes), behaviour.fit, behaviour.samples, age),
                lambda: laws.survival(component, modes, age, Shared()),
            )
            return step

        return aged_leaf(name, kind, life, ages, ageing.is_mission, **fields)

    def choice(self, component: Component) -> Gate:
        chances = component.behaviour.chances
        leaf: Leaf = self.once(
            (component, "choice"),
            lambda: chance_leaf(
                component.name, "choice", chances, False, identity=(component,), rank=(component.serial,)
            ),
        )
        return leaf.gate

    def state(self, component: Component, ageing: Ageing, phase: int) -> Gate:
        """The number of its Markov state; in a mission, at the end of that phase."""
        gate: Gate = self.once((component, "state", ageing, phase), lambda: self._state(component, ageing, phase))
        return gate

    def _state(self, component: Component, ageing: Ageing, phase: int) -> Gate:
        states, paces = component.behaviour.states, ageing.paces((component,), "")
        assert states
        size = len(states.names)

        def after(start: int, age: Age) -> Gate:
            markov = Markov(tuple(ONE if state == start else ZERO for state in range(size)), states.transitions)
            step = terms.call("MarkovStates", age.value, chain_term(markov, size), age.pace)
            paced = (
                None
                if ageing.is_mission
                else markov._replace(transitions=tuple((a, b, rate * age.pace) for a, b, rate in states.transitions))
            )
            rank = component.serial, phase, start
            return plain_leaf(
                component.name, "state", step, paced, states=size, is_boolean=False, identity=(component,), rank=rank
            ).gate

        if not ageing.is_mission:
            return after(0, ageing.ages(paces)[0])
        # Where it goes during this phase from each state is a variable of its own, independent of its past.
        spell = ageing.age_over((*[ZERO] * phase, paces[phase]))
        if phase == 0:
            return after(0, spell)
        before = self.state(component, ageing, phase - 1)
        result = before
        for start in sorted(
            {start for start, *_ in states.transitions} if paces[phase] is not ZERO else (), reverse=True
        ):
            result = gates.make("select", (gates.test(before, "==", terms.const(start)), after(start, spell), result))
        return result


def _share_of(modes: Sequence[Mode], share: Term) -> list[Mode]:
    def scaled(mode: Mode) -> tuple[Term, ...]:
        part = mode.arguments[0] * share
        return (part, 1 - part) if mode.kind == "fixed" else (part,)

    return [mode._replace(arguments=scaled(mode)) for mode in modes]


def _clock_and_pace(component: Component, ageing: Ageing) -> tuple[Term, Term]:
    """Repairs and tests go by the clock, which stops at a mission's end. Failures go at one pace."""
    paces = ageing.paces((component,), "")
    if not ageing.is_mission:
        return TIME, ageing.ages(paces)[0].pace
    if len(set(paces)) > 1:
        message = (
            f"`{component.name}` recovers and its pace changes from phase to phase, so only the mission can use it"
        )
        raise refusal("unsupported", message, component.span, "ask about the mission itself, or use a `cycle`")
    return ageing.age_over((ONE,) * len(paces)).value, paces[0]


def _recovering(
    name: str,
    kind: str,
    component: Component,
    modes: Sequence[Mode],
    clock_and_pace: tuple[Term, Term],
    steady: bool,
    fields: dict[str, Any],
) -> Leaf:
    behaviour, (now, pace) = component.behaviour, clock_and_pace
    rate, down, up = laws.constant_rate(modes)
    if behaviour.test_interval is not None:
        if steady or not laws.has_constant_rate(behaviour) or down is not ZERO:
            what = (
                "has no steady state, since it is tested periodically"
                if steady
                else "is tested periodically, which needs a constant rate and nothing else"
            )
            hint = (
                "ask at a time with `at`, or for the `mean_unavailability` over a period"
                if steady
                else "give it only a `rate`"
            )
            raise refusal("unsupported", f"`{component.name}` {what}", component.span, hint)
        timing = (
            behaviour.test_interval,
            behaviour.first_test or behaviour.test_interval,
            behaviour.repair or terms.INFINITY,
        )
        return plain_leaf(name, kind, terms.call("tested_life", now, rate * pace, *timing), None, **fields)
    assert behaviour.repair is not None
    markov: Markov | None = Markov((down, up), ((1, 0, rate * pace), (0, 1, behaviour.repair)))
    if not laws.has_constant_rate(behaviour):
        if not steady or laws.scores_of(modes) or down is not ZERO:
            message = (
                f"`{component.name}` is repaired but has no constant rate; only its steady state is supported, "
                "and only without draws"
            )
            raise refusal(
                "unsupported", message, component.span, "use `availability(...)` without `at`, or give it a `rate`"
            )
        # In the long run only the mean life matters.
        rate, markov = ONE / questions.ask("mttf", gates.make("alive", (), component), Site(component.span)), None
    return plain_leaf(
        name, kind, terms.call("repaired_life", now, down, up, rate * pace, behaviour.repair), markov, **fields
    )
