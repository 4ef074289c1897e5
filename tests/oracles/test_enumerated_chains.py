"""Random structures that can recover, against one dense Markov chain over all their components."""

import random
from functools import reduce

import numpy as np
import pytest
from oracle_runs import Near, assert_answers, hours, seeds
from random_levels import DRAW, Flows, all_worlds, named, random_markov
from scipy.linalg import expm
from scipy.sparse.csgraph import shortest_path

TIMES = [0.0, 90.0, 1400.0]


def random_component(rng):
    """A body, its levels, their chances at the start, and its generator."""
    rate, repair = rng.randint(2, 30) / 10000, rng.choice([0, 0.002, 0.01, 0.05])
    q, level = rng.choice([0, 0, 0.1]), rng.choice([1, 1, 3])
    lines = [f"rate = {rate} per h"] + [f"repair = {repair} per h"] * bool(repair)
    lines += [f"unreliability = {q}"] * bool(q) + [f"performance = {level}"] * (level > 1)
    markov, generator = random_markov(rng, [4, 2, 0], repairs=True)
    return rng.choice(
        [
            *[("; ".join(lines), [level, 0], [1 - q, q], np.array([[-rate, rate], [repair, -repair]]))] * 4,
            (markov, [4, 2, 0], [1, 0, 0], generator),
            ("performance ~ { 2: 0.6, 1: 0.3, 0: 0.1 }", [2, 1, 0], [0.6, 0.3, 0.1], np.zeros((3, 3))),
        ]
    )


def random_parts(rng, monotone, with_node):
    """Components, flows over them, each variable's outcomes at the start, and the generator of any node's draw."""
    drawn = {name: random_component(rng) for name in "ABCD"[: rng.randint(2, 4)]}
    flows = Flows(rng, [named(name, each[1] == [1, 0]) for name, each in drawn.items()], 1, monotone)
    outcomes = {name: list(zip(levels, start, strict=True)) for name, (_, levels, start, _) in drawn.items()}
    idle = []
    if with_node:
        outcomes[flows.grow_node(lambda parent: []).text] = DRAW
        idle.append(np.zeros((len(DRAW), len(DRAW))))
    return drawn, flows, outcomes, idle


def side_by_side(first, second):
    return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)


class Case:
    def __init__(self, seed, monotone):
        rng = random.Random(seed)
        drawn, flows, outcomes, idle = random_parts(rng, monotone, with_node=seed % 3 == 0)
        generators = [*(each[3] for each in drawn.values()), *idle]
        top = [flows.grow(rng.random() < 0.4) for _ in range(rng.randint(1, 2))][-1]
        lines = [f"component {name} {{ {each[0]} }}" for name, each in drawn.items()]
        self.text = "\n".join([*lines, *flows.lines, f"system s = {top.text}"])
        values, self.start = all_worlds(outcomes)
        self.up, self.generator = top.level(values.get) > 0, reduce(side_by_side, generators)

    def survivors(self, t):
        return self.start[self.up] @ expm(self.generator[self.up][:, self.up] * t)

    def outflow(self):
        return self.generator[self.up][:, ~self.up].sum(axis=1)

    def mttf(self):
        if not self.start[self.up].any():
            return 0.0
        inner = self.generator[self.up][:, self.up]
        leads = np.isfinite(shortest_path(np.ascontiguousarray(inner > 0), unweighted=True))
        met = leads[self.start[self.up] > 0].any(axis=0)
        if not leads[met][:, self.outflow() > 0].any(axis=1).all():
            return np.inf
        return self.start[self.up][met] @ np.linalg.solve(-inner[met][:, met], np.ones(met.sum()))

    def state(self, t):
        return self.start @ expm(self.generator * t)


@pytest.mark.parametrize("monotone", [True, False])
@pytest.mark.parametrize("seed", seeds(25))
def test_first_failure_and_availability(seed, monotone):
    case, at = Case(seed, monotone), hours(TIMES)
    survivors = np.array([case.survivors(t) for t in TIMES])
    states = np.array([case.state(t)[case.up] for t in [*TIMES, 1e6]])
    expected = {
        f"reliability(s, at = {at})": Near(survivors.sum(axis=1), 1e-7, 1e-12),
        f"unreliability(s, at = {at})": Near(1 - survivors.sum(axis=1), 1e-7, 1e-12),
        f"density(s, at = {at})": Near(survivors @ case.outflow(), 1e-7, 1e-15),
        "mttf(s)": Near(case.mttf(), 1e-6),
        f"availability(s, at = {at})": Near(states[:-1].sum(axis=1), 1e-7, 1e-12),
        "availability(s)": Near(states[-1].sum(), 1e-7, 1e-10),
    }
    if monotone:
        expected[f"failure_frequency(s, at = {at})"] = Near(states[:-1] @ case.outflow(), 1e-7, 1e-15)
        expected["failure_frequency(s)"] = Near(states[-1] @ case.outflow(), 1e-7, 1e-14)
    assert_answers(case.text, expected, optimise=bool(seed % 4))


def test_a_block_that_could_recover_but_never_works():
    model = "component A, B { rate = 1e-3 per h }\nparam d = 1\nblock b = max(B, B, A) > d\nsystem s = b / max(b, 1)"
    assert_answers(model, {"reliability(s, at = 90 h)": 0, "mttf(s)": 0})
