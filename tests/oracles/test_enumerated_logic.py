"""Random shared structures of fixed probabilities, against enumeration in exact fractions."""

import json
import math
import random
from fractions import Fraction

import pytest
from oracle_runs import Near, assert_answers, seeds
from random_logic import Logic, Structures, Worlds, mentions

from relc.cli import exit_code

HALF = Fraction(1, 2), Fraction(1, 2)
both_ways = pytest.mark.parametrize("optimise", [True, False])


def random_chance(rng, extremes):
    """A component's line, and its (failed, working)."""
    kind = rng.random() if extremes else 1
    number = rng.choice("01") if kind < 0.15 else f"0.{rng.randint(11, 989):03}"
    if 0.15 <= kind < 0.5:
        number = f"{rng.randint(11, 99)}e-{rng.randint(5, 16)}"
    pair = Fraction(number), 1 - Fraction(number)
    return (f"unreliability = {number}", pair) if rng.random() < 0.7 else (f"reliability = {number}", pair[::-1])


class Case:
    def __init__(self, seed, extremes=True):
        rng = self.rng = random.Random(seed)
        names = list("ABCDEFG"[: rng.randint(3, 7)])
        drawn = {name: random_chance(rng, extremes and seed % 3) for name in names}
        self.chances = {name: pair for name, (_, pair) in drawn.items()}
        self.structures = Structures(rng, names, coherent=seed % 2)
        self.blocks = [self.structures.grow() for _ in range(rng.randint(1, 4))]
        lines = [f"component {name} {{ {line} }}" for name, (line, _) in drawn.items()]
        self.text, self.top = "\n".join(lines + self.structures.lines), self.blocks[-1]
        self.worlds = Worlds(names)
        self.weights = self.worlds.weights(self.chances)

    def works(self, logic):
        return logic.holds(self.worlds.look)

    def chance(self, where):
        return Fraction(sum(self.weights[where]))

    def failure_with(self, name, is_up, chances):
        weights = self.worlds.weights(chances | {name: (int(not is_up), int(is_up))})
        return Fraction(sum(weights[~self.works(self.top)]))


def importances(arguments, f, f1, f0):
    """A difference may lose digits against its terms only where the part can also do harm."""
    slack = 1e-14 * min(f1 + f0, 2 - f1 - f0)
    found = {f"birnbaum({arguments})": Near(f1 - f0, absolute=slack)}
    if f:
        found[f"criticality({arguments})"] = Near((f - f0) / f, absolute=1e-14)
        found[f"raw({arguments})"] = f1 / f
        found[f"rrw({arguments})"] = f / f0 if f0 else math.inf
    return found


@both_ways
@pytest.mark.parametrize("seed", seeds(30))
def test_probabilities_and_posteriors(seed, optimise):
    case, expected = Case(seed), {}
    for block in case.blocks:
        works = case.works(block)
        expected[f"reliability({block.text})"] = case.chance(works)
        expected[f"unreliability({block.text})"] = case.chance(~works)
    everything = case.structures.pool + case.blocks
    seen = [(case.top, False), (case.rng.choice(everything), case.rng.random() < 0.5)][: case.rng.randint(1, 2)]
    evidence = math.prod(case.works(block) == is_up for block, is_up in seen).astype(bool)
    given = ", ".join(f"{'works' if is_up else 'failed'}({block.text})" for block, is_up in seen)
    for block in everything if case.chance(evidence) else []:
        for word, where in ("works", case.works(block)), ("failed", ~case.works(block)):
            posterior = case.chance(where & evidence) / case.chance(evidence)
            expected[f"probability({word}({block.text}), given = [{given}])"] = posterior
    assert_answers(case.text, expected, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(30))
def test_importance_of_components(seed, optimise):
    case, expected = Case(seed), {}
    f, halves = case.chance(~case.works(case.top)), dict.fromkeys(case.chances, HALF)
    for name in sorted(set(mentions(case.top))):
        arguments = f"{case.top.text}, {name}"
        expected |= importances(arguments, f, *(case.failure_with(name, up, case.chances) for up in (False, True)))
        structural = case.failure_with(name, False, halves) - case.failure_with(name, True, halves)
        expected[f"structural_importance({arguments})"] = Near(structural, absolute=1e-15)
    assert_answers(case.text, expected, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(20))
