"""Each kind of component and of structure, written twice: as .rel text, and for the event simulator.

A kind declares X1, X2 and X3, which the parameter `p` makes less reliable. W is always an ordinary part.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from event_simulator import Markov, Mortal, Phase, Repaired, Standby
from scipy import stats


class Kind(NamedTuple):
    text: str
    units: Callable  # (rng, size, p) to three units


def alike(body, unit, before=""):
    text = f"{before}\ncomponent X1, X2, X3 {{ {body} }}"
    return Kind(text, lambda rng, size, p: [unit(rng, size, p) for _ in range(3)])


def mortal(body, lives):
    return alike(body, lambda rng, size, p: Mortal(lives(rng, size) / p))


def sharing(before, body, common, unit):
    """`common` draws what all three have in common."""

    def units(rng, size, p):
        drawn = common(rng, size, p)
        return [unit(rng, size, p, drawn) for _ in range(3)]

    return Kind(f"component X1, X2, X3 {{ {body} }}\n{before}", units)


def repaired(rng, size, rate, repair=2e-3, interval=None, starts_down=False):
    def outage(now):
        hidden = interval - (now - 130) % interval if interval else 0
        return hidden + (rng.exponential(1 / repair, len(now)) if repair else 0)

    rates = np.broadcast_to(rate, size)
    return Repaired(size, lambda where: rng.exponential(1 / rates[where]), outage, starts_down)


def markov(back):
    body = "state full = 1; state half = 0.5; state out = 0; full -> half: p * 1.5e-3 per h; "
    body += "full -> out: 3e-4 per h; half -> out: 2e-3 per h" + (f"; {back}: 1e-3 per h" if back else "")
    mend, restart = 1e-3 * (back == "half -> full"), 1e-3 * (back == "out -> full")
    return alike(
        body,
        lambda rng, size, p: Markov(rng, size, [1, 0.5, 0], [[0, p * 1.5e-3, 3e-4], [mend, 0, 2e-3], [restart, 0, 0]]),
    )


def greek_letters(rng, size, p):
    """β = 0.3 and γ = 0.4: of a member's rate, 0.7 is its own, 0.09 strikes it with each other one, 0.12 all three."""
    shares = {(0,): 0.7, (1,): 0.7, (2,): 0.7, (0, 1): 0.09, (0, 2): 0.09, (1, 2): 0.09, (0, 1, 2): 0.12}
    strikes = {members: rng.exponential(1000 / p / share, size) for members, share in shares.items()}
    return [Mortal(np.min([time for hit, time in strikes.items() if index in hit], axis=0)) for index in range(3)]


def spared(body, lives, switch, dormancy):
    text = f"component U[3], V[3] {{ {body} }}\n" + "\n".join(
        f"block X{i} = standby(U[{i}], V[{i}], switch = {switch}, dormancy = {dormancy})" for i in (1, 2, 3)
    )
    return Kind(
        text,
        lambda rng, size, p: [
            Standby(rng, [Mortal(lives(rng, size) / p) for _ in "UV"], switch, dormancy) for _ in range(3)
        ],
    )


def fitted_lognormal(rng, size):
    """The best lognormal for a life that is uniform from 300 h to 1800 h."""
    logs = np.log(stats.uniform(300, 1500).ppf((np.arange(10000) + 0.5) / 10000))
    return rng.lognormal(logs.mean(), logs.std(), size)


def stress(rng, size, _=None):
    return rng.lognormal(0, 0.6, size)


