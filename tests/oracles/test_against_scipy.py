"""Every distribution, as a life and as a draw, against scipy.stats."""

import random

import numpy as np
import pytest
from oracle_runs import Near, answers, assert_answers, hours, seeds
from scipy import integrate, stats
from scipy_laws import FAMILIES, area, corners, random_law

from relc.runtime import sobol

families = pytest.mark.parametrize("family", FAMILIES)


@families
@pytest.mark.parametrize("seed", seeds(3))
def test_lives_far_into_both_tails(seed, family):
    rng = random.Random(seed)
    text, law = random_law(rng, family, rng.choice([2, 1000, 4_000_000]))
    tails = [1e-5] if np.isfinite(law.support()[1]) or corners(law) else [1e-30, 1e-12, 1e-5]
    times = np.concatenate([law.ppf([*tails, 0.1, 0.5]), law.isf([0.2, *tails])])
    times, shares = times[times > 0], [1e-9, 0.001, 0.5, 0.999999]
    # scipy takes the log-logistic's upper tail from a difference.
    up = 1 / (1 + (times / law.median()) ** law.args[0]) if family == "loglogistic" else law.sf(times)
    at = hours(times)
    expected = {
        f"reliability(A, at = {at})": up,
        f"unreliability(A, at = {at})": law.cdf(times),
        f"density(A, at = {at})": law.pdf(times),
        f"hazard(A, at = {at})": law.pdf(times) / up,
        f"blife(A, {shares})": law.ppf(shares).clip(0),
        "mttf(A)": area(law.sf, [law.median()]) if family == "normal" else law.mean(),
    }
    assert_answers(f"component A {{ life ~ {text} }}", expected, rel=1e-6)


@families
@pytest.mark.parametrize("seed", seeds(1))
def test_draws_in_a_rate(seed, family):
    """R(t) is the mean of exp(-x t), and a pair that shares x has that of exp(-2 x t)."""
    text, law = random_law(random.Random(seed), family)
    model = f"let x ~ {text}\ncomponent A, B {{ rate = (x / 1000 h)^2 * 1e-3 per h }}"

    def mean(t):
        return law.expect(lambda x: np.exp(-((x / 1000) ** 2) * t / 1000), epsrel=1e-8)

    once, twice = mean(300), mean(600)
    expected = {"reliability(A, at = 300 h)": once, "reliability(parallel(A, B), at = 300 h)": 2 * once - twice}
    assert_answers(model, {question: Near(value, 1e-4) for question, value in expected.items()})


@families
@pytest.mark.parametrize("seed", seeds(1))
def test_draws_as_a_life(seed, family):
    text, law = random_law(random.Random(seed), family)
    shares = np.array([0.02, 0.3, 0.8, 0.99])
    model = f"component A {{ let x ~ {text}; life = 2 * x }}"
    (result,) = answers(model, [f"unreliability(A, at = {hours(2 * law.ppf(shares))})"], seed=seed).values()
    assert result.value == pytest.approx(shares, abs=1e-3)


@families
@pytest.mark.parametrize("seed", seeds(1))
def test_draws_as_an_uncertain_parameter(seed, family):
    text, law = random_law(random.Random(seed), family)
    (result,) = answers(f"param x ~ {text}", ["x"], seed=seed).values()
    assert result.value == pytest.approx(law.mean(), abs=4 * result.error)
    assert law.cdf(result.interval) == pytest.approx([0.05, 0.95], abs=0.005)


@families
@pytest.mark.parametrize("seed", seeds(1))
def test_a_spare_against_quadrature(seed, family):
    """A spare that takes over at u must outlast the age `dormancy * u + t - u`."""
    rng = random.Random(f"{seed} {family}")
    (text, first), (other, spare) = random_law(rng, family), random_law(rng)
    switch, dormancy = rng.choice([1, 0.9]), rng.choice([0, 0.3])

    def reliability(t):
        kinks = [*corners(first), *((t - age) / (1 - dormancy) for age in corners(spare))]
        edges = np.unique(np.clip([0, t, *kinks], 0, t))
        taken = integrate.tanhsinh(lambda u: first.pdf(u) * spare.sf(t - (1 - dormancy) * u), edges[:-1], edges[1:])
        return first.sf(t) + switch * (first.cdf(0) * spare.sf(t) + taken.integral.sum())

    model = f"component A {{ life ~ {text} }}\ncomponent B {{ life ~ {other} }}\n"
    model += f"system s = standby(A, B, switch = {switch}, dormancy = {dormancy})"
    times = [150.0, 1700.0, 4100.0]
    expected = {f"reliability(s, at = {hours(times)})": Near([reliability(t) for t in times], 1e-5, 1e-9)}
    if not dormancy:
        means = [area(law.sf, corners(law)) for law in (first, spare)]
        expected["mttf(s)"] = Near(means[0] + switch * means[1], 1e-5)
    assert_answers(model, expected)


def test_sobol_points_before_scrambling():
    table = sobol.directions()
    ours = sobol.digital_net(table[:, :14], 0).T / 2**sobol.BITS
    theirs = stats.qmc.Sobol(len(table), scramble=False).random_base2(14)
    assert np.array_equal(ours[np.argsort(ours[:, 0])], theirs[np.argsort(theirs[:, 0])])


@pytest.mark.parametrize("dimensions", [2, 19, 20])
def test_scrambled_sobol_points_stay_stratified(dimensions):
    points = sobol.scrambled_sobol(np.random.default_rng(1), dimensions, 1024)
    assert np.array_equal(np.sort(np.floor(points * 1024)), np.tile(np.arange(1024), (dimensions, 1)))
    for across in 2 ** np.arange(11):
        counts = np.histogram2d(*points[:2], bins=(across, 1024 // across), range=[(0, 1)] * 2)[0]
        assert (counts == 1).all()
