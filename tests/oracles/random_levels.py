"""Random multi-state structures and Bayesian nodes, as .rel text and as functions of the components' levels."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

RELATIONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt, "==": operator.eq}
RELATIONS["!="] = operator.ne
CUTS = [0, 0.15, 0.4, 0.75, 1]  # every node's probabilities come from these, so its draw has four cases
DRAW = [((low + high) / 2, high - low) for low, high in pairwise(CUTS)]


class Flow(NamedTuple):
    text: str
    level: Callable  # takes `look`, which gives a component's levels by name
    is_binary: bool = False


def written(number):
    return repr(round(float(number), 12))


def named(name, is_binary=False):
    return Flow(name, lambda look: look(name), is_binary)


def folded(text, combine, operands, is_binary=False):
    return Flow(text, lambda look: reduce(combine, [each.level(look) for each in operands]), is_binary)


def event(text, holds):
    return Flow(text, lambda look: holds(look).astype(int).astype(object), True)


def series(text, operands):
    carriers = [each for each in operands if not each.is_binary]
    if not carriers:
        return folded(text, np.minimum, operands, True)
    return folded(
        text, operator.mul, [folded("", np.minimum, carriers), *(each for each in operands if each.is_binary)]
    )


def random_markov(rng, levels, repairs):
    """A body, and its generator matrix. The levels descend."""
    size = len(levels)
    rates = np.zeros((size, size))
    for start, end in product(range(size), repeat=2):
        if end == start + 1 or (start != end and (repairs or end > start) and rng.random() < 0.5):
            rates[start, end] = rng.randint(2, 30) / 10000
    lines = [f"state s{index} = {written(level)}" for index, level in enumerate(levels)]
    lines += [f"s{start} -> s{end}: {rates[start, end]} per h" for start, end in zip(*rates.nonzero(), strict=True)]
    return "; ".join(lines), rates - np.diag(rates.sum(axis=1))


def markov_chances(generator, age):
    return expm(generator * age).clip(0)


class Flows:
    """Grows named blocks. Where `monotone`, no block can gain from a component's loss."""

    def __init__(self, rng, pool, step, monotone):
        self.rng, self.pool, self.step, self.monotone = rng, list(pool), step, monotone
        self.lines, self.nodes, self.blocks = [], [], []

    def number(self, low=1, high=8):
        return self.rng.randint(low, high) * self.step

    def operands(self, depth):
        rng = self.rng
        return [
            self.flow(depth - 1) if depth and rng.random() < 0.4 else rng.choice(self.pool)
            for _ in range(rng.randint(2, 3))
        ]

    def flow(self, depth):
        rng, operands, number = self.rng, self.operands(depth), self.number()
        kinds = ["sum", "sum", "+", "min", "max", "parallel", "series", "series", "*", "scaled", "kofn", "demand"]
        kind = rng.choice(kinds + ([] if self.monotone else ["-", "/", "floor"]))
        a, b, names = operands[0], operands[1], ", ".join(each.text for each in operands)
        if kind in ("min", "max", "parallel"):
            combine = np.minimum if kind == "min" else np.maximum
            return folded(f"{kind}({names})", combine, operands, all(each.is_binary for each in operands))
        if kind == "series":
            return series(f"series({names})", operands)
        if kind == "kofn":
            k = rng.randint(1, len(operands))
            return event(f"kofn({k}, {names})", lambda look: sum(each.level(look) > 0 for each in operands) >= k)
        if kind == "demand":
            return self.demand(a)
        return {
            "sum": folded(f"sum({names})", operator.add, operands),
            "+": folded(f"({a.text} + {b.text})", operator.add, [a, b]),
            "-": folded(f"({a.text} - {b.text})", operator.sub, [a, b]),
            "*": folded(f"({a.text} * {b.text})", operator.mul, [a, b]),
            "scaled": Flow(f"({written(number)} * {a.text})", lambda look: number * a.level(look)),
            "floor": Flow(f"max({written(number)} - {a.text}, 0)", lambda look: np.maximum(number - a.level(look), 0)),
            "/": Flow(
                f"({a.text} / max({b.text}, {written(number)}))",
                lambda look: a.level(look) * Fraction(1) / np.maximum(b.level(look), number),
            ),
        }[kind]

    def demand(self, supply):
        rng, number = self.rng, self.number(1, 1 if supply.is_binary else 8)
        relation = rng.choice([">=", ">"] if self.monotone else [">=", *RELATIONS])
        kind = rng.choice(["fixed", "parameter"] + ([] if self.monotone else ["random"]))
        demand = rng.choice(self.pool) if kind == "random" else Flow(written(number), lambda look: number)
        if kind == "parameter":
            name = f"d{len(self.lines)}"
            self.lines.append(f"param {name} = {demand.text}")
            demand = demand._replace(text=name)
        text = f"({supply.text} {relation} {demand.text})"
        return event(text, lambda look: RELATIONS[relation](supply.level(look), demand.level(look)))

    def keep(self, name, made, line):
        self.lines.append(line)
        self.blocks.append(made._replace(text=name))
        self.pool.append(self.blocks[-1])
        return self.blocks[-1]

    def grow(self, as_demand=False):
        made, name = self.flow(self.rng.randint(0, 2)), f"b{len(self.blocks)}"
        made = self.demand(made) if as_demand else made
        return self.keep(name, made, f"block {name} = {made.text}")

    def grow_node(self, levels_of=None):
        """`levels_of` gives the levels that a parent can take, for patterns to name."""
        rng, name = self.rng, f"b{len(self.blocks)}"
        parents, is_binary = rng.sample(self.pool, 2), rng.random() < 0.6
        if self.monotone:
            patterns = [["works", "works"], rng.sample(["works", "_"], 2), ["_", "_"]]
        else:
            choices = [["works", "failed", "_", *(x for x in levels_of(each) if x * 1000 % 1 == 0)] for each in parents]
            patterns = [[rng.choice(each) for each in choices] for _ in range(3)] + [["_", "_"]]
        cuts = [sorted(rng.choices(CUTS, k=2)) for _ in patterns]
        if self.monotone:
            cuts = list(zip(*(sorted(column, reverse=is_binary) for column in zip(*cuts, strict=True)), strict=True))
        levels = [0, self.number(1, 3), self.number(4, 8)]

        def result(low, high):
            shares = [low, high - low, 1 - high]
            entries = [f"{written(level)}: {written(share)}" for level, share in zip(levels, shares, strict=True)]
            return str(high) if is_binary else "{ " + ", ".join(rng.sample(entries, 3)) + " }"

        def level(look):
            draw, states = look(name), [each.level(look) for each in parents]
            found = np.zeros(len(draw), object)
            for row, (low, high) in reversed(list(zip(patterns, cuts, strict=True))):
                value = (draw < high).astype(int) if is_binary else np.array(levels)[(draw > low) * 1 + (draw > high)]
                found = np.where(matches(row[0], states[0]) & matches(row[1], states[1]), value, found)
            return found

        heads = [", ".join(each if isinstance(each, str) else written(each) for each in row) for row in patterns[:-1]]
        rows = "; ".join(f"{head}: {result(*pair)}" for head, pair in zip([*heads, "else"], cuts, strict=True))
        self.nodes.append(name)
        line = f"node {name} given {parents[0].text}, {parents[1].text} {{ {rows} }}"
        return self.keep(name, Flow(name, level, is_binary), line)


def matches(pattern, levels):
    if isinstance(pattern, str):
        return {"works": levels > 0, "failed": levels <= 0, "_": np.full(len(levels), True)}[pattern]
    return levels == pattern


def all_worlds(outcomes):
    """From each variable's (value, probability) pairs: its value in every world, and the worlds' probabilities."""
    picks = np.indices([len(each) for each in outcomes.values()]).reshape(len(outcomes), -1)
    values, weights = {}, 1.0
    for pick, (name, pairs) in zip(picks, outcomes.items(), strict=True):
        values[name] = np.array([value for value, _ in pairs], object)[pick]
        weights = weights * np.array([chance for _, chance in pairs])[pick]
    return values, weights