STRESS = "let z ~ lognormal(1, 0.6)"
FEW = "samples = 8192"
RATE = "rate = p * 1e-3 per h"
KINDS = {
    "fixed": alike(
        "unreliability = 0.2 * p", lambda rng, size, p: Mortal(np.where(rng.random(size) < 0.2 * p, 0, np.inf))
    ),
    "rate": mortal(RATE, lambda rng, size: rng.exponential(1000, size)),
    "weibull": mortal("life ~ weibull(2, 1000 h / p, 50 h / p)", lambda rng, size: 50 + 1000 * rng.weibull(2, size)),
    "normal": mortal("life ~ normal(900 h / p, 600 h / p)", lambda rng, size: rng.normal(900, 600, size)),
    "lognormal": mortal("life ~ lognormal(800 h / p, 0.8)", lambda rng, size: rng.lognormal(np.log(800), 0.8, size)),
    "gamma": mortal("life ~ gamma(0.7, 1500 h / p)", lambda rng, size: rng.gamma(0.7, 1500, size)),
    "uniform": mortal("life ~ uniform(100 h / p, 1900 h / p)", lambda rng, size: rng.uniform(100, 1900, size)),
    "triangular": mortal(
        "life ~ triangular(0 h, 300 h / p, 2400 h / p)", lambda rng, size: rng.triangular(0, 300, 2400, size)
    ),
    "loglogistic": mortal(
        "life ~ loglogistic(3, 800 h / p)", lambda rng, size: 800 * np.exp(rng.logistic(0, 1 / 3, size))
    ),
    "sampled": mortal(
        f"{STRESS}; let u ~ uniform(200 h, 1600 h); life = u / z / p; {FEW}",
        lambda rng, size: rng.uniform(200, 1600, size) / stress(rng, size),
    ),
    "degradation": mortal(
        f"{STRESS}; let x0 ~ uniform(1, 1.5); fails when x0 * exp(p * z * t / (1700 h)) >= 2; {FEW}",
        lambda rng, size: 1700 * np.log(2 / rng.uniform(1, 1.5, size)) / stress(rng, size),
    ),
    "competing": mortal(
        f"{STRESS}; unreliability = 0.05; rate = p * z * 3e-4 per h; life ~ weibull(3, 1500 h / p); "
        f"life = 1300 h / z / p; {FEW}",
        lambda rng, size: (
            (rng.random(size) > 0.05)
            * np.minimum(
                1500 * rng.weibull(3, size), np.minimum(rng.exponential(1 / 3e-4, size), 1300) / stress(rng, size)
            )
        ),
    ),
    "fitted": mortal(f"let u ~ uniform(300 h, 1800 h); life = u / p; fit = lognormal; {FEW}", fitted_lognormal),
    "private": mortal(f"{STRESS}; {RATE} * z", lambda rng, size: rng.exponential(1000, size) / stress(rng, size)),
    "shared": sharing(STRESS, f"{RATE} * z", stress, lambda rng, size, p, z: Mortal(rng.exponential(1000 / p / z))),
    "shared_sampled": sharing(
        STRESS,
        f"let u ~ uniform(100 h, 1800 h); life = u / z / p; {FEW}",
        stress,
        lambda rng, size, p, z: Mortal(rng.uniform(100, 1800, size) / z / p),
    ),
    "shared_only": sharing(STRESS, "life = 900 h / z / p", stress, lambda rng, size, p, z: Mortal(900 / z / p)),
    "shared_discrete": sharing(
        "let z ~ { 0.5: 0.6, 2: 0.4 }",
        "life ~ weibull(1.5, 1000 h / z / p)",
        lambda rng, size, p: rng.choice([0.5, 2], size, p=[0.6, 0.4]),
        lambda rng, size, p, z: Mortal(1000 * rng.weibull(1.5, size) / z / p),
    ),
    "discrete": alike(
        f"performance ~ {{ 1: 0.7, 0.5: 0.2, 0: 0.1 }}; {RATE}",
        lambda rng, size, p: Mortal(rng.exponential(1000 / p, size), rng.choice([1, 0.5, 0], size, p=[0.7, 0.2, 0.1])),
    ),
    "markov": markov(None),
    "markov_mended": markov("half -> full"),
    "markov_restarted": markov("out -> full"),
    "repairable": alike(
        f"{RATE}; repair = 2e-3 per h; unreliability = 0.1",
        lambda rng, size, p: repaired(rng, size, p * 1e-3, starts_down=rng.random(size) < 0.1),
    ),
    "repairable_private": alike(
        f"{STRESS}; {RATE} * z; repair = 2e-3 per h",
        lambda rng, size, p: repaired(rng, size, p * 1e-3 * stress(rng, size)),
    ),
    "repairable_shared": sharing(
        STRESS, f"{RATE} * z; repair = 2e-3 per h", stress, lambda rng, size, p, z: repaired(rng, size, p * 1e-3 * z)
    ),
    "tested": alike(
        f"{RATE}; test_interval = 400 h; first_test = 130 h",
        lambda rng, size, p: repaired(rng, size, p * 1e-3, None, 400),
    ),
    "tested_repaired": alike(
        f"{RATE}; test_interval = 400 h; first_test = 130 h; repair = 2e-3 per h",
        lambda rng, size, p: repaired(rng, size, p * 1e-3, 2e-3, 400),
    ),
    "common_cause": Kind(
        f"component X1, X2, X3 {{ {RATE} }}\ncommon_cause g = mgl(0.3, 0.4) of X1, X2, X3", greek_letters
    ),
    "standby": spared("rate = p * 2e-3 per h", lambda rng, size: rng.exponential(500, size), 0.9, 0.3),
    "standby_worn": spared("life ~ weibull(1.5, 600 h / p)", lambda rng, size: 600 * rng.weibull(1.5, size), 0.8, 0.5),
}


