"""std.pof against figures that others have printed, and against its equations worked by hand."""

from math import exp, log
from statistics import NormalDist

import pytest
from library_models import printed
from pytest import approx

K_B = 8.617333262e-5
OXIDE = (
    "2e4 s * pof.breakdown_e(4 MV/cm, 400 K, 9 MV/cm, 400 K, 1.5 cm/MV * ln(10), 0.6 eV) * pof.area_scaling(200, 1, 3)"
)
SOLDER = "50 K, 75 degC, 2 per day, 165 K, 125 degC, 24 per day"


def arrhenius(energy, use, test):
    return exp(energy / K_B * (1 / (use + 273.15) - 1 / (test + 273.15)))


@pytest.mark.parametrize(
    ("expression", "recomputed", "published"),
    [
        ("pof.arrhenius(60 degC, 100 degC, 1.2 eV)", "88.2957459", "88.2957459"),
        ("pof.arrhenius(25 degC, 125 degC, 0.5 eV)", "132.665", "133"),
        ("pof.arrhenius(35 degC, 70 degC, 0.323 eV)", "3.45788", "3.46"),
        ("pof.arrhenius(55 degC, 125 degC, 0.7 eV)", "77.6454", "77.6"),
        ("pof.peck(60 %, 30 degC, 85 %, 85 degC)", "262.570", "263"),
        ("pof.black(1 MA/cm^2, 105 degC, 2 MA/cm^2, 300 degC, 2, 0.9 eV)", "48190.5", "4.8e4"),
        (f"{OXIDE} in s", "1.08148e11", "1.08e11"),
        ("pof.coffin_manson(50 K, 165 K, 2.65)", "23.7", "23.7"),
        (f'pof.norris_landzberg("SAC", {SOLDER})', "37.1178", "37.1"),
        ("pof.lumen_projection_limit(6000 h, 20)", "36000", "36000"),
        ("pof.lumen_projection_limit(10000 h, 20)", "60000", "60000"),
    ],
)
def test_published_figures(library, expression, recomputed, published):
    value = library.value(expression)
    assert value == printed(recomputed)
    assert value == printed(published)


@pytest.mark.parametrize(
    ("expression", "figure"),
    [
        ("pof.eyring(55 degC, 125 degC, 0.7 eV)", "94.2085"),
        ("pof.inverse_power(30, 1, 17.72958) / 6.8742e-29", "94.197"),
        ("pof.inverse_power(30 kV, 36 kV, 17.72958)", "25.3425"),
        ("pof.peck(60 %, 30 degC, 85 %, 85 degC, exponent = 3, activation_energy = 0.9 eV)", "564.296"),
        (f'pof.norris_landzberg("SnPb", {SOLDER})', "7.03004"),
        ("pof.lesit(60 K, 80 degC)", "213725"),
        ("pof.lesit(30 K, 60 degC)", "2.37459e7"),
        ("pof.lesit(80 K, 100 degC)", "16909.6"),
        ("pof.cips08(80 K, 45 degC, 1.5 s, 10 A, 1200 V, 400 um)", "250930"),
        ("pof.electrolytic_life(5000 h, 105 degC, 65 degC, 0.8, 5 K, 0.9, 2.5)", "117942"),
        ("pof.film_life(1e5 h, 70 degC, 60 degC, 0.9, 8, 50 %, 50 %, 2)", "552519"),
        ("pof.lumen_life(4e-6 per h, 0.99, 15000 h, 20)", "86656"),
    ],
)
def test_check_values(library, expression, figure):
    assert library.value(expression) == printed(figure)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (
            "pof.breakdown_inverse_e(7 MV/cm, 55 degC, 10 MV/cm, 125 degC, 350 MV/cm, 0.3 eV)",
            exp(15) * arrhenius(0.3, 55, 125),
        ),
        ("pof.breakdown_power(1.2 V, 1.8 V, 40)", 1.5**40),
        ("pof.doubling(75 degC, 105 degC, 10 K)", 8),
        ("pof.electrolytic_life(1000 h, 85 degC, 85 degC, 1, 10 K, 0.3, 2.5)", 1000 * 0.6**-2.5),
        ("pof.film_life(1000 h, 70 degC, 70 degC, 1, 8, 80 %, 40 %, 2)", 250),
        ("pof.lumen_maintenance(50000 h, 4e-6 per h, 0.99)", 0.99 * exp(-0.2)),
        ("pof.lumen_projection_limit(6000 h, 10)", 33000),
    ],
)
def test_closed_forms(library, expression, expected):
    assert library.value(expression) == approx(expected)


