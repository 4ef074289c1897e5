"""Cycles of seeded series with plateaus, against the `rainflow` package."""

import needs
import numpy as np
import pytest
from oracle_runs import Near, assert_answers, seeds

STEP = 0.25
PROBES = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.37, 0.11, 0), (0.21, 0.53, 0.77), (1.9, 2.3, 3.1)]


def random_series(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([4, 9, 40, 600])
    values = [rng.integers(-3, 4, size), rng.integers(-2, 3, size).cumsum(), rng.integers(-400, 400, size) / 8][
        seed % 3
    ]
    return np.repeat(np.append(values, values[-1] + 1), rng.choice([1, 1, 1, 2, 4], size + 1)).tolist()


def fingerprints(ranges, means, counts, durations=None):
    """Sums that change if any cycle's range, mean, count or duration does."""
    expected = {"sum(c.count)": counts.sum(), "sum(c.count * (c.max - c.min))": counts @ ranges}
    for a, b, c in PROBES:
        if durations is not None or not c:
            question = f"sum(c.count * sin({a} * c.range + {b} * c.mean + {c} * c.duration / 1 h))"
            expected[question] = Near(counts @ np.sin(a * ranges + b * means + (c and c * durations)), absolute=1e-9)
    return expected


@pytest.mark.parametrize("seed", seeds(24))
def test_cycles(seed):
    series = random_series(seed)
    ranges, means, counts, starts, ends = np.array(list(needs.package("rainflow").extract_cycles(series))).T
    model = f"let c = rainflow(signal({series}, step = {STEP} h))"
    assert_answers(model, fingerprints(ranges, means, counts, (ends - starts) * STEP))


@pytest.mark.parametrize("seed", seeds(12))
def test_cycles_of_a_repeating_profile(seed):
    """Started and ended at its highest point, a profile's half cycles pair up."""
    series = random_series(seed)
    peak = series.index(max(series))
    closed = series[peak:] + series[: peak + 1]
    ranges, means, counts, _, _ = np.array(list(needs.package("rainflow").extract_cycles(closed))).T
    model = f"let c = rainflow(signal({series}, step = {STEP} h), repeating = true)"
    assert_answers(model, fingerprints(ranges, means, counts))
