"""Random shared multi-state structures and nodes, against enumeration with levels as exact fractions."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from oracle_runs import Near, answers, assert_answers, seeds
from random_levels import DRAW, Flows, all_worlds, markov_chances, named, random_markov, written

TIME = 700
both_ways = pytest.mark.parametrize("optimise", [True, False])


def random_component(rng, step, monotone):
    """A body, whether it is plain binary, and its (level, probability) pairs at TIME."""
    levels = [each * step for each in sorted(rng.sample(range(1, 7), 2), reverse=True)] + [rng.choice([0, 0, step / 2])]
    rate, chances = rng.randint(2, 15) / 10000, [rng.randint(1, 45) / 100 for _ in range(2)]
    up, chances = math.exp(-rate * TIME), [1 - sum(chances), *chances]
    table = ", ".join(f"{written(level)}: {written(chance)}" for level, chance in zip(levels, chances, strict=True))
    pairs = list(zip(levels, chances, strict=True))
    markov, generator = random_markov(rng, levels, not monotone)
    return rng.choice(
        [
            (f"rate = {rate} per h", True, [(1, up), (0, 1 - up)]),
            (f"rate = {rate} per h; performance = {written(levels[0])}", False, [(levels[0], up), (0, 1 - up)]),
            (f"performance ~ {{ {table} }}", False, pairs),
            (
                f"performance ~ {{ {table} }}; rate = {rate} per h",
                False,
                [(level, chance * up) for level, chance in pairs] + [(0, 1 - up)],
            ),
            (markov, False, list(zip(levels, markov_chances(generator, TIME)[0], strict=True))),
        ]
    )


class Case:
    def __init__(self, seed, monotone=False):
        rng = self.rng = random.Random(seed)
        step = rng.choice([Fraction(1), Fraction(1, 10), Fraction(35)])
        drawn = {name: random_component(rng, step, monotone) for name in "ABCD"[: rng.randint(2, 4)]}
        self.components = [named(name, is_binary) for name, (_, is_binary, _) in drawn.items()]
        self.outcomes = {name: pairs for name, (_, _, pairs) in drawn.items()}
        self.values, self.weights = all_worlds(self.outcomes)
        flows = Flows(rng, self.components, step, monotone)
        for _ in range(rng.randint(1, 3)):
            if len(flows.nodes) < 2 and rng.random() < 0.3:
                self.outcomes[flows.grow_node(lambda parent: sorted(set(self.levels(parent)))).text] = DRAW
                self.values, self.weights = all_worlds(self.outcomes)
            else:
                flows.grow()
        self.top, self.blocks = flows.grow(as_demand=True), flows.blocks
        self.text = "\n".join([f"component {name} {{ {body} }}" for name, (body, _, _) in drawn.items()] + flows.lines)

    def levels(self, flow):
        return flow.level(self.values.get)

    def chance(self, where):
        return self.weights[where].sum()


@both_ways
@pytest.mark.parametrize("seed", seeds(30))
def test_means_probabilities_and_posteriors(seed, optimise):
    case, expected = Case(seed), {}
    down = case.levels(case.top) <= 0
    for each in case.blocks + case.components:
        levels = case.levels(each)
        slack = 1e-12 * float(abs(levels).max())
        expected[f"expected({each.text}, at = {TIME} h)"] = Near(levels @ case.weights, absolute=slack)
        expected[f"availability({each.text}, at = {TIME} h)"] = case.chance(levels > 0)
        level = case.rng.choice(levels)
        if case.chance(down) and level * 1000 % 1 == 0:
            question = f"probability({each.text} == {written(level)}, at = {TIME} h, given = failed({case.top.text}))"
            expected[question] = case.chance(down & (levels == level)) / case.chance(down)
    assert_answers(case.text, expected, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(25))
def test_distributions(seed, optimise):
    case = Case(seed)
    found = answers(case.text, [f"distribution({each.text}, at = {TIME} h)" for each in case.blocks], optimise=optimise)
    for block, result in zip(case.blocks, found.values(), strict=True):
        levels = case.levels(block)
        pairs = [(float(level), case.chance(levels == level)) for level in sorted(set(levels))]
        possible = [[pair for pair in each if pair[1] > 0] for each in (result.value, pairs)]
        assert Near(possible[1], absolute=1e-13).admits(possible[0]), f"{case.text}\n{block.text}: expected {possible}"


@both_ways
@pytest.mark.parametrize("seed", seeds(20))
def test_reliability_and_importance_where_nothing_recovers(seed, optimise):
    case, expected = Case(seed, monotone=True), {}
    for block in case.blocks:
        expected[f"reliability({block.text}, at = {TIME} h)"] = case.chance(case.levels(block) > 0)
        expected[f"unreliability({block.text}, at = {TIME} h)"] = case.chance(case.levels(block) <= 0)
    used, down = set(), case.levels(case.top) <= 0
    case.top.level(lambda name: used.add(name) or case.values[name])
    for name in sorted(used & {each.text for each in case.components}):
        up = case.values[name] > 0
        if not np.all(up):
            f1, f0 = (case.chance(down & where) / case.chance(where) for where in (~up, up))
            expected[f"birnbaum({case.top.text}, {name}, at = {TIME} h)"] = Near(f1 - f0, absolute=1e-13)
    assert_answers(case.text, expected, optimise=optimise)
