"""Models that are nearly right: sound ones, with a few of their words swapped, dropped or doubled."""

import random
import re

from relc.check.builtins import BUILTINS

SEEDS = [
    """param lam = 4 fpmh; param n = 3; param on = true
component A { rate = lam }; component F[n] { life ~ weibull(shape = 2.5, scale = 7000 h) }
block b = kofn(2, F); system s = series(A, parallel(b, F[1]))
fault top = atleast(2, F) or (A and on)
output r = reliability(s, at = [0, 1] yr); output m = mttf(s) in yr; output l = blife(top, 10 %)
output i = birnbaum(s, F, at = 1 yr); output c = cut_set_count(top); output z = hazard(s, at = 1 h) in FIT
output e = sensitivity(m, lam); output u = rrw(s, b, at = 5 h); require m >= 1 h; sweep n = 2..3""",
    """param d = 3 MW
component G[2] { performance ~ { 2 MW: 0.9, 0 MW: 0.1 } }; component K { rate = 1 per yr; performance = 2 MW }
component P { state up = 2 MW; state off = 0 MW; up -> off: 1 per yr }
system plant = min(sum(G) + K, P + K)
node n given plant, K { 0 MW, _: 0; _, works: 0.9; else: 0.2 }
output p = probability(plant >= d, at = 1 yr, given = works(n)); output u = distribution(plant, at = 1 h) in MW
output e = expected(max(d - plant, 0 MW), at = 2 h); output q = unreliability(n, at = 1 yr)
output b = criticality(n, P, at = 1 yr); output f = density(plant > 1 MW, at = 1 yr)""",
    """component A, B { rate = 1e-3/h }; component C { life ~ lognormal(median = 900 h, sigma = 0.5) }
common_cause g = beta_factor(0.1) of A, B
network net from s to t { s -- a: A; s -> a: B; a -- t: C }
cycle c { phase x for 40 % { needs net; off C }; phase y for 60 % { needs C; stress C by 2 } }
mission m { phase x for 10 h { needs series(A, C) }; phase y for 5 h { needs parallel(A, B) } }
output a = reliability(independent(c), at = 9 h); output b = lost_in(m); output d = raw(m, C)
output e = unreliability(m, at = 12 h); output f = structural_importance(net, A)""",
    """let Ta = signal([20, 45, 30, 50] degC, step = 6 h)
fn loss(T: K, k = 0.01 W/K) { expect T < 400 K: "too hot"; return 1 W + k * (T - 300 K) }
solve Tj = Ta + 10 K/W * loss(Tj) from Ta
let c = rainflow(Tj, repeating = true); let table = { "a": 1e5, "b": 2 }
mechanism wear(rise: deltaK) { let x ~ normal(1, 0.05); life = x * table["a"] * 1 h / (rise / 1 K)^2; samples = 256 }
part Unit(k) { component Q { fails by wear(max(c.range)); fit = weibull }; structure = Q }
let box ~ uniform(1, 2); component U = Unit(2)
component D[2] { let g ~ normal(1e-4 per h, 1e-5 per h); fails when exp(g * t) >= 2; samples = 128; rate = 1 fpmh }
component E[2] { rate = box * 1 fpmh }
output a = sum(c.count * c.range / 1 K); output b = fitted(U.Q).shape; output r = reliability(series(D, E), at = 6000 h)
output h = if mean(Tj) > 50 degC then interpolate(2, [1, 3], [4, 5] V) else 0 V; output s = failure_share(D[1])""",
    """param q ~ lognormal(mean = 1e-3, error_factor = 3); param mu = 0.1 per h
component A, B { rate = 1e-3 per h; repair = mu }; component S[2] { rate = 2e-3 per h }
component V { rate = 1 fpmh; test_interval = 720 h }; component X { unreliability = q }
system s = parallel(A, B)
output a = availability(s); output m = mean_downtime(s); output r = reliability(s, at = 9 h)
output w = reliability(standby(S, switch = 0.9, dormancy = 0.1), at = 9 h)
output p = mean_unavailability(V, over = 1 yr); output x = unreliability(X)""",
]
_WORD = re.compile(r'"[^"]*"|[0-9][\w.]*(?:-\d+)?|\w+|\n|\S')
_ODD = [
    "0",
    "-1",
    "1e308",
    "1e-320",
    "1/0",
    "0/0",
    "[]",
    "{}",
    '""',
    "true",
    "none",
    "1e400",
    "0 h",
    "t",
    "1..3",
    "é",
    "'",
]


def mutant(seed):
    chance = random.Random(seed)
    text = chance.choice(SEEDS)
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        words = list(_WORD.finditer(text))
        word = chance.choice(words)
        alike = [
            each[0]
            for each in words
            if each[0][0].isalpha() == word[0][0].isalpha() and each[0][0].isdigit() == word[0][0].isdigit()
        ]
        if text[word.end() : word.end() + 1] == "(":
            alike = list(BUILTINS)
        new = chance.choice(
            [chance.choice(alike)] * 6 + [chance.choice(_ODD)] * 3 + ["", f"{word[0]} {word[0]}", f"[{word[0]}]"]
        )
        text = text[: word.start()] + new + text[word.end() :]
    return text
