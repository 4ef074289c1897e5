"""Write the examples' synthetic data files beside this script. Nothing in them was measured."""

import math
import random
from pathlib import Path
from statistics import NormalDist

BOLTZMANN = 8.617333262e-5  # eV/K


def desert_year():
    """Hourly air temperatures from 1 January: a yearly wave, a daily wave, and weather that lasts for days."""
    draws, weather = random.Random(1), 0.0
    yield "Temperature (degC)"
    for hour in range(8760):
        weather = 0.99 * weather + NormalDist(0, 0.35).inv_cdf(draws.random())
        season = 11 * math.cos(2 * math.pi * (hour / 24 - 200) / 365)
        day = 7 * math.cos(2 * math.pi * (hour - 15) / 24)
        yield f"{24 + season + day + weather:.1f}"


def oven_test():
    """Thirty units in each of three ovens for 3000 h. Lives are Weibull: shape 2.5, 6000 h at 85 degC, 0.7 eV."""
    draws = random.Random(2)
    yield "oven,hours,suspended,units"
    for oven in (85, 105, 125):
        scale = 6000 * math.exp(0.7 / BOLTZMANN * (1 / (oven + 273.15) - 1 / 358.15))
        lives = sorted(scale * (-math.log(draws.random())) ** (1 / 2.5) for _ in range(30))
        yield from (f"{oven},{life:.0f},0,1" for life in lives if life < 3000)
        if survivors := sum(life >= 3000 for life in lives):
            yield f"{oven},3000,1,{survivors}"


FILES = {"synthetic_desert_year.csv": desert_year, "synthetic_oven_test.csv": oven_test}

if __name__ == "__main__":
    for name, rows in FILES.items():
        Path(__file__).with_name(name).write_text("\n".join(rows()) + "\n", encoding="utf-8", newline="\n")
