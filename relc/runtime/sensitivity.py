"""The elasticity of a result to a parameter, by extrapolated differences."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from relc.runtime.case import Array, Case, EvaluationError


def elasticity(v: Case, result: Callable[[Case], Sequence[Array]], name: str, sampled: bool, site: int) -> Array:
    """∂ ln value / ∂ ln parameter. `result` gives the value, then its complement if it is a probability."""
    value = result(v)[0]

    def changing(case: Case) -> Array:
        """A reliability near 1 changes only in digits that the unreliability holds."""
        direct, *complement = result(case)
        return np.where(value > 0.5, -complement[0], direct) if complement else direct

    centre, here = v.parameters[name], changing(v)

    def slope(step: float, side: int) -> Array:
        def moved(by: float) -> Array:
            return changing(v.with_input(name, centre * np.exp(by)))

        if side:
            return (4 * moved(side * step / 2) - moved(side * step) - 3 * here) / (side * step)
        return (moved(step) - moved(-step)) / (2 * step)

    failure = None
    # At the edge of its range, such as a probability of 1, a parameter can move one way only.
    for side in (0, -1, 1):
        # A sampled result is a staircase, so its steps must be wide enough to span many draws.
        for step in (4e-3,) if sampled else (2e-4, 2e-6, 2e-8):
            try:
                coarse, fine = slope(step, side), slope(step / 2, side)
            except EvaluationError as error:
                failure = error
                continue
            noise = 1e-13 * abs(here) / step
            if sampled or not np.any(abs(coarse - fine) > 1e-4 * abs(fine) + noise):
                return (fine if sampled else fine + (fine - coarse) / 3) / value
        if failure is None:
            break
    message = f"this result jumps at the present value of `{name}`, so it has no derivative there"
    raise failure or EvaluationError("precision", message, site, "use a `sweep` to see how it changes")