@pytest.mark.parametrize(("rating", "base"), [(105, 4), (85, 2)])
def test_excess_ripple_costs_a_105_degree_part_more(library, rating, base):
    code, values, said = library.run(f"output x = pof.electrolytic_life(1 h, {rating} degC, 85 degC, 2, 5 K, 1, 0)")
    assert (code, values["x"]) == (0, approx(2 ** ((rating - 85) / 10) * base**-1.5))
    assert "ripple_stress should be at most 1" in said


def test_an_oxides_early_life(library):
    values = library.outputs(f"component A {{ life ~ weibull(3, {OXIDE}) }}\noutput x = blife(A, 100 ppm) in s")
    assert values["x"] == printed("5.01989e9")


def test_mechanisms(library):
    values = library.outputs(
        """component Capacitor {
          let c ~ normal(3.46e-5 per h, 2e-6 per h)
          fails by pof.esr_growth(c, 2, 45 degC, 55 degC, 0.7 eV)
        }
        component Led { fails by pof.lumen_decay(1e-5 per h, 1, 6000 h, 20, threshold = 80 %) }
        output capacitor = reliability(Capacitor, at = 43000 h)
        output led = mttf(Led)"""
    )
    fastest = log(2) * arrhenius(0.7, 45, 55) / 43000
    assert values == approx({"capacitor": NormalDist(3.46e-5, 2e-6).cdf(fastest), "led": log(1.25) / 1e-5}, rel=2e-3)


@pytest.mark.parametrize(
    ("severity", "expression", "words", "at"),
    [
        ("warning", "pof.lesit(95 K, 80 degC)", "30 to 80 K, the range of the LESIT fit, but it is 95 K", "95 K"),
        ("warning", "pof.cips08(80 K, 45 degC, 1 h, 10 A, 1200 V, 400 um)", "1 to 15 s", "1 h"),
        ("warning", "pof.arrhenius(55 K, 125 degC, 0.1 eV)", "was degC meant?", "55 K"),
        ("warning", "pof.peck(100 %, 30 degC, 85 %, 85 degC)", "condensation", "100 %"),
        ("warning", "pof.breakdown_power(1 V, 2 V, 4)", "40 or more", "4)"),
        ("warning", "pof.electrolytic_life(1 h, 105 degC, 40 degC, 1, 5 K, 1, 0)", "drifts", "40 degC"),
        ("warning", "pof.electrolytic_life(1 h, 125 degC, 70 degC, 1, 5 K, 1, 0)", "at most 105 degC", "125 degC"),
        ("warning", "pof.lumen_life(4e-6 per h, 0.99, 10000 h, 20)", "TM-21 projects, but it is 86656", "pof"),
        ("error", "pof.lesit(60 degC, 80 degC)", "a difference of temperatures", "60 degC"),
        ("error", "pof.peck(60, 30 degC, 85 %, 85 degC)", "at most 100 %", "60"),
        ("error", "pof.arrhenius(55 degC, 125 degC, 0.7 J)", "0 to 10 eV", "0.7 J"),
        ("error", "pof.arrhenius(55 degC, 125 degC)", "needs `activation_energy`", "pof"),
        ("error", "pof.inverse_power(1 V, 2 V, -3)", "zero or more", "-3"),
        ("error", "pof.inverse_power(1 V, 2 A, 3)", "must be a plain number", "pof"),
        ("error", "pof.cips08(80 K, 45 degC, 2 s, 10 A, 12 V, 400 um)", "such as 1200 V", "12 V"),
        ("error", "pof.electrolytic_life(1 h, 105 degC, 70 degC, 1, 5 K, 1.1, 0)", "overstress", "1.1"),
        ("error", "pof.electrolytic_life(1 h, 105 degC, 110 degC, 1, 5 K, 1, 0)", "overstress", "110 degC"),
        ("error", "pof.lumen_life(0 per h, 1, 6000 h, 20)", "finite life", "0 per h"),
        ("error", "pof.lumen_life(1e-4 per h, 1, 3000 h, 20)", "at least 6000 h", ""),
        ("error", f'pof.norris_landzberg("lead-free", {SOLDER})', "not a known alloy", '"lead-free"'),
    ],
)
def test_ranges_are_reported_in_the_users_model(library, severity, expression, words, at):
    library.check_diagnostic(f"output x = {expression}", severity, words, at)
