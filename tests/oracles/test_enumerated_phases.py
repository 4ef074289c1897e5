"""Random cycles and missions, against enumeration of each component's state at the end of every phase."""

import math
import random
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from oracle_runs import Near, assert_answers, hours, seeds
from random_levels import DRAW, Flows, all_worlds, markov_chances, named, random_markov
from scipy import stats
from scipy_laws import random_law

both_ways = pytest.mark.parametrize("optimise", [True, False])


def life_paths(failed_by, level):
    """For a list of ages: each way to be at them, with its probability."""

    def paths(ages):
        shares = np.diff([0, *(failed_by(age) for age in ages), 1])
        return [([level] * lasts + [0] * (len(ages) - lasts), share) for lasts, share in enumerate(shares)]

    return paths


def markov_paths(generator, levels):
    def paths(ages):
        steps = [markov_chances(generator, later - earlier) for earlier, later in pairwise([0, *ages])]
        return [
            (
                [levels[state] for state in way],
                math.prod(map(lambda step, move: step[move], steps, pairwise([0, *way]))),
            )
            for way in combinations_with_replacement(range(len(levels)), len(ages))
        ]

    return paths


def constant_paths(pairs):
    return lambda ages: [([value] * len(ages), chance) for value, chance in pairs]


def random_component(rng):
    """A body, whether it is plain binary, and its paths."""
    (text, law), level = random_law(rng), rng.randint(2, 5)
    markov, generator = random_markov(rng, [level, 1, 0], repairs=False)
    return rng.choice(
        [
            *[(f"life ~ {text}", True, life_paths(law.cdf, 1))] * 2,
            (f"life ~ {text}; performance = {level}", False, life_paths(law.cdf, level)),
            (f"life ~ {text}; unreliability = 0.1", True, life_paths(lambda age: 1 - 0.9 * law.sf(age), 1)),
            (
                f"performance ~ {{ {level}: 0.7, 1: 0.2, 0: 0.1 }}",
                False,
                constant_paths([(level, 0.7), (1, 0.2), (0, 0.1)]),
            ),
            (markov, False, markov_paths(generator, [level, 1, 0])),
        ]
    )


