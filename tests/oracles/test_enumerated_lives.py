"""Random shared structures of ageing components, against enumeration over scipy's distributions."""

import math
import random

import numpy as np
import pytest
from oracle_runs import Near, assert_answers, hours, seeds
from random_logic import Structures, Worlds, mentions
from scipy import optimize
from scipy_laws import area, corners, random_law

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")  # its tails overflow on their way to zero
both_ways = pytest.mark.parametrize("optimise", [True, False])


class Case:
    """The parameter `pace` multiplies the rate of A, and B may be a fixed probability."""

    def __init__(self, seed, coherent=True):
        rng = random.Random(seed)
        names = list("ABCDEF"[: rng.randint(3, 6)])
        self.fixed = rng.choice([None, 0.125])
        drawn = {name: random_law(rng) for name in names[2 if self.fixed else 1 :]}
        self.laws = {name: law for name, (_, law) in drawn.items()}
        structures = Structures(rng, names, coherent)
        self.top = [structures.grow() for _ in range(rng.randint(1, 3))][-1]
        lines = ["param pace = 2", "component A { rate = pace * 3e-4 per h }"]
        lines += [f"component B {{ unreliability = {self.fixed} }}"] if self.fixed else []
        lines += [f"component {name} {{ life ~ {text} }}" for name, (text, _) in drawn.items()]
        self.text, self.worlds = "\n".join(lines + structures.lines), Worlds(names)
        self.works = self.top.holds(self.worlds.look)
        self.breaks = [age for law in self.laws.values() for age in corners(law)]

    def chance(self, t, is_up, pace=2.0, **forced):
        chances = {name: (law.cdf(t), law.sf(t)) for name, law in self.laws.items()}
        chances["A"] = -np.expm1(-pace * 3e-4 * t), np.exp(-pace * 3e-4 * t)
        constants = ({"B": (self.fixed, 1 - self.fixed)} if self.fixed else {}) | forced
        chances |= {name: [np.full(np.shape(t), each, float) for each in pair] for name, pair in constants.items()}
        return self.worlds.weights(chances)[self.works == is_up].sum(axis=0)

    def birnbaum(self, name, t):
        """The chance that all the others leave the block's state to this one. The block is coherent."""
        other_way = self.top.holds(lambda each: self.worlds.look(each) ^ (each == name))
        kept, self.works = self.works, self.works & ~other_way
        found = self.chance(t, True, **{name: (0, 1)})
        self.works = kept
        return found

    def density(self, t):
        densities = {name: law.pdf(t) for name, law in self.laws.items()} | {"A": 6e-4 * np.exp(-6e-4 * t)}
        return sum(self.birnbaum(name, t) * each for name, each in densities.items())

    def mttf(self, pace=2.0):
        if self.chance(1e200, True) > 1e-100:
            return math.inf
        return area(lambda t: self.chance(t, True, pace), self.breaks)

    def blife(self, share, pace=2.0):
        if self.chance(0.0, False) >= share:
            return 0.0
        if self.chance(1e12, False) < share:
            return math.inf
        return math.exp(optimize.brentq(lambda x: self.chance(math.exp(x), False, pace) - share, -200, 30, xtol=1e-12))


def elasticity(function, step=1e-3):
    return math.log(function(2 * math.exp(step)) / function(2 * math.exp(-step))) / (2 * step)


@both_ways
@pytest.mark.parametrize("seed", seeds(15))
def test_curves(seed, optimise):
    case, t = Case(seed), np.array([1e-3, 7.7, 333.3, 1111.1, 4321.1, 12345.6])
    top, at = case.top.text, hours(t)
    up, density = case.chance(t, True), case.density(t)
    alive = up > 1e-280
    expected = {
        f"reliability({top}, at = {at})": Near(up, 1e-7, 1e-290),
        f"unreliability({top}, at = {at})": Near(case.chance(t, False), 1e-7, 1e-290),
        f"density({top}, at = {at})": Near(density, 1e-7, 1e-290),
        f"hazard({top}, at = {hours(t[alive])})": Near(density[alive] / up[alive], 1e-7, 1e-290),
    }
    for name in sorted(set(mentions(case.top))):
        expected[f"birnbaum({top}, {name}, at = {at})"] = Near(case.birnbaum(name, t), 1e-7, 1e-15)
    assert_answers(case.text, expected, optimise=optimise)


@pytest.mark.parametrize("seed", seeds(12))
def test_lifetimes_and_their_sensitivities(seed):
    case = Case(seed)
    top, mean, median = case.top.text, case.mttf(), case.blife(0.5)
    expected = {f"mttf({top})": mean} | {
        f"blife({top}, {share})": case.blife(share) for share in (1e-6, 0.1, 0.5, 0.99)
    }
    slopes = {f"unreliability({top}, at = 900 h)": lambda pace: case.chance(900.0, False, pace)}
    slopes = slopes if case.chance(900.0, False) else {}
    slopes |= {f"mttf({top})": case.mttf} if mean < math.inf else {}
    slopes |= {f"blife({top}, 0.5)": lambda pace: case.blife(0.5, pace)} if 0 < median < math.inf else {}
    expected |= {f"sensitivity({query}, pace)": Near(elasticity(each), 1e-4, 1e-5) for query, each in slopes.items()}
    for optimise in True, False:
        assert_answers(case.text, expected, rel=1e-6, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(8))
def test_the_state_of_a_block_that_can_recover(seed, optimise):
    case, t = Case(seed, coherent=False), np.array([0.0, 50.0, 1500.0])
    expected = {
        f"availability({case.top.text}, at = {hours(t)})": case.chance(t, True),
        f"probability(failed({case.top.text}), at = {hours(t)})": case.chance(t, False),
    }
    assert_answers(case.text, expected, rel=1e-7, optimise=optimise)