class Structure(NamedTuple):
    text: str
    build: Callable  # (rng, [X1, X2, X3, W]) to the simulator's units and phases


def steady(text, need, paces=(1, 1, 1, 1)):
    return Structure(text, lambda rng, units: (units, [Phase(np.inf, lambda levels: need(*levels), paces)]))


def least(*levels):
    return np.min(levels, axis=0)


def most(*levels):
    return np.max(levels, axis=0)


def node(rng, units):
    draw = rng.random(len(units[0].level))

    def need(levels):
        a, b, c, w = (each > 0 for each in levels)
        return draw < np.select([a & (b | c) & w, a & w, (b | c) & w], [0.95, 0.6, 0.3], 0)

    return units, [Phase(np.inf, need, [1] * 4)]


def mission(rng, units):
    return units, [
        Phase(200, lambda x: most(x[0], x[1]), [2, 2, 2, 0]),
        Phase(350, lambda x: x[3], [0, 0, 0, 1]),
        Phase(900, lambda x: (x[0] + x[1] + x[2] >= 1.5) * x[3], [1, 1, 1, 1]),
    ]


def standby(rng, units):
    block = Standby(rng, units[:3], 0.85, 0.4)
    return [block, units[3]], [Phase(np.inf, lambda levels: least(*levels), [1, 1])]


STRUCTURES = {
    "alone": steady("system s = X1", lambda a, b, c, w: a),
    "series": steady("system s = series(X1, X2, W)", lambda a, b, c, w: least(a, b) * w),
    "parallel": steady("system s = parallel(X1, X2)", lambda a, b, c, w: most(a, b)),
    "kofn": steady("system s = kofn(3, X1, X2, X3, W)", lambda *x: sum(each > 0 for each in x) >= 3),
    "shared": steady(
        "system s = parallel(series(X1, X2), series(X1, W), series(X2, X3))",
        lambda a, b, c, w: most(least(a, b), a * w, least(b, c)),
    ),
    "network": steady(
        "network s from i to o { i -- a: X1; i -> b: X2; a -> o: X3; b -- o: W; a -> b: X3 }",
        lambda a, b, c, w: most(least(a, c), least(b, w)) > 0,
    ),
    "fault": steady(
        "fault s = (X1 and X2) or atleast(2, X1, X3, W)",
        lambda a, b, c, w: ~(((a <= 0) & (b <= 0)) | (sum(each <= 0 for each in (a, c, w)) >= 2)),
    ),
    "non_coherent": steady(
        "fault s = (X1 and not X2) or (X3 and W) or (X1 and X3)",
        lambda a, b, c, w: ~(((a <= 0) & (b > 0)) | ((c <= 0) & (w <= 0)) | ((a <= 0) & (c <= 0))),
    ),
    "demand": steady("system s = sum(X1, X2, X3) + 0.5 * W >= 2", lambda a, b, c, w: a + b + c + w / 2 >= 2),
    "node": Structure(
        "node s given X1, parallel(X2, X3), W {\n"
        "works, works, works: 0.95; works, _, works: 0.6; _, works, works: 0.3; else: 0 }",
        node,
    ),
    "cycle": steady(
        "cycle s { phase a for 40 % { needs parallel(X1, X2); stress X1, X2, X3 by 3; off W }\n"
        "phase b for 60 % { needs series(parallel(X1, X3), W); off X1, X2, X3 } }",
        lambda a, b, c, w: least(most(a, b), most(a, c), w) > 0,
        (1.2, 1.2, 1.2, 0.6),
    ),
    "mission": Structure(
        "mission s { phase a for 200 h { needs parallel(X1, X2); stress X1, X2, X3 by 2; off W }\n"
        "phase b for 150 h { needs W; off X1, X2, X3 }\n"
        "phase c for 550 h { needs series(X1 + X2 + X3 >= 1.5, W) } }",
        mission,
    ),
    "standby": Structure("system s = series(standby(X1, X2, X3, switch = 0.85, dormancy = 0.4), W)", standby),
}


def model_text(kind, structure):
    return f"param p = 3\ncomponent W {{ rate = 3e-4 per h }}\n{KINDS[kind].text}\n{STRUCTURES[structure].text}"


def units_and_phases(kind, structure, rng, size, p):
    units = [*KINDS[kind].units(rng, size, p), Mortal(rng.exponential(1 / 3e-4, size))]
    return STRUCTURES[structure].build(rng, units)
