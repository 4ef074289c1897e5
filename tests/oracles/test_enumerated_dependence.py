"""Random structures whose components depend on each other through draws or common causes, against enumeration."""

import math
import random
from itertools import combinations

import numpy as np
import pytest
from oracle_runs import Near, assert_answers, seeds
from random_logic import Structures, Worlds, mentions

import relc

TIME = 600
both_ways = pytest.mark.parametrize("optimise", [True, False])
SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
DRAWS = {
    "x": ("lognormal(1, 0.5)", np.exp(0.5 * SCORES), WEIGHTS / WEIGHTS.sum()),
    "y": ("{ 0.5: 0.3, 1: 0.5, 4: 0.2 }", np.array([0.5, 1, 4]), np.array([0.3, 0.5, 0.2])),
    "z": ("{ 0.1: 0.4, 2: 0.6 }", np.array([0.1, 2]), np.array([0.4, 0.6])),
}


class Drawn:
    """Each component's rate is a product of the parameter `pace`, or of some of the draws, or both."""

    def __init__(self, seed):
        rng = random.Random(seed)
        names = list("ABCDEF"[: rng.randint(3, 6)])
        self.factors = {name: rng.sample([*DRAWS, "pace"], rng.randint(0, 2)) for name in names}
        self.rates = {name: rng.randint(2, 15) / 10000 for name in names}
        structures = Structures(rng, names)
        self.top = [structures.grow() for _ in range(rng.randint(1, 3))][-1]
        lines = ["param pace = 1", *(f"let {name} ~ {text}" for name, (text, _, _) in DRAWS.items())]
        lines += [
            f"component {name} {{ rate = {' * '.join([*self.factors[name], str(rate)])} per h }}"
            for name, rate in self.rates.items()
        ]
        self.text, self.worlds = "\n".join(lines + structures.lines), Worlds(names)
        self.up = self.top.holds(self.worlds.look)

    def weights(self, t, pace=1.0):
        values, shares = (np.meshgrid(*(each[column] for each in DRAWS.values())) for column in (1, 2))
        values, shares = dict(zip(DRAWS, values, strict=True)) | {"pace": pace}, np.prod(shares, axis=0)
        ages = {
            name: np.full(shares.shape, rate * t) * math.prod(values[each] for each in self.factors[name])
            for name, rate in self.rates.items()
        }
        given = self.worlds.weights({name: (-np.expm1(-age), np.exp(-age)) for name, age in ages.items()})
        return (given * shares).sum(axis=(1, 2, 3))


@both_ways
@pytest.mark.parametrize("seed", seeds(15))
def test_shared_draws(seed, optimise):
    case = Drawn(seed)
    top, weights, at = case.top.text, case.weights(TIME), f"at = {TIME} h"
    down = weights[~case.up].sum()
    slope = (case.weights(TIME + 0.01) - case.weights(TIME - 0.01))[~case.up].sum() / 0.02
    expected = {f"unreliability({top}, {at})": down, f"hazard({top}, {at})": slope / (1 - down)}
    for name in case.worlds.names:
        posterior = weights[~case.up & ~case.worlds.look(name)].sum() / down
        expected[f"probability(failed({name}), {at}, given = failed({top}))"] = posterior
    for name in sorted(set(mentions(case.top))):
        f1, f0 = (weights[~case.top.holds(held(case.worlds.look, name, is_up))].sum() for is_up in (False, True))
        expected[f"birnbaum({top}, {name}, {at})"] = Near(f1 - f0, 1e-6, 1e-12)
        expected[f"raw({top}, {name}, {at})"] = f1 / down
    assert_answers(case.text, expected, rel=1e-6, optimise=optimise)


def held(look, name, is_up):
    return lambda each: np.full_like(look(each), is_up) if each == name else look(each)


@pytest.mark.filterwarnings("ignore::UserWarning")  # a random structure may leave a component unused
@pytest.mark.parametrize("seed", seeds(6))
def test_arrays_of_times_and_parameters_broadcast(seed, tmp_path):
    case, times, paces = Drawn(seed), np.array([0.0, 100, TIME]), np.array([[0.0], [0.5], [2]])
    (path := tmp_path / "m.rel").write_text(f"{case.text}\noutput r = reliability({case.top.text}, at = {TIME} h)")
    model = relc.load(path)
    expected = np.array([[case.weights(t, pace)[case.up].sum() for t in times] for pace in paces.flat])
    assert model.reliability(case.top.text, times, pace=paces) == pytest.approx(expected, rel=1e-6)
    assert model.outputs(pace=paces)["r"] == pytest.approx(expected[:, -1:], rel=1e-6)


def group_shares(rng, size):
    """A model's text, and the share of a member's failures in each one event that strikes 1, 2, ... members."""
    ways = np.array([math.comb(size - 1, k) for k in range(size)])
    letters, alphas = [0.3, 0.45][: size - 1], np.array([[0.9, 0.1], [0.8, 0.15, 0.05]][size - 2])
    by_size = alphas * np.arange(1, size + 1)
    return rng.choice(
        [
            ("beta_factor(0.2)", [0.8, *[0] * (size - 2), 0.2]),
            (f"mgl({letters})", -np.diff([*np.cumprod([1, *letters]), 0]) / ways),
            (f"alpha_factor({alphas.tolist()})", by_size / by_size.sum() / ways),
        ]
    )


@both_ways
@pytest.mark.parametrize("seed", seeds(15))
def test_common_causes(seed, optimise):
    rng = random.Random(seed)
    names, lines, chances = list("ABCDEF"), ["component F { unreliability = 0.3 }"], {"F": (0.3, 0.7)}
    for members in "ABC", "DE":
        (model, shares), has_rate = group_shares(rng, len(members)), rng.random() < 0.5
        lines.append(
            f"component {', '.join(members)} {{ {'rate = 1e-3 per h' if has_rate else 'unreliability = 0.1'} }}"
        )
        lines.append(f"common_cause {members.lower()} = {model} of {', '.join(members)}")
        for size, share in enumerate(shares, 1):
            q = -math.expm1(-share * TIME / 1000) if has_rate else share * 0.1
            chances |= {"".join(struck): (q, 1 - q) for struck in combinations(members, size) if share}
    structures = Structures(rng, names, coherent=seed % 3)
    top, worlds = [structures.grow() for _ in range(rng.randint(1, 3))][-1], Worlds(chances)
    states = {name: np.all([worlds.look(event) for event in chances if name in event], axis=0) for name in names}
    weights, down, at = worlds.weights(chances), ~top.holds(states.get), f"at = {TIME} h"
    f = weights[down].sum()
    expected = {f"unavailability({top.text}, {at})": f}
    expected[f"cut_set_count({top.text})"] = len(worlds.minimal_cut_sets(~down))
    for name in sorted(set(mentions(top))) if f else []:
        posterior = weights[down & ~states[name]].sum() / f
        expected[f"probability(failed({name}), {at}, given = failed({top.text}))"] = posterior
        f1, f0 = (weights[~top.holds(held(states.get, name, is_up))].sum() for is_up in (False, True))
        expected[f"birnbaum({top.text}, {name}, {at})"] = Near(f1 - f0, absolute=1e-13)
    assert_answers("\n".join(lines + structures.lines), expected, optimise=optimise)
