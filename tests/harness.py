"""Run models the way that a user does, without starting a process for each."""

import contextlib
import io
import json
import sys
from typing import NamedTuple

import pytest

from relc import ModelError
from relc.analysis import runs
from relc.cli import exit_code
from relc.diagnostics import Source
from relc.driver import Compilation, Options

COMMAND = [sys.executable, "-m", "relc"]


def compiled(text, **options):
    return Compilation(Source("model.rel", text), Options(**options))


def results(text, **options):
    return runs.run(compiled(text, **options))[0].outputs


def values(text, **options):
    return {name: result.value for name, result in results(text, **options).items()}


def value(expression, setting="", unit=""):
    return values(f"{setting}\noutput it = {expression}" + (f" in {unit}" if unit else ""))["it"]


def errors(text):
    with pytest.raises(ModelError) as caught:
        results(text)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


def warnings(text):
    compilation = compiled(text)
    runs.run(compilation)
    return compilation.warnings


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


def relc(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = exit_code([str(each) for each in arguments])
    return Finished(code, out.getvalue(), err.getvalue())


def saved(folder, text, name="model.rel"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path
