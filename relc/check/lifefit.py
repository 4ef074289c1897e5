"""Statistics of life tests: maximum likelihood with suspensions, and the Kaplan-Meier curve."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np


class NoFitError(ValueError):
    pass


class Regression(NamedTuple):
    """ln life = intercept + slope × x + sigma × a standard variate. `covariance` is of (intercept, slope, ln sigma)."""

    intercept: float
    slope: float
    sigma: float
    covariance: Any


def fit_lives(family: str, times: Any, censored: Any, counts: Any, x: Any = None) -> Regression:
    """Newton's method on (1, location) / sigma, in which the log-likelihood is concave."""
    logs, failed = np.log(times), counts * ~censored
    _check_enough(family, logs[failed > 0], failed.sum(), None if x is None else x[failed > 0])
    middle = failed @ logs / failed.sum()
    centre, width = (0.0, 1.0) if x is None else (x.mean(), x.std())
    # z = design · theta, with theta = (1 / sigma, intercept / sigma, slope / sigma) for centred data
    design = np.stack([logs - middle, -np.ones_like(logs), *([] if x is None else [(centre - x) / width])])
    theta = np.zeros(len(design))
    theta[0] = 1.0 if family == "exponential" else 1 / max(design[0].std(), abs(design[0]).max() / 20)
    if family != "lognormal":
        theta[1] = np.log(counts @ np.exp(theta[0] * design[0]) / failed.sum())
    free = slice(family == "exponential", None)

    def state(theta: Any) -> tuple[float, Any, Any]:
        value, first, second = _terms(family, theta @ design, failed, counts)
        gradient, information = design @ first, (design * second) @ design.T
        gradient[0] += failed.sum() / theta[0]
        information[0, 0] += failed.sum() / theta[0] ** 2
        return value + failed.sum() * np.log(theta[0]), gradient[free], information[free, free]

    with np.errstate(all="ignore"):
        height, gradient, information = state(theta)
        for _ in range(200):
            step = np.zeros_like(theta)
            step[free] = np.linalg.lstsq(information, gradient, rcond=None)[0]
            if abs(step).max() < 1e-7 * max(1.0, abs(theta).max()) and np.linalg.cond(information) < 1e13:
                return _regression(theta + step, np.linalg.inv(information), free, middle, centre, width)
            for _ in range(60):
                after = state(theta + step)
                if after[0] >= height - 1e-12 * abs(height) and np.isfinite(after[2]).all():
                    break
                step /= 2
            else:
                break
            theta, (height, gradient, information) = theta + step, after
    raise NoFitError("the likelihood of these data has no maximum")


def _check_enough(family: str, logs: Any, failures: float, x: Any) -> None:
    needed = (1 if family == "exponential" else 2) + (x is not None)
    if failures < needed:
        raise NoFitError(f"too little data: this fit needs at least {needed} failures, and there are {failures:g}")
    if family != "exponential" and logs.min() == logs.max():
        raise NoFitError("too little data: all failures came at the same time, which shows no spread")
    if x is not None and x.min() == x.max():
        raise NoFitError("too little data: an accelerated-life fit needs failures at two or more stresses")


def _terms(family: str, z: Any, failed: Any, counts: Any) -> tuple[float, Any, Any]:
    """The log-likelihood, and each row's first and negated second derivative in z."""
    if family != "lognormal":
        exposure = counts * np.exp(z)
        return failed @ z - exposure.sum(), failed - exposure, exposure
    from scipy.special import erfcx, log_ndtr

    survived, mills = counts - failed, np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2))
    value = survived @ log_ndtr(-z) - failed @ z**2 / 2
    return value, -failed * z - survived * mills, failed + survived * mills * (mills - z)


def _regression(theta: Any, covariance: Any, free: slice, middle: float, centre: float, width: float) -> Regression:
    precision, first, second = (*theta, 0.0)[:3]
    slope = second / precision / width
    shift = first / precision - slope * centre
    jacobian = (
        np.array([[-shift, 1, -centre / width], [-slope, 0, 1 / width], [-1, 0, 0]])[:, : len(theta)][:, free]
        / precision
    )
    return Regression(middle + shift, slope, 1 / precision, jacobian @ covariance @ jacobian.T)


def kaplan_meier(times: Any, censored: Any, counts: Any) -> tuple[Any, Any, Any]:
    """Each observed time, with the survival just before and just after it. At a tie, failures come first."""
    distinct, index = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(index, counts)[::-1])[::-1]
    after = np.cumprod(1 - np.bincount(index, counts * ~censored) / at_risk)
    return distinct, np.concatenate([[1.0], after[:-1]]), after
