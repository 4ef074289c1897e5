"""Curves of 1,000 points, beside RePyability. Every part has numbers of its own, so no arithmetic is shared."""

import random
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from measuring import Measured, Row, agree, fastest, in_turns, inside, loaded, process, run_text

POINTS, END = 1000, 1000.0
TIMES = END * np.arange(1, POINTS + 1) / POINTS
STAGES, SUPPLIES, VOTERS, PHASES, GROUP, DEMAND = 20, 4, 100, 10, 4, 150


def weibull(number: int, scale: float) -> tuple[float, float]:
    """(scale, shape) of the part with this number."""
    return scale * (1 + number / 100), 1.2 + number % 7 / 10


def components(count: int, scale: float) -> str:
    lives = [weibull(number, scale) for number in range(count)]
    return "".join(f"component C{n} {{ life ~ weibull({shape}, {size} h) }}\n" for n, (size, shape) in enumerate(lives))


def peer_parts(count: int, scale: float) -> dict[Any, Any]:
    import surpyval

    return {number: surpyval.Weibull.from_params(weibull(number, scale)) for number in range(count)}


def ladder() -> str:
    """Each stage has two units, and each unit needs one of four supplies that all stages share."""
    units = [f"series(C{SUPPLIES + unit}, C{unit % SUPPLIES})" for unit in range(2 * STAGES)]
    stages = [f"parallel({a}, {b})" for a, b in zip(units[::2], units[1::2], strict=True)]
    return components(SUPPLIES + 2 * STAGES, 3000) + f"system s = series({', '.join(stages)})\n"


def peer_ladder() -> Callable[[], Any]:
    from repyability import NonRepairableRBD

    parts = peer_parts(SUPPLIES + 2 * STAGES, 3000)
    edges, before = [], ["in"]
    for stage in range(STAGES):
        pair = (2 * stage, 2 * stage + 1)
        parts |= {f"supply {unit}": unit % SUPPLIES for unit in pair if unit >= SUPPLIES}
        supplies = [f"supply {unit}" if unit >= SUPPLIES else unit for unit in pair]
        edges += [(start, supply) for start in before for supply in supplies]
        before = [SUPPLIES + unit for unit in pair]
        edges += zip(supplies, before, strict=True)
    diagram = NonRepairableRBD([*edges, *((end, "out") for end in before)], parts)
    return lambda: diagram.sf(TIMES)


def vote() -> str:
    return components(VOTERS, 600) + f"system s = kofn(50, {', '.join(f'C{n}' for n in range(VOTERS))})\n"


def peer_vote() -> Callable[[], Any]:
    from repyability import NonRepairableRBD

    edges = [edge for number in range(VOTERS) for edge in (("in", number), (number, "out"))]
    diagram = NonRepairableRBD(edges, peer_parts(VOTERS, 600), k={"out": 50})
    return lambda: diagram.sf(TIMES)


def needs(phase: int) -> list[tuple[int, range]]:
    """100 parts in groups of four. A phase needs two or three of each group, or does without it."""
    firsts = range(0, VOTERS, GROUP)
    return [(2 + (phase + n) % 2, range(first, first + GROUP)) for n, first in enumerate(firsts) if (phase + n) % 5]


def mission() -> str:
    lines = []
    for phase in range(PHASES):
        votes = [f"kofn({k}, {', '.join(f'C{n}' for n in group)})" for k, group in needs(phase)]
        lines.append(f"  phase p{phase} for {END / PHASES} h {{ needs series({', '.join(votes)}) }}\n")
    return components(VOTERS, 4000) + f"mission s {{\n{''.join(lines)}}}\n"