class Case:
    """P and Q, where they exist, share a common cause and are always paced alike."""

    def __init__(self, seed, keyword):
        rng = random.Random(seed)
        has_group = seed % 3 == 0
        drawn = {name: random_component(rng) for name in "ABCD"[: 2 if has_group else rng.randint(2, 4)]}
        lines = [f"component {name} {{ {body} }}" for name, (body, _, _) in drawn.items()]
        self.paths = {name: paths for name, (_, _, paths) in drawn.items()}
        pool, teams = [named(name, is_binary) for name, (_, is_binary, _) in drawn.items()], [[name] for name in drawn]
        self.plain = [each.text for each in pool if each.is_binary]
        if has_group:
            lines += ["component P, Q { rate = 5e-4 per h }", "common_cause g = beta_factor(0.2) of P, Q"]
            own, common = (life_paths(stats.expon(0, mean).cdf, 1) for mean in (2500, 10000))
            self.paths |= {"P": own, "Q": own, "g": common}
            pool, teams = [*pool, named("P", True), named("Q", True)], [*teams, ["P", "Q", "g"]]
        flows = Flows(rng, pool, 1, monotone=True)
        if seed % 4 == 1:
            self.paths[flows.grow_node().text] = constant_paths(DRAW)
        self.lengths = [rng.choice([100, 250, 400]) for _ in range(rng.randint(2, 3))]
        self.needs, self.paces, phases = [flows.grow(rng.random() < 0.3) for _ in self.lengths], [], []
        for index, (length, need) in enumerate(zip(self.lengths, self.needs, strict=True)):
            body, paces = [f"needs {need.text}"], dict.fromkeys(self.paths, 1)
            for team in rng.sample(teams, rng.randint(0, 2)):
                pace, names = rng.choice([0, 0, 0.5, 3]), ", ".join(team[:2])
                paces |= dict.fromkeys(team, pace)
                body.append(f"stress {names} by {pace}" if pace else f"off {names}")
            self.paces.append(paces)
            phases.append(f"  phase p{index} for {length} h {{ {'; '.join(body)} }}")
        self.text = "\n".join([*lines, *flows.lines, f"{keyword} m {{", *phases, "}"])
        self.starts, self.end = np.cumsum([0, *self.lengths[:-1]]), sum(self.lengths)

    def worlds(self, spent):
        """`spent` lists, for each instant of interest, the time that has gone into each phase."""
        ages = {name: np.array(spent) @ [paces[name] for paces in self.paces] for name in self.paths}
        values, weights = all_worlds({name: paths(ages[name]) for name, paths in self.paths.items()})

        def at(instant):
            return lambda name: values[name][:, instant] * (values["g"][:, instant] if name in ("P", "Q") else 1)

        return at, weights

    def mission(self, t, phases=None):
        """Who has survived to t, with each world's weight, and the components' states at t."""
        begun = int((self.starts <= t).sum()) if phases is None else phases
        stops = np.minimum(t, self.starts + self.lengths)[:begun]
        at, weights = self.worlds([np.clip(stop - self.starts, 0, self.lengths) for stop in stops])
        return np.all([self.needs[index].level(at(index)) > 0 for index in range(begun)], axis=0), weights, at(-1)

    def survival(self, t, phases=None):
        alive, weights, _ = self.mission(t, phases)
        return weights[alive].sum()

    def cycle(self, t):
        at, weights = self.worlds([t * np.array(self.lengths) / self.end])
        return weights[np.all([need.level(at(0)) > 0 for need in self.needs], axis=0)].sum()

    def is_used(self, name):
        used, (at, _) = set(), self.worlds([self.lengths])
        for need in self.needs:
            need.level(lambda each: used.add(each) or at(0)(each))
        return name in used


def slope(curve, t):
    return Near((curve(t - 0.001) - curve(t + 0.001)) / 0.002, 1e-5, 1e-11)


def close(value):
    return Near(value, 1e-8, 1e-13)


@both_ways
@pytest.mark.parametrize("seed", seeds(24))
def test_missions(seed, optimise):
    case = Case(seed, "mission")
    inside = case.starts + 37.3
    times = [*case.starts, *inside, case.end, 2 * case.end]
    curve = np.array([case.survival(t) for t in times])
    through = [case.survival(case.end, count + 1) for count in range(len(case.lengths))]
    expected = {
        f"reliability(m, at = {hours(times)})": close(curve),
        f"unreliability(m, at = {hours(times)})": close(1 - curve),
        "reliability(m)": close(curve[-1]),
        "lost_in(m)": close(-np.diff([1, *through])),
        f"density(m, at = {inside[-1]} h)": slope(case.survival, inside[-1]),
    }
    for t in inside[-1], case.end:
        alive, weights, look = case.mission(t)
        for name in filter(case.is_used, case.plain):
            up = look(name) > 0
            if min(weights[up].sum(), weights[~up].sum()) > 1e-6:
                f1, f0 = (weights[where & ~alive].sum() / weights[where].sum() for where in (~up, up))
                expected[f"birnbaum(m, {name}, at = {t} h)"] = Near(f1 - f0, 1e-8, 1e-9)
    assert_answers(case.text, expected, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(16))
def test_cycles(seed, optimise):
    case, times = Case(seed, "cycle"), [0, 123.4, 987.6, 3210.9]
    curve = np.array([case.cycle(t) for t in times])
    expected = {
        f"reliability(m, at = {hours(times)})": close(curve),
        f"unreliability(m, at = {hours(times)})": close(1 - curve),
        "density(m, at = 456.7 h)": slope(case.cycle, 456.7),
    }
    if 1e-6 < curve[2] < case.cycle(900) - 1e-6:
        expected[f"blife(m, {1 - curve[2]})"] = Near(times[2], 1e-6)
    assert_answers(case.text, expected, optimise=optimise)
