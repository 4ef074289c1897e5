"""A plain simulator: many histories side by side, each stepped from one event to the next.

It knows nothing of relc. A unit has a `level`, and a `wait(pace)` until its next event; `advance` lets time pass,
and makes the event happen in the histories where it is due.
"""

from typing import NamedTuple

import numpy as np


def after(age, pace):
    """How long it takes to use up that age."""
    return np.where(pace > 0, age / np.maximum(pace, 1e-300), np.inf)


class Mortal:
    def __init__(self, life, performance=1.0):
        self.level = np.where(life > 0, performance, 0.0)
        self.left = np.where(life > 0, life, np.inf)

    def wait(self, pace):
        return after(self.left, pace)

    def advance(self, step, pace):
        due = self.wait(pace) <= step
        self.left = np.where(due, np.inf, self.left - step * pace)
        self.level = np.where(due, 0.0, self.level)


class Markov:
    """`rates[i][j]` leads from state i to state j. Every transition goes by the unit's age."""

    def __init__(self, rng, size, levels, rates):
        self.rng, self.levels, self.rates = rng, np.array(levels), np.array(rates)
        self.state, self.left, self.target = np.zeros(size, int), np.zeros(size), np.zeros(size, int)
        self._race(np.arange(size))

    def _race(self, where):
        clocks = after(self.rng.exponential(size=(len(where), len(self.levels))), self.rates[self.state[where]])
        self.left[where], self.target[where] = clocks.min(axis=1), clocks.argmin(axis=1)
        self.level = self.levels[self.state]

    def wait(self, pace):
        return after(self.left, pace)

    def advance(self, step, pace):
        due = np.flatnonzero(self.wait(pace) <= step)
        self.left -= step * pace
        self.state[due] = self.target[due]
        self._race(due)


class Repaired:
    """It fails by its age, and is found and mended by the clock, as good as new. `lives` and `outage` draw arrays."""

    def __init__(self, size, lives, outage, starts_down=False):
        self.lives, self.outage, self.now = lives, outage, np.zeros(size)
        self.level = np.where(starts_down, 0.0, np.ones(size))
        self.left = np.where(starts_down, outage(self.now), lives(np.arange(size)))

    def wait(self, pace):
        return after(self.left, np.where(self.level > 0, pace, 1.0))

    def advance(self, step, pace):
        due, is_up = self.wait(pace) <= step, self.level > 0
        self.now += step
        self.left -= step * np.where(is_up, pace, 1.0)
        fails, returns = np.flatnonzero(due & is_up), np.flatnonzero(due & ~is_up)
        self.left[fails], self.left[returns] = self.outage(self.now[fails]), self.lives(returns)
        self.level = np.where(due, 1 - self.level, self.level)


class Standby:
    """One member serves at a time. A spare that is dead when its turn comes is skipped, at no cost."""

    def __init__(self, rng, members, switch, dormancy):
        self.rng, self.members, self.switch, self.dormancy = rng, members, switch, dormancy
        self.serving = np.zeros(len(members[0].level), int)
        self._hand_over()

    def _paces(self, pace):
        return [pace * np.where(self.serving < index, self.dormancy, 1.0) for index in range(len(self.members))]

    def _hand_over(self):
        before, count = self.serving, len(self.members)
        for index, member in enumerate(self.members):
            self.serving = self.serving + ((self.serving == index) & (member.level <= 0))
        stuck = (self.serving > before) & (self.rng.random(len(before)) >= self.switch)
        self.serving = np.where(stuck, count, self.serving)
        self.level = 1.0 * (self.serving < count)

    def wait(self, pace):
        return np.min([each.wait(own) for each, own in zip(self.members, self._paces(pace), strict=True)], axis=0)

    def advance(self, step, pace):
        for member, own in zip(self.members, self._paces(pace), strict=True):
            member.advance(step, own)
        self._hand_over()


class Phase(NamedTuple):
    end: float
    need: object  # from the units' levels to the system's
    paces: list


class Histories(NamedTuple):
    first_failure: np.ndarray
    levels: dict  # at each stop: the system's level
    units: dict  # at each stop: the units' levels
    outages: dict  # at each stop: how often the system has gone down since the start
    downtime: dict


def simulate(units, phases, stops, is_mission=False):
    """Runs to the last stop, and on until every history has failed or has no event to come. Lost missions stay lost."""
    size = len(units[0].level)
    found = Histories(np.full(size, np.inf), {}, {}, {}, {})
    now, outages, downtime = np.zeros(size), np.zeros(size), np.zeros(size)
    level = np.zeros(size)

    def look(phase):
        nonlocal level, outages
        was_up, level = level > 0, phase.need([unit.level for unit in units]) * 1.0
        found.first_failure[:] = np.where(level <= 0, np.minimum(found.first_failure, now), found.first_failure)
        level = level * (found.first_failure > now) if is_mission else level
        outages = outages + (was_up & (level <= 0))

    def phase_at(time):
        return next((each for each in phases if each.end > time), phases[-1])

    start = 0.0
    look(phases[0])
    for stop in sorted({*stops, *(each.end for each in phases)}):
        phase = phase_at(start)
        while True:
            waits = np.min([unit.wait(pace) for unit, pace in zip(units, phase.paces, strict=True)], axis=0)
            step = np.minimum(waits, stop - now)
            if stop == np.inf:
                step = np.where(np.isinf(step) | (found.first_failure < np.inf), 0.0, step)
            if not step.any():
                break
            for unit, pace in zip(units, phase.paces, strict=True):
                unit.advance(step, pace)
            downtime = downtime + step * (level <= 0)
            now = np.where(step == stop - now, stop, now + step)
            look(phase)
        start = stop
        look(phase_at(stop))
        found.levels[stop], found.outages[stop], found.downtime[stop] = level, outages, downtime
        found.units[stop] = [unit.level for unit in units]
    return found