def peer_mission(times: Any = TIMES) -> Callable[[], Any]:
    """It gives only a mission's end, so each point is the mission cut short there."""
    from repyability import NonRepairableRBD, PerfectReliability, PhasedMission

    parts, diagrams, length = peer_parts(VOTERS, 4000), [], END / PHASES
    for phase in range(PHASES):
        joints = ["in", *(f"joint {n}" for n in range(len(needs(phase)) - 1)), "out"]
        steps = list(zip(pairwise(joints), needs(phase), strict=True))
        edges = [edge for (a, b), (_, group) in steps for n in group for edge in ((a, n), (n, b))]
        used = {n: parts[n] for _, group in needs(phase) for n in group} | dict.fromkeys(
            joints[1:-1], PerfectReliability
        )
        diagrams.append(NonRepairableRBD(edges, used, k={b: k for (_, b), (k, _) in steps}))

    def until(t: float) -> float:
        spent = [min(length, t - phase * length) for phase in range(PHASES)]
        return PhasedMission([(n, hours, diagrams[n]) for n, hours in enumerate(spent) if hours >= 0]).reliability()

    return lambda: [until(t) for t in times]


def peer_mission_end() -> Callable[[], Any]:
    return peer_mission([END])


def capacities() -> list[dict[int, float]]:
    """Three levels while it works; the fourth state is failure."""
    chance = random.Random(1)
    return [dict(zip(sorted(chance.sample(range(1, 101), 3)), (0.1, 0.2, 0.7), strict=True)) for _ in range(30)]


def sums() -> str:
    bodies = [
        f"life ~ weibull({weibull(n, 2000)[1]}, {weibull(n, 2000)[0]} h); performance ~ {levels}"
        for n, levels in enumerate(capacities())
    ]
    stages = [f"sum({', '.join(f'C{n}' for n in range(first, first + 5))})" for first in range(0, 30, 5)]
    return (
        "".join(f"component C{n} {{ {body} }}\n" for n, body in enumerate(bodies))
        + f"system s = series({', '.join(stages)}) >= {DEMAND}\n"
    )


def peer_sums() -> Callable[[], Any]:
    from repyability import NonRepairableRBD, PerfectReliability

    joints = ["in", *(f"joint {n}" for n in range(5)), "out"]
    edges = [edge for n in range(30) for edge in ((joints[n // 5], n), (n, joints[n // 5 + 1]))]
    parts = peer_parts(30, 2000) | dict.fromkeys(joints[1:-1], PerfectReliability)
    diagram = NonRepairableRBD(edges, parts, capacity=dict(enumerate(capacities())))
    return lambda: diagram.capacity_distribution(TIMES).meets(DEMAND)


def ours_compiled(name: str) -> tuple[float, Any]:
    model = loaded(globals()[name]())
    model.reliability("s", 1.0)
    return fastest(lambda: model.reliability("s", TIMES))


def peer_built(name: str) -> tuple[float, Any]:
    return fastest(globals()[f"peer_{name}"]())


def peer_process(name: str) -> Measured:
    return process([sys.executable, "-c", f"import curves; print(curves.peer_{name}()()[-1])"])


def rows() -> Iterator[Row]:
    titles = {
        "ladder": "20-stage ladder with shared supplies",
        "vote": "50 out of 100",
        "mission": "mission of 10 phases, 100 parts",
        "sums": "six sums of five four-state parts",
    }
    curve = f"output r = reliability(s, at = [1..{POINTS}] * {END / POINTS} h)\n"
    for name, title in titles.items():
        ours, peer = in_turns(partial(inside, ours_compiled, name), partial(inside, peer_built, name))
        agree(title, ours.answer, peer.answer, 1e-8)
        yield Row(f"{title}, once compiled", ours, "RePyability", peer, 1 / 100 if name == "sums" else 1 / 3)
        whole, peer_whole = in_turns(partial(run_text, globals()[name]() + curve), partial(peer_process, name))
        agree(title, whole.answer["r"], peer.answer, 1e-8)
        yield Row(f"{title}, whole process", whole, "RePyability", peer_whole, None if name == "sums" else 1 / 5)
    end, peer_end = in_turns(
        partial(run_text, mission() + "output r = reliability(s)\n"), partial(peer_process, "mission_end")
    )
    agree("a mission's end", end.answer["r"], float(peer_end.answer), 1e-8)
    yield Row("the same mission's end alone, whole process", end, "RePyability", peer_end)
