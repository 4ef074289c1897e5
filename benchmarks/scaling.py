"""relc against itself: start-up, batches of parameters, and growth with the size of a model or a signal."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from measuring import HERE, Measured, Row, agree, fastest, in_turns, inside, loaded, process, run_file, run_text

EXAMPLES = HERE.parent / "examples"
SMALL = """param board = 4 fpmh
component Board { rate = board }
component Fan[3] { life ~ weibull(shape = 2.5, scale = 70000 h) }
system s = series(Board, kofn(2, Fan))
output r = reliability(s, at = 5 yr)
output b10 = blife(s, 10 %)
output life = mttf(s)
"""
PROFILE = """let Ta = signal("site.csv", column = "T", unit = "degC", step = 1 min)
solve Tj = Ta + 10 K/W * (2 W + 0.01 W/K * (Tj - 300 K)) from Ta
let cycles = rainflow(Tj)
output damage = sum(cycles.count * (cycles.range / 1 K)^5)
output average = mean(Tj) in K
"""


def start_up() -> Iterator[Row]:
    numpy, small, example = in_turns(
        partial(process, [sys.executable, "-c", "import numpy"]),
        partial(run_text, SMALL),
        partial(run_file, EXAMPLES / "rectifier.rel"),
        rounds=20,
    )
    yield Row("`relc run` of a small model, whole process", small, "`import numpy`", numpy, 4)
    yield Row("the same with the handbook (rectifier.rel)", example, "`import numpy`", numpy, 4)


def parameter_values(together: bool) -> tuple[float, Any]:
    model, rates = loaded(SMALL), np.linspace(1, 10, 1000)
    if together:
        return fastest(lambda: model.reliability("s", 43800, board=rates))
    return fastest(lambda: [model.reliability("s", 43800, board=rate) for rate in rates])


def batches() -> Iterator[Row]:
    together, apart = in_turns(*(partial(inside, parameter_values, each) for each in (True, False)), rounds=3)
    agree("batches", together.answer, apart.answer, 1e-12)
    yield Row("1,000 parameter values in one call", together, "1,000 calls", apart, 1 / 20)


def series_parallel(count: int) -> Measured:
    """Every component has a rate of its own, so that nothing is shared."""
    rates = 1e-7 * (1 + np.arange(count) / count)
    parts = "".join(f"component C{n} {{ rate = {rate!r} per h }}\n" for n, rate in enumerate(rates.tolist()))
    pairs = ",\n".join(f"parallel(C{n}, C{n + 1})" for n in range(0, count, 2))
    measured = run_text(f"{parts}system s = series({pairs})\noutput r = reliability(s, at = 10000 h)\n")
    agree(
        "series-parallel", measured.answer["r"], np.prod(1 - np.expm1(-1e4 * rates).reshape(-1, 2).prod(axis=1)), 1e-9
    )
    return measured


def write_minutes(path: Path, values: Any) -> None:
    with open(path, "w") as file:
        file.write("T\n")
        for part in np.array_split(values, 1 + len(values) // 100_000):
            file.write("".join(f"{value:.2f}\n" for value in part.tolist()))


def signal(count: int) -> Measured:
    values = np.round(25 + 10 * np.sin(np.arange(count) / 229) + np.random.default_rng(1).standard_normal(count), 2)
    with tempfile.TemporaryDirectory() as folder:
        write_minutes(Path(folder, "site.csv"), values)
        Path(folder, "model.rel").write_text(PROFILE)
        measured = run_file(Path(folder, "model.rel"))
    agree("signal", measured.answer["average"], (values.mean() + 273.15 - 10) / 0.9, 1e-9)
    return measured


def growth() -> Iterator[Row]:
    for work, what, sizes in (
        (series_parallel, "distinct components in series-parallel", (1000, 10_000, 100_000)),
        (signal, "samples through a solve and rainflow", (10**6, 10**7)),
    ):
        measured = dict(zip(sizes, in_turns(*(partial(work, size) for size in sizes), rounds=3), strict=True))
        for small, large in pairwise(sizes):
            yield Row(f"{large:,} {what}, whole process", measured[large], f"{small:,}", measured[small], 12, True)


def converter_study() -> Iterator[Row]:
    (hourly,) = in_turns(partial(run_file, EXAMPLES / "boost_pfc.rel"))
    yield Row("boost_pfc.rel (8,760 hours, 100,000 samples a part), whole process", hourly, most=2)
    text = (EXAMPLES / "boost_pfc.rel").read_text(encoding="utf-8")
    lines = (EXAMPLES / "data" / "synthetic_desert_year.csv").read_text(encoding="utf-8").splitlines()
    year = [float(line.split(",")[-1]) for line in lines[-8760:]]
    with tempfile.TemporaryDirectory() as folder:
        write_minutes(Path(folder, "minutes.csv"), np.interp(np.arange(525_600) / 60, np.arange(8760), year))
        Path(folder, "model.rel").write_text(text.replace("step = 1 h", "step = 1 min"), encoding="utf-8")
        settings = "--set", "weather=minutes.csv", "--set", "column=T"
        (minutes,) = in_turns(partial(run_file, Path(folder, "model.rel"), *settings))
    agree("one-minute data", minutes.answer["capacitor_damage"], hourly.answer["capacitor_damage"], 0.02)
    yield Row("the same with a year of one-minute data", minutes, "hourly data", hourly, 60)


def rows() -> Iterator[Row]:
    for group in (start_up, batches, growth, converter_study):
        yield from group()
