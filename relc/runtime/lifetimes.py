"""Questions about a whole survival curve: its area, its quantiles and, for a sampled one, its slope."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from relc.runtime.case import Array, EvaluationError
from relc.runtime.circuits import Curve

# Logarithms of times from 1e-15 h to 1e100 h, closer together where real lives are.
_SCAN = np.concatenate([np.arange(-35.0, -5, 3), np.arange(-5.0, 25, 1), np.arange(25.0, 232, 6)])[:, None]
_MOST_TESTS = 20_000
_SPLITS, _PIECES = 2, 4  # each round cuts this many of the worst panels into this many pieces


@functools.cache
def _clenshaw_curtis(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. They include both ends, so no step of R can hide between panels."""
    angles = np.pi * np.arange(order + 1) / order
    moments = [0.0 if degree % 2 else 1 / (1 - degree**2) for degree in range(order + 1)]
    weights = np.linalg.solve(np.cos(np.outer(np.arange(order + 1), angles)), moments)
    return (1 - np.cos(angles)) / 2, weights


def _panels(curve: Curve, start: Array, length: Array) -> Array:
    """(start, length, ∫ R dt, its error) for panels of ln t, each as (panel, case)."""
    nodes, weights = _clenshaw_curtis(16)
    t = np.exp(start + length * nodes[:, None, None])
    area = curve.chances(t.reshape(-1, t.shape[-1]))[1].reshape(t.shape) * t * length
    fine, coarse = np.tensordot(weights, area, 1), np.tensordot(_clenshaw_curtis(8)[1], area[::2], 1)
    return np.stack([start, length, fine, abs(fine - coarse)])


def mean_life(curve: Curve, tolerance: float, is_noisy: bool, site: int) -> Array:
    """∫ R dt by adaptive quadrature in ln t. Each case of the batch refines its own panels.

    A sampled or convolved curve gets few rounds, since its own error, measured elsewhere, soon dominates.
    """
    curve, is_noisy = curve.plain(), is_noisy or curve.v.variant.unfitted
    height = curve.chances(np.exp(_SCAN))[1] * np.exp(_SCAN)
    tallest, peak = height.max(axis=0), _SCAN[height.argmax(axis=0), 0]
    last = len(_SCAN) - 1 - (height[::-1] > 1e-17 * tallest).argmax(axis=0)
    end = _SCAN[np.minimum(last + 1, len(_SCAN) - 1), 0]
    # Past the scan R falls as a power of t, if at all.
    decay = np.log(height[-2] / height[-1]) / (_SCAN[-1] - _SCAN[-2])
    beyond = np.where(height[-1] > 0, np.where(decay > 1e-9, height[-1] / decay, np.inf), 0.0)
    before = np.array([-32.0, -16, -8, -4, -2, -1])[:, None]
    edges = np.concatenate([peak + before, peak + (end - peak) * np.linspace(0, 1, 7)[:, None]])
    panels = _panels(curve, edges[:-1], np.diff(edges, axis=0))
    for _ in range(6 if is_noisy else 400):
        total, error = panels[2:].sum(axis=1)
        if not np.any((error > tolerance * total) & np.isfinite(beyond)):
            return total + beyond
        panels = np.take_along_axis(panels, np.argsort(panels[3], axis=0)[None], axis=1)
        start, length = panels[:2, -_SPLITS:]
        starts = np.concatenate([start + length * piece / _PIECES for piece in range(_PIECES)])
        pieces = _panels(curve, starts, np.tile(length / _PIECES, (_PIECES, 1)))
        panels = np.concatenate([panels[:, :-_SPLITS], pieces], axis=1)
    if np.all(error <= (5e-2 if is_noisy else max(1e-6, 10 * tolerance)) * total):
        return total + beyond
    raise EvaluationError("precision", "the area under R(t) does not converge", site, "ask for a B-life instead")


