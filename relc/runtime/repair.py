"""Parts that come back: repaired at a rate, or found failed at a periodic test."""

from __future__ import annotations

import numpy as np

from relc.runtime.case import Array
from relc.runtime.nodes import DOWN, UP, Flow, Life


class Recovering(Life):
    """Its hazard is the failure rate while it works; `restored` flows the other way."""

    def __init__(self, down: Array, up: Array, rate: Array, restored: Array) -> None:
        super().__init__(down, up, lambda: rate)
        self.restored = restored

    def density(self) -> Array:
        return self.hazard() * self.p[UP] - self.restored

    def flows(self) -> list[Flow]:
        return [(UP, DOWN, self.hazard() * self.p[UP]), (DOWN, UP, self.restored)]


def _grown(rate: Array, t: Array) -> Array:
    """∫ exp(-rate s) ds from 0 to t."""
    return np.where(rate > 0, -np.expm1(-rate * t) / rate, t)


def repaired_life(t: Array, down: Array, up: Array, rate: Array, repair: Array) -> Life:
    """`down` and `up` are its chances at the start."""
    t = np.minimum(t, 1e300)
    memory, settled = np.exp(-(rate + repair) * t), _grown(rate + repair, t)
    down, up = down * memory + rate * settled, up * memory + repair * settled
    return Recovering(down, up, rate, down * repair)


def tested_life(t: Array, rate: Array, interval: Array, first: Array, repair: Array) -> Life:
    """Failures stay hidden until a test, which starts their repair. At a test's own instant it has not acted."""
    tests = np.maximum(np.ceil((t - first) / interval - 1e-12), 0.0)
    since = np.where(tests > 0, t - first - (tests - 1) * interval, t)

    def later(found: Array, working: Array, wait: Array) -> tuple[Array, Array, Array]:
        """(down, up, still under repair) this long after a test."""
        lasts, unmended = np.exp(-rate * wait), np.where(np.isinf(repair), 0.0, np.exp(-repair * wait))
        slower = np.exp(-np.minimum(rate, repair) * wait)
        mended = np.where(np.isinf(repair), lasts, repair * slower * _grown(abs(repair - rate), wait))
        missed = np.where(np.isinf(repair), -np.expm1(-rate * wait), 1 - mended)
        return working * -np.expm1(-rate * wait) + found * missed, working * lasts + found * mended, found * unmended

    # From one test to the next the chance of being down is an affine map, so n of them have a closed form.
    from_working, from_found = later(0.0, 1.0, interval), later(1.0, 0.0, interval)
    gap = from_working[DOWN] + from_found[UP]
    memory = (1 - gap) ** np.maximum(tests - 1, 0)
    settled = np.where(gap > 0, from_working[DOWN] / gap, 0.0)
    found = np.where(tests > 0, -np.expm1(-rate * first) * memory + settled * (1 - memory), 0.0)
    down, up, waiting = later(found, 1 - found, since)
    return Recovering(down, up, rate, np.where(waiting > 0, waiting * repair, 0.0))
