"""Standby redundancy for any lives, by numerical convolution of their distribution functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from relc.runtime.case import WORKING_SIZE, Array, Case, with_axes
from relc.runtime.circuits import Curve
from relc.runtime.nodes import DOWN, UP, Life

_Read = Callable[[Array], Array]  # times of any shape, with the case last, to (down, up)


def standby_life(v: Case, t: Array, members: Sequence[Curve], switch: Array, dormancy: Array) -> Life:
    """Each spare starts when the one before it ends, already aged by `dormancy` times its wait."""
    cells = (512 if len(members) == 2 else 96) * 2**v.variant.fineness
    cells += 2 * (cells // 8) if v.variant.shifted else 0
    reads = [_reader(member) for member in members]
    rows = max(1, WORKING_SIZE // v.width // (cells if len(members) == 2 else cells**2))

    def at(times: Array) -> Array:
        times = np.minimum(with_axes(times, 3)[:, 0], 1e300)
        pieces = []
        for start in range(0, max(len(times), 1), rows):
            # The midpoint rule's error goes with the square of the step, and two steps cancel it.
            fine, coarse = (
                _convolve(times[start : start + rows], reads, switch, dormancy, n) for n in (cells, cells // 2)
            )
            pieces.append(np.clip(fine + (fine - coarse) / 3, fine / 2, 1.0))
        return np.concatenate(pieces, axis=1)[:, :, None, :]

    down, up = at(t)

    def hazard() -> Array:
        step = np.maximum(1e-4 * t, 1e-9)
        earlier = np.maximum(t - step, 0.0)
        change = (at(t + step) - at(earlier)) / (t + step - earlier)
        return np.where(down < 0.5, change[DOWN], -change[UP]) / up

    return Life(down, up, hazard)


def _reader(member: Curve) -> _Read:
    def read(times: Array) -> Array:
        return member.chances(times.reshape(-1, times.shape[-1])).reshape(2, *times.shape[:-1], -1)

    return read


def _between(early: Array, late: Array) -> Array:
    """The chance of ending between two times, from whichever side holds more digits."""
    return np.where(late[DOWN] < 0.5, late[DOWN] - early[DOWN], early[UP] - late[UP])


def _convolve(t: Array, reads: Sequence[_Read], switch: Array, dormancy: Array, cells: int) -> Array:
    """(down, up) at t. The mesh on [0, t] is finer at both ends, where a life's density may be singular."""
    u = np.linspace(0, 1, 2 * cells + 1)[:, None, None]
    mesh = t * u**4 / (u**4 + (1 - u) ** 4)
    edges, starts = mesh[::2], np.concatenate([mesh[:1], mesh[1::2]])
    first = reads[0](edges)
    # The chance that the next spare is called on in each cell, with a cell of its own for time zero.
    called = np.concatenate([first[DOWN, :1], _between(first[:, :-1], first[:, 1:])])
    down, up = 0.0, first[UP, -1]
    for position, read in enumerate(reads[1:], 2):
        waited = read(dormancy * starts)
        final = read(np.maximum(t - (1 - dormancy) * starts, 0.0))
        up = up + switch * (called * final[UP]).sum(axis=0)
        down = down + (1 - switch) * (called * waited[UP]).sum(axis=0)
        if position == len(reads):
            down = down + (called * (waited[DOWN] + switch * _between(waited, final))).sum(axis=0)
            break
        # A spare can't end before it starts, so its age at earlier edges is the age it started with.
        ages = read(np.maximum(edges[:, None] - (1 - dormancy) * starts, dormancy * starts))
        ended = np.concatenate([np.zeros_like(ages[DOWN, :1]), _between(ages[:, :-1], ages[:, 1:])])
        called = called * waited[DOWN] + switch * (ended * called).sum(axis=1)
    return np.stack(np.broadcast_arrays(down, up))
