"""Arrays stored inside an evaluator's source: diagrams, chains and the model's data files."""

from __future__ import annotations

import base64
import io
import zlib

import numpy as np

from relc.runtime.case import Array


def unpack_table(text: str) -> Array:
    return np.load(io.BytesIO(zlib.decompress(base64.b64decode(text))), allow_pickle=False)
