"""std.profile against the ASTM E1049 example, a published duty cycle and closed forms."""

from math import exp, log, log2

import pytest
from library_models import printed
from pytest import approx

ASTM = "let cycles = rainflow(300 K + signal([-2, 1, -3, 5, -1, 3, -4, 4, -2] K, step = 1 h))\n"
ASTM_CYCLES = [(3, -0.5, 0.5), (4, -1, 0.5), (4, 1, 1), (8, 1, 0.5), (9, 0.5, 0.5), (8, 0, 0.5), (6, 1, 0.5)]


def test_miners_rule(library):
    assert library.value("profile.miner_life([40, 15, 5] min, [50000, 6500, 1000] h)") == printed("7400.37951")


def test_the_astm_examples_ranges_and_means(library):
    pairs = [[size, middle] for size, middle, _ in ASTM_CYCLES]
    values = library.outputs(
        ASTM + "fn near(a, b) = abs(a / 1 K - b) < 0.01\n"
        "fn counted(p) = if near(cycles.range, p[1]) and near(cycles.mean, 300 + p[2]) then cycles.count else 0\n"
        f"output counts = [sum(counted(p)) for p in {pairs}]\noutput total = sum(cycles.count)"
    )
    assert values == {"counts": [count for *_, count in ASTM_CYCLES], "total": 4}


def test_cycle_damage_and_its_equivalent_swing(library):
    values = library.outputs(
        ASTM + "output damage = profile.cycle_damage(cycles, 1e6 * pof.coffin_manson(cycles.range, 1 K, 3))\n"
        "output life = profile.life_from_damage(damage, over = 9 h)\n"
        "output swing = profile.equivalent_swing(cycles, exponent = 3, count = 2) in K"
    )
    cubes = sum(count * size**3 for size, _, count in ASTM_CYCLES)
    assert values == approx({"damage": cubes / 1e6, "life": 9e6 / cubes, "swing": (cubes / 2) ** (1 / 3)})


def test_steady_equivalents(library):
    values = library.outputs(
        """let T = signal([40, 40, 80] degC, step = 8 h)
        output damage = profile.ageing_damage(1000 h * pof.doubling(T, 100 degC, 10 K), over = 1 yr)
        output hot_spot = profile.equivalent_hot_spot(T, 10 K) in degC
        output arrhenius = profile.equivalent_temperature(T, 0.7 eV) in K
        output volts = profile.equivalent_stress(signal([0, 100, 200] V, step = 1 h), 3) in V
        output steady = profile.equivalent_temperature(55 degC, 0.7 eV) in degC"""
    )
    slope = 0.7 / 8.617333262e-5
    assert values == approx(
        {
            "damage": 8.76 * (2 / 64 + 1 / 4) / 3,
            "hot_spot": 10 * log2((2 * 2**4 + 2**8) / 3),
            "arrhenius": -slope / log((2 * exp(-slope / 313.15) + exp(-slope / 353.15)) / 3),
            "volts": 100 * 3 ** (1 / 3),
            "steady": 55,
        }
    )


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("profile.ageing_damage(signal([1, -1] h, step = 1 h), 1 yr)", "life must be above zero"),
        ("profile.miner_life([40 %, 15 %], [1, 2] h)", "must be a time"),
        ("profile.equivalent_hot_spot(signal([40, 80] degC, step = 1 h), 10 degC)", "a difference of temperatures"),
        ("profile.equivalent_swing(rainflow(signal([1, 5] K, step = 1 h)), -5, 1)", "exponent must be above zero"),
    ],
)
def test_refusals(library, expression, words):
    library.check_diagnostic(f"output x = {expression}", "error", words)
