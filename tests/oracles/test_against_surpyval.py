"""Fits to seeded life data, with heavy censoring, ties and counts, against surpyval."""

import needs
import numpy as np
import pytest
from oracle_runs import Near, assert_answers, seeds
from scipy import constants

PEER_NAMES = {"weibull": "Weibull", "lognormal": "LogNormal", "exponential": "Exponential"}
families = pytest.mark.parametrize("family", PEER_NAMES)


def observed(rng, scales):
    """Rows of (time, censored, count, stress index). Times are rounded so that some tie."""
    levels = np.repeat(np.arange(len(scales)), rng.integers(30, 200))
    lives = np.array(scales)[levels] * rng.weibull(rng.uniform(0.7, 4), len(levels))
    share = rng.choice([0.15, 0.4, 0.95])
    ends = np.array([np.quantile(lives[levels == level], share) for level in range(len(scales))])[levels]
    ends = np.where(rng.random(len(lives)) < 0.2, ends * rng.random(len(lives)), ends)
    times = np.array([float(f"{time:.2g}") for time in np.minimum(lives, ends)])
    rows, counts = np.unique(np.column_stack([times, lives > ends, levels]), axis=0, return_counts=True)
    return rows[:, 0], rows[:, 1].astype(int), counts, rows[:, 2].astype(int)


def declared(path, columns, extra=""):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([",".join(["hours", "suspended", "units", "load"][: len(columns)]), *rows]))
    arguments = f'time = "hours", censored = "suspended", count = "units", unit = "h"{extra}'
    return f'let data = lifedata("{path.as_posix()}", {arguments})\n'


@families
@pytest.mark.parametrize("seed", seeds(4))
def test_fits_and_their_bounds(seed, family, tmp_path):
    surpyval, rng = needs.package("surpyval"), np.random.default_rng(seed)
    times, censored, counts, _ = observed(rng, [10 ** rng.uniform(1, 5)])
    peer = getattr(surpyval, PEER_NAMES[family]).fit(times, censored, counts)
    fields = {
        "weibull": {"scale": ("alpha", float), "shape": ("beta", float)},
        "lognormal": {"median": ("mu", np.exp), "sigma": ("sigma", float)},
        "exponential": {"rate": ("failure_rate", float)},
    }[family]
    expected = {f"reliability(A, at = {times.max()} h)": peer.sf(times.max())}
    for value, (field, (name, convert)) in zip(peer.params, fields.items(), strict=True):
        expected[f"fitted(A).{field}"] = convert(value)
        for side, bound in zip(("lower", "upper"), peer.param_cb(name, alpha_ci=0.1), strict=True):
            expected[f"fitted(A).{side}.{field}"] = convert(bound)
    steps = surpyval.KaplanMeier.fit(times, censored, counts)
    gaps = [abs(peer.sf(steps.x) - side).max() for side in (steps.R, np.append(1, steps.R[:-1]))]
    expected["max_gap(A, data)"] = Near(max(gaps), 0, 1e-4)
    model = declared(tmp_path / "test.csv", [times, censored, counts])
    assert_answers(model + f"component A {{ life ~ fit({family}, data, confidence = 90 %) }}", expected, rel=5e-4)


@families
@pytest.mark.parametrize("law", ["arrhenius", "inverse_power"])
@pytest.mark.parametrize("seed", seeds(2))
def test_accelerated_fits(seed, law, family, tmp_path):
    """Both laws make ln life linear in a function of the stress, which is an accelerated failure time regression."""
    surpyval, rng = needs.package("surpyval"), np.random.default_rng(seed)
    if law == "arrhenius":
        loads, use, unit, field = np.array([85, 105, 125]), 55, "degC", "activation_energy in eV"
        x = constants.e / constants.k * (1 / (loads + 273.15) - 1 / (use + 273.15))
    else:
        loads, use, unit, field = np.array([30, 45, 60]), 20, "V", "exponent"
        x = -np.log(loads / use)
    times, censored, counts, levels = observed(rng, 20000 * np.exp(x * (0.6 if law == "arrhenius" else 3)))
    peer = getattr(surpyval, PEER_NAMES[family] + "AFT").fit(times, Z=x[levels, None], c=censored, n=counts)
    columns = [times, censored, counts, loads[levels]]
    model = declared(tmp_path / "test.csv", columns, f', stress = "load", stress_unit = "{unit}"')
    ages = np.array([5000.0, 20000.0])
    expected = {
        f"fitted(A).{field}": Near(abs(peer.params[-1]), 1e-3),
        "unreliability(A, at = [5000, 20000] h)": Near(peer.ff(ages, np.zeros((2, 1))), 5e-3, 1e-5),
    }
    assert_answers(model + f"component A {{ life ~ fit({family}, data, {law} = {use} {unit}) }}", expected)