def mean_down(curve: Curve, t: Array, schedules: Sequence[Sequence[Array]], site: int) -> Array:
    """The mean of F over [0, t]. It jumps at each test, so panels end there, and they shrink towards each start."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    cuts = np.concatenate([[0.0], 4.0 ** np.arange(-10, -1), np.linspace(0.125, 1, 8)])
    shares = (cuts[:-1, None] + np.diff(cuts)[:, None] * (nodes + 1) / 2).reshape(-1, 1, 1)
    weights = (np.diff(cuts)[:, None] * weights / 2).ravel()
    means = []
    for end in t:
        counts = [np.max(np.ceil((end - first) / interval)) for first, interval in schedules]
        if sum(counts) > _MOST_TESTS:
            raise EvaluationError(
                "limit", f"this period holds more than {_MOST_TESTS:,} tests", site, "use a shorter one"
            )
        tests = [
            first + interval * k
            for (first, interval), count in zip(schedules, counts, strict=True)
            for k in [np.arange(max(count, 0))[:, None]]
        ]
        rows = [
            np.broadcast_to(np.minimum(each, end), (len(each), curve.v.width))
            for each in (np.zeros((1, 1)), *tests, end[None])
        ]
        edges = np.sort(np.concatenate(rows), axis=0)
        lengths = np.diff(edges, axis=0)
        times = edges[:-1] + lengths * shares
        down = curve.chances(times.reshape(-1, curve.v.width))[0].reshape(times.shape)
        means.append((np.tensordot(weights, down, 1) * lengths).sum(axis=0) / end)
    return np.stack(means)


def life_quantile(curve: Curve, share: Array, tolerance: float) -> Array:
    """The first time by which `share` has failed, as (share, case); infinite if it never does."""

    def reached(log_t: Array) -> Array:
        down, up = curve.chances(np.exp(log_t).reshape(-1, log_t.shape[-1])).reshape(2, *log_t.shape[:2], -1)
        return np.where(share <= 0.5, down >= share, up <= 1 - share)

    scan = np.concatenate([[-np.inf], np.arange(-700.0, -35, 35), _SCAN[:, 0]])
    hit = reached(scan[:, None, None])
    first = hit.argmax(axis=0)
    high = scan[np.maximum(first, 1)]
    gap = high - scan[np.maximum(first - 1, 1)]
    points = 63 if high.size * curve.size < 2000 else 7 if high.size * curve.size < 20000 else 1
    while gap.max() > tolerance:
        gap = gap / (points + 1)
        high = high - gap * reached(high - gap * np.arange(1, points + 1)[:, None, None]).sum(axis=0)
    return np.where(hit[0], 0.0, np.where(hit[-1], np.exp(high), np.inf))


def smoothed_rate(curve: Curve, t: Array, per_survivor: bool) -> Array:
    """The density, or the hazard, of a curve that comes from a sample and so is a staircase.

    The log-odds of failure is nearly straight in ln t for most lives, so its slope is taken across a
    window in which it changes by a set amount. The window is wider in the tails, where draws are few.
    """
    is_later, t = t > 0, np.maximum(t, 1e-9)
    half_widths = 2.0 ** np.arange(-14, 1)[:, None, None]
    times = t * np.exp(np.concatenate([-half_widths, half_widths, np.zeros((1, 1, 1))]))
    down, up = curve.chances(times.reshape(-1, t.shape[-1])).reshape(2, len(times), len(t), -1)
    odds = np.log(down) - np.log(up)
    rise = np.nan_to_num(odds[len(half_widths) : -1] - odds[: len(half_widths)], nan=0.0, posinf=50.0)
    wanted = np.minimum(0.3 + 0.08 * abs(odds[-1]), 1.5) * (1.5 if curve.v.variant.nudged else 1.0)
    weights = np.where((rise > 0) & (rise < 50), np.exp(-2 * np.log(rise / wanted) ** 2), 0.0)
    slope = np.nan_to_num((weights * rise).sum(axis=0) / (weights * 2 * half_widths).sum(axis=0))
    if curve.v.variant.nudged:  # where no draw fell, the slope is unknown, not zero
        slope = np.where((slope == 0) & is_later, 1.0, slope)
    hazard = down[-1] * slope / t
    return np.where(up[-1] > 0, hazard, np.inf) if per_survivor else hazard * up[-1]
