"""What each reference means, and an order in which nothing comes before what it uses."""

from __future__ import annotations

from dataclasses import dataclass, field

from relc.diagnostics import closest
from relc.formats.openpsa.definitions import EVENTS, Definition, Model, namespace
from relc.formats.openpsa.document import Element, Problems

_REFERENCES = frozenset((*EVENTS, "event", "parameter"))
_SUGGESTIONS = 20  # each costs a pass over all the names


@dataclass
class Links:
    targets: dict[Element, Definition] = field(default_factory=dict)
    uses: dict[Definition, list[Element]] = field(default_factory=dict)  # the references to each
    parameters: list[Definition] = field(default_factory=list)  # each after those it uses


def link(model: Model, problems: Problems) -> Links:
    links = Links()
    needs: dict[Definition, list[Definition]] = {}
    unknown: set[tuple[str, str]] = set()
    for definition in model.definitions:
        needed = needs[definition] = []
        for part in definition.body:
            for element in part.descendants() if part.tag != "members" else ():
                if element.tag not in _REFERENCES:
                    continue
                if target := _resolve(model, element, definition.scope):
                    links.targets[element] = target
                    links.uses.setdefault(target, []).append(element)
                    if target.kind == definition.kind:
                        needed.append(target)
                elif (key := (element.tag, element.get("name"))) not in unknown:
                    unknown.add(key)
                    _report_unknown(model, element, definition.scope, len(unknown) <= _SUGGESTIONS, problems)
    links.parameters = [one for one in _ordered(needs, problems) if one.kind == "parameter"]
    return links


def _kind(reference: Element) -> str:
    return reference.get("type") or "event" if reference.tag == "event" else reference.tag


def _resolve(model: Model, reference: Element, scope: str, any_kind: bool = False) -> Definition | None:
    """Look in the same container, then among public names and full paths, then outwards."""
    kind, name = _kind(reference), reference.get("name")
    space = "parameter" if reference.tag == "parameter" else "event"
    any_kind = any_kind or kind == "event"
    found = model.paths.get((space, f"{scope}.{name}"))
    if found and (any_kind or found.kind == kind):
        return found
    found = model.public.get((space, name)) or model.paths.get((space, name))
    while not (found and (any_kind or found.kind == kind)):
        if not (scope := scope.rpartition(".")[0]):
            return None
        found = model.paths.get((space, f"{scope}.{name}"))
    return found


def _report_unknown(model: Model, reference: Element, scope: str, suggest: bool, problems: Problems) -> None:
    kind, name = _kind(reference), reference.get("name")
    wanted = kind.replace("-", " ")
    if not name:
        problems.invalid(reference, f"<{reference.tag}> needs a name")
    elif other := _resolve(model, reference, scope, any_kind=True):
        message = f"`{name}` is a {other.kind.replace('-', ' ')}, not a {wanted}"
        problems.invalid(reference, message, first=other.element)
    else:
        hint = "if another file defines it, import the files together"
        if suggest:
            peers = [one for one in model.definitions if namespace(one.kind) == namespace(kind)]
            if hidden := next((one for one in peers if one.name == name), None):
                hint = f"it is private: write `{hidden.scope}.{name}`"
            elif near := closest(name[:200], [one.name for one in peers[:5000]]):
                hint = f"did you mean `{near}`? Or, {hint}"
        problems.invalid(reference, f"the {wanted} `{name}` is not defined", hint)


def _ordered(needs: dict[Definition, list[Definition]], problems: Problems) -> list[Definition]:
    """A depth-first order, reporting each cycle on the way."""
    done: dict[Definition, None] = {}
    in_cycle: set[Definition] = set()
    for start in needs:
        path = {} if start in done else {start: iter(needs[start])}
        while path:
            current = next(reversed(path))
            for target in path[current]:
                if target in path:
                    if target not in in_cycle and current not in in_cycle:
                        cycle = list(path)[list(path).index(target) :]
                        in_cycle.update(cycle)
                        names = [one.name for one in (*cycle, target)]
                        shown = " -> ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-5:]])
                        problems.invalid(target.element, f"the {target.title} depends on itself: {shown}")
                elif target not in done:
                    path[target] = iter(needs[target])
                    break
            else:
                done[path.popitem()[0]] = None
    return list(done)
