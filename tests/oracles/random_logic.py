"""Random binary structures: each is its .rel text and a function from the components' states to its own."""

from collections.abc import Callable
from functools import reduce
from itertools import compress, pairwise, product
from typing import NamedTuple

import numpy as np


class Logic(NamedTuple):
    text: str
    holds: Callable  # takes `look`, which gives a component's states by name and is called once for each mention


def named(name):
    return Logic(name, lambda look: look(name))


def vote(text, k, operands):
    return Logic(text, lambda look: sum(each.holds(look).astype(int) for each in operands) >= k)


def negated(text, operand):
    return Logic(text, lambda look: ~operand.holds(look))


def listed(operands):
    return ", ".join(each.text for each in operands)


def joined(links, look):
    """Whether working links lead from s to t."""
    states = [(start, way, end, link.holds(look)) for start, way, end, link in links]
    reached = dict.fromkeys("stabc", np.False_) | {"s": np.True_}
    for _ in reached:
        for start, way, end, up in states:
            reached[end] = reached[end] | (reached[start] & up)
            if way == "--":
                reached[start] = reached[start] | (reached[end] & up)
    return reached["t"]


class Structures:
    """Grows named blocks, each over the components and the blocks before it."""

    def __init__(self, rng, names, coherent=True):
        self.rng, self.coherent = rng, coherent
        self.pool, self.blocks, self.lines = [named(name) for name in names], [], []
        self.forced, self.visited = {}, set()  # blocks held in one state, and those that have been evaluated

    def operand(self):
        return self.rng.choice(self.blocks if self.blocks and self.rng.random() < 0.3 else self.pool)

    def diagram(self, depth):
        rng = self.rng
        operands = [
            self.diagram(depth - 1) if depth and rng.random() < 0.5 else self.operand()
            for _ in range(rng.randint(2, 4))
        ]
        k = rng.randint(1, len(operands))
        return rng.choice(
            [
                vote(f"series({listed(operands)})", len(operands), operands),
                vote(f"parallel({listed(operands)})", 1, operands),
                vote(f"kofn({k}, {listed(operands)})", k, operands),
            ]
        )

    def fault(self, depth):
        """An event, in which a name means "has failed"."""
        rng = self.rng
        if depth == 0 or (depth == 1 and rng.random() < 0.3):
            operand = self.operand()
            return negated(operand.text, operand)
        kind = rng.choice(["and", "or", "atleast"] + ([] if self.coherent else ["not", "xor"]))
        events = [self.fault(depth - 1) for _ in range(rng.randint(2, 3))]
        if kind == "not":
            return negated(f"(not {events[0].text})", events[0])
        if kind == "atleast":
            k = rng.randint(1, len(events))
            return vote(f"atleast({k}, {listed(events)})", k, events)
        text = "(" + f" {kind} ".join(each.text for each in events) + ")"
        if kind == "xor":
            return Logic(text, lambda look: reduce(np.logical_xor, [each.holds(look) for each in events]))
        return vote(text, len(events) if kind == "and" else 1, events)

    def network(self):
        rng = self.rng
        path = ["s", *rng.sample("abc", rng.randint(1, 2)), "t"]
        ends = [*pairwise(path), *(rng.sample("stabc", 2) for _ in range(rng.randint(1, 5)))]
        links = [(start, rng.choice(["--", "->"]), end, self.operand()) for start, end in ends]
        rng.shuffle(links)
        text = "; ".join(f"{start} {way} {end}: {link.text}" for start, way, end, link in links)
        return Logic(text, lambda look: joined(links, look))

    def state_of(self, name, made, look):
        self.visited.add(name)
        state = made.holds(look)
        return np.full_like(state, self.forced[name]) if name in self.forced else state

    def grow(self):
        name, kind = f"b{len(self.blocks)}", self.rng.choice(["block", "block", "fault", "fault", "network"])
        if kind == "block":
            made = self.diagram(self.rng.randint(0, 2))
            self.lines.append(f"block {name} = {made.text}")
        elif kind == "fault":
            event = self.fault(2)
            made = negated(name, event)
            self.lines.append(f"fault {name} = {event.text}")
        else:
            made = self.network()
            self.lines.append(f"network {name} from s to t {{ {made.text} }}")
        self.blocks.append(Logic(name, lambda look: self.state_of(name, made, look)))
        return self.blocks[-1]


class Worlds:
    """Every combination of the components' states, with True for working."""

    def __init__(self, names):
        self.names = list(names)
        self.table = np.array(list(product([False, True], repeat=len(self.names))))

    def look(self, name):
        return self.table[:, self.names.index(name)]

    def weights(self, chances):
        """`chances` gives each component's (failed, working), as fractions or as floats."""
        return np.prod([np.array(chances[name])[self.look(name).astype(int)] for name in self.names], axis=0)

    def minimal_cut_sets(self, works):
        """The minimal sets whose failure, with all else working, fails the block."""
        minimal = set()
        for cut in sorted((frozenset(compress(self.names, ~row)) for row in self.table[~works]), key=len):
            if not any(other < cut for other in minimal):
                minimal.add(cut)
        return minimal


def mentions(logic):
    found = []
    logic.holds(lambda name: found.append(name) or np.True_)
    return found
