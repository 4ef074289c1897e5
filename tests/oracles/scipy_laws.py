"""Random lifetime distributions: each is its .rel text and the same law in scipy.stats."""

import math

import numpy as np
from scipy import integrate, stats

FAMILIES = ["exponential", "weibull", "shifted", "normal", "lognormal", "error_factor", "gamma", "uniform"]
FAMILIES += ["triangular", "loglogistic"]


def random_law(rng, family=None, scale=None):
    scale, shape = scale or rng.randint(500, 3000), rng.choice([0.6, 1.3, 1.8, 2.5, 4.0])
    low, sigma = scale * rng.choice([0, 0.25, 0.5]), rng.choice([0.3, 0.7, 1.2])
    spread = math.log(3) / stats.norm.ppf(0.95)
    text, law, *arguments = {
        "exponential": (f"exponential(1 / ({scale} h))", stats.expon, 0, scale),
        "weibull": (f"weibull({shape}, {scale} h)", stats.weibull_min, shape, 0, scale),
        "shifted": (f"weibull({shape}, {scale} h, {low} h)", stats.weibull_min, shape, low, scale),
        "normal": (f"normal({scale} h, {scale * sigma / 4} h)", stats.norm, scale, scale * sigma / 4),
        "lognormal": (f"lognormal({scale} h, {sigma})", stats.lognorm, sigma, 0, scale),
        "error_factor": (
            f"lognormal(mean = {scale} h, error_factor = 3)",
            *(stats.lognorm, spread, 0, scale * math.exp(-(spread**2) / 2)),
        ),
        "gamma": (f"gamma({shape}, {scale / 2} h)", stats.gamma, shape, 0, scale / 2),
        "uniform": (f"uniform({low} h, {low + 2 * scale} h)", stats.uniform, low, 2 * scale),
        "triangular": (
            f"triangular({low} h, {low + scale / 2} h, {low + 2 * scale} h)",
            *(stats.triang, 0.25, low, 2 * scale),
        ),
        "loglogistic": (f"loglogistic({shape + 1}, {scale} h)", stats.fisk, shape + 1, 0, scale),
    }[family or rng.choice(FAMILIES)]
    return text, law(*arguments)


def corners(law):
    """The ages at which a law is not smooth."""
    low, high = law.support()
    found = [low, high, low + (high - low) / 4] if law.dist.name == "triang" else [low, high]
    return [age for age in found if 0 < age < math.inf]


def area(curve, breaks):
    """The integral from 0 to infinity of a vectorised curve that is smooth between the breaks."""
    edges = np.unique([0.0, *breaks, *np.geomspace(1, 1e8, 25), math.inf])
    return integrate.tanhsinh(curve, edges[:-1], edges[1:], atol=1e-10, rtol=1e-10).integral.sum()
