"""Over many seeds, a sampled result lies within two of its standard errors of the truth about as often as it should."""

import math

import numpy as np
import pytest
from oracle_runs import answers, seeds
from scipy import stats

# A product of lognormal draws is lognormal, so these lives have closed forms.
LIFE = stats.lognorm(0.5, 0, 1000)
DRAWS = "let a ~ lognormal(1000 h, 0.3); let b ~ lognormal(1, 0.4)"
SAMPLED = f"component A, B {{ {DRAWS}; life = a * b; samples = 1024 }}"
SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)


def over_normal(function):
    return function(SCORES) @ WEIGHTS / WEIGHTS.sum()


def both_failed(t):
    """Of two lives that share a factor of sigma 0.6."""
    return over_normal(lambda z: LIFE.cdf(t * np.exp(-0.6 * z)) ** 2)


MANY = "; ".join(f"let z{index} ~ lognormal(1, 0.25)" for index in range(6))
PRODUCT = " * ".join(f"z{index}" for index in range(6))
CASES = {
    "sampled life": (
        SAMPLED,
        {
            "unreliability(A, at = 800 h)": LIFE.cdf(800),
            "unreliability(A, at = 300 h)": LIFE.cdf(300),
            "reliability(series(A, B), at = 1200 h)": LIFE.sf(1200) ** 2,
            "unreliability(parallel(A, B), at = 600 h)": LIFE.cdf(600) ** 2,
            "mttf(A)": LIFE.mean(),
            "blife(A, 10 %)": LIFE.ppf(0.1),
            "density(A, at = 800 h)": LIFE.pdf(800),
            "density(A, at = 400 h)": LIFE.pdf(400),
            "hazard(A, at = 1500 h)": LIFE.pdf(1500) / LIFE.sf(1500),
        },
    ),
    "degradation": (
        f"component A {{ {DRAWS}; fails when (t / a)^2 >= b^2; samples = 512 }}",
        {"reliability(A, at = 900 h)": LIFE.sf(900), "mttf(A)": LIFE.mean()},
    ),
    "fit": (
        f"component A {{ {DRAWS}; life = a * b; fit = lognormal; samples = 512 }}",
        {"fitted(A).median": 1000, "fitted(A).sigma": 0.5, "unreliability(A, at = 400 h)": LIFE.cdf(400)},
    ),
    "shared draw": (
        f"let z ~ lognormal(1, 0.6)\ncomponent A, B {{ {DRAWS}; life = a * b * z; samples = 512 }}",
        {
            "unreliability(parallel(A, B), at = 700 h)": both_failed(700),
        },
    ),
    "many shared draws": (
        f"{MANY}\ncomponent A, B {{ rate = {PRODUCT} * 1e-3 per h }}",
        {
            "unreliability(parallel(A, B), at = 300 h)": over_normal(
                lambda z: np.expm1(-0.3 * np.exp(0.25 * 6**0.5 * z)) ** 2
            )
        },
    ),
    "uncertain parameters": (
        "param a ~ lognormal(1e-3 per h, 0.3)\nparam b ~ lognormal(1, 0.4)\ncomponent A, B { rate = a * b }",
        {
            "reliability(series(A, B), at = 500 h)": over_normal(lambda z: np.exp(-np.exp(0.5 * z))),
            "blife(A, 10 %)": -math.log(0.9) * LIFE.mean(),
        },
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_two_errors_cover_the_truth(name):
    """Of 20 honest results, fewer than 15 are covered about once in 3,000 times."""
    model, truths = CASES[name]
    runs, wrong = [answers(model, truths, seed=seed) for seed in seeds(20)], []
    for question, truth in truths.items():
        misses = np.array([abs(run[question].value - truth) for run in runs])
        errors = np.array([run[question].error for run in runs])
        covered, excess = np.mean(misses <= 2 * errors), np.median(errors) / np.sqrt(np.mean(misses**2))
        if covered < 0.75 or not 0.5 < excess < 3:
            wrong.append(f"{question}: expected 95 % covered, got {covered:.0%}; errors are {excess:.2g} of the misses")
    assert not wrong, "\n".join([model, *wrong])


@pytest.mark.parametrize(
    ("question", "truth"),
    [
        ("unreliability(A, at = 60 h)", LIFE.cdf(60)),
        ("unreliability(A, at = 150 h)", LIFE.cdf(150)),
        ("reliability(A, at = 20000 h)", LIFE.sf(20000)),
        ("unreliability(parallel(A, B), at = 100 h)", LIFE.cdf(100) ** 2),
        ("unreliability(standby(A, B), at = 100 h)", 0.0),
        ("density(A, at = 60 h)", LIFE.pdf(60)),
        ("blife(A, 1e-8)", LIFE.ppf(1e-8)),
    ],
)
def test_what_the_sample_cannot_resolve_is_flagged(question, truth):
    for seed in seeds(2):
        result = answers(SAMPLED, [question], seed=seed)[question]
        assert result.unresolved or (result.value == pytest.approx(truth, rel=0.2, abs=0) and truth), (seed, result)


def test_a_resolved_probability_is_not_flagged():
    (result,) = answers(SAMPLED, ["unreliability(A, at = 500 h)"]).values()
    assert (result.method, result.unresolved) == ("sampled", False)
