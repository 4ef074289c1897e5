"""Basic events as components: a real life where the law runs on the mission's clock."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from relc.formats.openpsa.definitions import Definition, Model
from relc.formats.openpsa.document import Element
from relc.formats.openpsa.expressions import Expressions, literal, numeral
from relc.formats.openpsa.terms import PRODUCT, Term, infix

RATE, TIME, PLAIN = "rate", "time", "plain"

# Each law's arguments before its time, as the component's setting and what that measures.
_LAWS = {
    ("exponential", 2): (("rate", RATE),),
    ("GLM", 4): (("unreliability", PLAIN), ("rate", RATE), ("repair", RATE)),
    ("Weibull", 4): (("scale", TIME), ("shape", PLAIN), ("location", TIME)),
    ("periodic-test", 4): (("rate", RATE), ("test_interval", TIME), ("first_test", TIME)),
    ("periodic-test", 5): (("rate", RATE), ("repair", RATE), ("test_interval", TIME), ("first_test", TIME)),
}
_UNITS = {
    RATE: {"": "per h", "float": "per h", "hours-1": "per h", "years-1": "per yr", "fit": "FIT"},
    TIME: {"": "h", "float": "h", "int": "h", "hours": "h", "years": "yr"},
}
_POSITIVE = ("scale", "shape", "test_interval")
_LONGEST_CHAIN = 50  # of parameters and products between a law and the mission time


class _Law(NamedTuple):
    element: Element
    settings: tuple[tuple[str, str], ...]
    pace: list[tuple[str, Element]]  # the factors and divisors of the mission time


@dataclass
class Lives:
    model: Model
    expressions: Expressions
    units: dict[Definition, str] = field(default_factory=dict)  # of parameters that are only rates or times
    _timed: set[Definition] = field(default_factory=set)  # the parameters that follow the mission time
    _laws: dict[Definition, _Law] = field(default_factory=dict)

    def __post_init__(self) -> None:
        links = self.expressions.links
        for parameter in links.parameters:
            if any(map(self._is_timed, parameter.body)):
                self._timed.add(parameter)
        measures: dict[Element, str] = {}
        for event in self.model.of_kind("basic-event"):
            if len(event.body) == 1 and (law := self._law(event.body[0])):
                self._laws[event] = law
                measures |= {
                    one: measure for one, (_, measure) in zip(law.element.children, law.settings, strict=False)
                }
        for parameter in links.parameters:
            used_as = {measures.get(use, PLAIN) for use in links.uses.get(parameter, ())}
            if len(used_as) == 1 and len(parameter.body) == 1 and literal(parameter.body[0]) is not None:
                unit = _UNITS.get(used_as.pop(), {}).get(parameter.element.get("unit"))
                self.units |= {parameter: unit} if unit else {}

    def body(self, event: Definition) -> str:
        if event not in self._laws:
            return self.fixed(event.body[0])
        law = self._laws[event]
        # The time itself isn't written, but what is wrong with it must still be reported.
        self.expressions.term(law.element.children[-1])
        values = {}
        for argument, (setting, measure) in zip(law.element.children, law.settings, strict=False):
            self._check_range(argument, setting)
            text = self._quantity(argument, measure, law.pace)
            is_default = setting in ("unreliability", "location") or (setting == "repair" and law.element.tag == "GLM")
            if not (is_default and literal(argument) == 0):
                values[setting] = f"{setting} = {text}"
        if law.element.tag == "Weibull":
            return f"life ~ weibull({', '.join([values.pop('shape'), *values.values()])})"
        return "; ".join(values.values())

    def fixed(self, expression: Element) -> str:
        """The body of a component that has this probability at the mission time."""
        self._check_range(expression, "unreliability")
        return f"unreliability = {self.expressions.number(expression).text}"

    def _check_range(self, argument: Element, setting: str) -> None:
        target = self.expressions.links.targets.get(argument)
        value = literal(target.body[0] if target and target.body else argument)
        if value is None:
            return
        if setting == "unreliability" and not 0 <= value <= 1:
            self.expressions.problems.invalid(argument, f"a probability lies between 0 and 1, but this is {value:g}")
        elif value < 0 or (value == 0 and setting in _POSITIVE):
            self.expressions.problems.invalid(argument, f"the {setting.replace('_', ' ')} can't be {value:g}")

    def _quantity(self, argument: Element, measure: str, pace: list[tuple[str, Element]]) -> str:
        term = self.expressions.number(argument)
        if measure == PLAIN:
            return term.text
        if (value := literal(argument)) is not None:
            term = Term(f"{numeral(value).text} {_UNITS[measure]['']}", PRODUCT)
        elif self.expressions.links.targets.get(argument) not in self.units:
            term = infix("/" if measure == RATE else "*", PRODUCT, term, Term("1 h"))
        # A clock that runs k times as fast multiplies rates by k, and divides times by it.
        for operation, factor in pace:
            operator = "*" if (operation == "mul") == (measure == RATE) else "/"
            term = infix(operator, PRODUCT, term, self.expressions.number(factor))
        return term.text

    def _is_timed(self, expression: Element) -> bool:
        targets = self.expressions.links.targets
        return any(
            one.tag == "system-mission-time" or targets.get(one) in self._timed for one in expression.descendants()
        )

    def _law(self, expression: Element) -> _Law | None:
        settings = _LAWS.get((expression.tag, len(expression.children)))
        if not settings or expression.text or any(map(self._is_timed, expression.children[:-1])):
            return None
        time, pace = expression.children[-1], list[tuple[str, Element]]()
        for _ in range(_LONGEST_CHAIN):
            if time.tag == "system-mission-time":
                return _Law(expression, settings, pace) if time.get("unit") != "years" else None
            target = self.expressions.links.targets.get(time)
            timed = [one for one in (target.body if target else time.children) if self._is_timed(one)]
            if len(timed) != 1:
                return None
            if time.tag == "mul" or (time.tag == "div" and timed[0] is time.children[0]):
                pace += [(time.tag, one) for one in time.children if one is not timed[0]]
                if any(literal(factor) == 0 for _, factor in pace):
                    return None
            elif not target:
                return None
            time = timed[0]
        return None
