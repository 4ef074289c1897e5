"""Arithmetic on terms: how each operation folds at compile time, and how it reads in Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relc.runtime.case import about_equal, at_most, below, choose


class Operation(NamedTuple):
    python: str  # a format string for the operands
    apply: Callable[..., Any]
    smooth: bool = True  # has derivatives of every order, so a grid integrates it quickly


def _numpy(name: str, operands: int = 1, smooth: bool = True) -> Operation:
    return Operation(f"np.{name}({', '.join(['{}'] * operands)})", getattr(np, name), smooth)


OPERATIONS = {
    "add": Operation("({} + {})", np.add),
    "sub": Operation("({} - {})", np.subtract),
    "mul": Operation("({} * {})", np.multiply),
    "div": Operation("({} / {})", np.divide),
    "pow": Operation("({} ** {})", np.power),
    "neg": Operation("(-{})", np.negative),
    "exp": _numpy("exp"),
    "expm1": _numpy("expm1"),
    "ln": _numpy("log"),
    "log10": _numpy("log10"),
    "log1p": _numpy("log1p"),
    "sqrt": _numpy("sqrt"),
    "sin": _numpy("sin"),
    "cos": _numpy("cos"),
    "tan": _numpy("tan"),
    "asin": _numpy("arcsin"),
    "acos": _numpy("arccos"),
    "atan": _numpy("arctan"),
    "sinh": _numpy("sinh"),
    "cosh": _numpy("cosh"),
    "tanh": _numpy("tanh"),
    "abs": _numpy("abs", smooth=False),
    "floor": _numpy("floor", smooth=False),
    "ceil": _numpy("ceil", smooth=False),
    "mod": _numpy("mod", 2, smooth=False),
    "min": _numpy("minimum", 2, smooth=False),
    "max": _numpy("maximum", 2, smooth=False),
    "isnan": _numpy("isnan", smooth=False),
    "and": _numpy("logical_and", 2, smooth=False),
    "or": _numpy("logical_or", 2, smooth=False),
    "xor": _numpy("logical_xor", 2, smooth=False),
    "not": _numpy("logical_not", smooth=False),
    "equal": Operation("about_equal({}, {})", about_equal, False),
    "at_most": Operation("at_most({}, {})", at_most, False),
    "no_more": Operation("({} <= {})", np.less_equal, False),
    "below": Operation("below({}, {})", below, False),
    "choose": Operation("choose({}, {}, {})", choose, False),
}