def test_importance_of_blocks(seed, optimise):
    """The block is held failed or working, while its components go on serving other blocks."""
    case, expected = Case(seed), {}
    f = case.chance(~case.works(case.top))
    for name in sorted(case.structures.visited):
        down = []
        for is_up in False, True:
            case.structures.forced = {name: is_up}
            down.append(~case.works(case.top))
        arguments = f"{case.top.text}, {name}"
        expected |= importances(arguments, f, *map(case.chance, down))
        expected[f"structural_importance({arguments})"] = Near(down[0].mean() - down[1].mean(), absolute=1e-14)
    assert_answers(case.text, expected, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(25))
def test_cut_set_counts(seed, optimise):
    case = Case(seed)
    counts = {
        f"cut_set_count({each.text})": len(case.worlds.minimal_cut_sets(case.works(each))) for each in case.blocks
    }
    assert_answers(case.text, counts, optimise=optimise)


@pytest.mark.parametrize("seed", seeds(25))
def test_cut_sets_come_most_probable_first(seed, tmp_path, capsys):
    case = Case(seed)
    (path := tmp_path / "m.rel").write_text(case.text)
    limit = case.rng.choice([2, 4, 100])
    assert exit_code(["cutsets", str(path), "--system", case.top.text, "--limit", str(limit), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["systems"][case.top.text]
    cuts = case.worlds.minimal_cut_sets(case.works(case.top))
    chances = {cut: float(math.prod(case.chances[name][0] for name in cut)) for cut in cuts}
    shown = [frozenset(each["events"]) for each in found["cut_sets"]]
    assert found["count"] == len(cuts), case.text
    assert len(set(shown) & cuts) == len(shown) == min(limit, len(cuts)), case.text
    best = pytest.approx(sorted(chances.values(), reverse=True)[:limit], rel=1e-9, abs=0)
    assert [chances[cut] for cut in shown] == best, case.text
    assert [each["probability"] for each in found["cut_sets"]] == best, case.text


def small_case(seed):
    """One whose top mentions few enough components to enumerate a copy for each mention."""
    return next(case for case in map(Case, range(1000 * seed, 1000 * seed + 999)) if len(mentions(case.top)) <= 12)


@both_ways
@pytest.mark.parametrize("seed", seeds(15))
def test_independent_copies_each_mention(seed, optimise):
    case = small_case(seed)
    names = mentions(case.top)
    worlds = Worlds(range(len(names)))
    copies = iter(worlds.names)
    works = case.top.holds(lambda _: worlds.look(next(copies)))
    weights = worlds.weights([tuple(map(float, case.chances[name])) for name in names])
    up, down, top = weights[works].sum(), weights[~works].sum(), case.top.text
    expected = {
        f"reliability(independent({top}))": up,
        f"unreliability(independent({top}))": down,
        f"unreliability(parallel({top}, independent({top})))": down * case.chance(~case.works(case.top)),
    }
    assert_answers(case.text, expected, optimise=optimise)


@both_ways
@pytest.mark.parametrize("seed", seeds(15))
def test_parts_have_their_own_components_and_share_outer_ones(seed, optimise):
    rng = random.Random(seed)
    inner = Structures(rng, ["X", "Y", "Z", "Bus"], coherent=seed % 2)
    structure = [inner.grow() for _ in range(2)][-1]
    outer = Structures(rng, ["P[1].X", "P[2].Y", "Q.Z", "Bus"])
    chances = {"Bus": (0.07, 0.93)}
    for unit, q in ("P[1]", 0.2), ("P[2]", 0.2), ("Q", 0.3):
        chances |= {f"{unit}.X": (q, 1 - q), f"{unit}.Y": (q / 2, 1 - q / 2), f"{unit}.Z": (0.4, 0.6)}

        def holds(look, unit=unit):
            return structure.holds(lambda name: look(name if name == "Bus" else f"{unit}.{name}"))

        outer.pool += [Logic(unit, holds)] * 2
    top = [outer.grow() for _ in range(2)][-1]
    lines = [
        "component Bus { unreliability = 0.07 }",
        "part Unit(q) {",
        "component X { unreliability = q }; component Y { unreliability = q / 2 }; component Z { reliability = 0.6 }",
        *inner.lines,
        f"structure = {structure.text} }}",
        "component P[2] = Unit(0.2); component Q = Unit(q = 0.3)",
        *outer.lines,
    ]
    worlds = Worlds(chances)
    down = worlds.weights(chances)[~top.holds(worlds.look)].sum()
    assert_answers("\n".join(lines), {f"unreliability({top.text})": down}, optimise=optimise)
