"""Give each result its error, by repeating it in the ways that its approximations call for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relc.runtime.case import REPLICATES, Array, Case, EvaluationError

_QUADRATURE_TOLERANCE = 1e-7
_MOST_FINENESS = 3


class Question(NamedTuple):
    name: str
    compute: Callable[[Any], Array]  # the answer's last axis is the batch
    site: int
    traits: str = ""  # which of `grid`, `sampled`, `fit` and `uncertain` it rests on


class Estimate(NamedTuple):
    value: Array
    error: Array = 0.0  # a standard error if sampled, else the quadrature's
    unresolved: Array = False  # too small for the sample to tell
    extrapolated: Array = False  # it rests on a part of a fit that the fitted sample doesn't bear out
    without_fit: Array = np.nan
    interval: Array = None  # the 5th and 95th percentiles under uncertain parameters
    drivers: dict[str, Array] | None = None  # each uncertain parameter's share of the variance


def estimate_all(v: Case, questions: Sequence[Question], with_errors: bool) -> list[Estimate]:
    variants: dict[tuple[object, ...], Case] = {}

    def varied(base: Case, **changes: Any) -> Case:
        key = (base, *changes.items())
        if key not in variants:
            variants[key] = base.varied(**changes)
        return variants[key]

    results = []
    for question in questions:
        case, value, error = v, _answer(question, v), 0.0
        if "grid" in question.traits:
            case, value, error = _refine(question, v, value, varied)
        result = Estimate(value, error)
        if with_errors and "sampled" in question.traits:
            result = _sampling_error(question, result, case, varied)
        if with_errors and "fit" in question.traits:
            plain = _attempt(question, varied(case, unfitted=True))
            scale = np.minimum(abs(value), abs(1 - value)) if np.all((value >= 0) & (value <= 1)) else abs(value)
            result = result._replace(extrapolated=~(_distance(plain, value) <= 0.25 * scale), without_fit=plain)
        results.append(result)
    return results


def _answer(question: Question, v: Case) -> Array:
    try:
        value = np.atleast_1d(np.asarray(question.compute(v), float))
    except EvaluationError as error:
        error.site = question.site if error.site is None else error.site
        raise
    if np.isnan(value).any():
        hint = "look for 0 / 0, the difference of two infinities, or the root or logarithm of a negative number"
        raise EvaluationError("not-a-number", f"`{question.name}` is not a number (NaN)", question.site, hint)
    return value


def _attempt(question: Question, v: Case) -> Array:
    """A variant that has no answer, such as a replicate in which the evidence never occurs, gives NaN."""
    try:
        return _answer(question, v)
    except EvaluationError:
        return np.nan


def _distance(a: Array, b: Array) -> Array:
    return np.where(a == b, 0.0, abs(a - b))


def _refine(question: Question, v: Case, value: Array, varied: Callable[..., Case]) -> tuple[Case, Array, Array]:
    """Halve the quadrature's step until shifting its nodes no longer matters."""
    tolerance = 1e-3 if "sampled" in question.traits else _QUADRATURE_TOLERANCE
    case = v
    while True:
        error = _distance(_answer(question, varied(case, shifted=True)), value)
        if np.all(error <= tolerance * abs(value) + 1e-13 * abs(value).max(initial=0.0)):
            break
        if case.variant.fineness == _MOST_FINENESS:
            break
        finer = varied(v, fineness=case.variant.fineness + 1)
        try:
            case, value = finer, _answer(question, finer)
        except EvaluationError as failure:
            if failure.code != "too-fine":
                raise
            break
    if np.any(error > 1e-3 * abs(value) + 1e-9 * abs(value).max(initial=0.0)):
        message = f"the numerical integration behind `{question.name}` is good to only {error.max():.2g}"
        v.warn(question.site, "precision", message, "a life or a stress in it has a step or a very narrow spread")
    return case, value, error


def _sampling_error(question: Question, result: Estimate, v: Case, varied: Callable[..., Case]) -> Estimate:
    value = result.value
    offsets = []
    for replicate in range(REPLICATES):
        other = _attempt(question, varied(v, replicate=replicate))
        offsets.append(np.where(other == value, 0.0, other - value))
    spread = np.std(np.broadcast_arrays(*offsets), axis=0, ddof=1) / np.sqrt(REPLICATES)
    moved = _distance(_attempt(question, varied(v, nudged=True)), value)
    error = np.nan_to_num(np.sqrt(spread**2 + moved**2 + result.error**2), nan=np.inf, posinf=np.inf)
    return Estimate(value, error, unresolved=error > 0.3 * abs(value))
