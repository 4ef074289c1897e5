"""How long `relc lsp` takes to answer an edit to a 500-line model: `python benchmarks/editor_latency.py`."""

import runpy
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

Editor = runpy.run_path(str(Path(__file__).resolve().parent.parent / "tests/editors/lsp_client.py"))["Editor"]

EDITS = 20
TYPING_PAUSE = 0.1  # seconds from an answer to the next keystroke
HEAD = """\
model "A rack of converters"
import std.mil217f

param ambient = 45 degC
fn acceleration(T: K) = exp(0.7 eV / k_B * (1 / 328 K - 1 / T))
"""
STAGE = """\

# Converter {n}
param loss{n} = {n} W
let junction{n} = ambient + 0.8 K/W * loss{n}
component Switch{n} {{ rate = 25 FIT * acceleration(junction{n}) }}
component Fan{n}[2] {{
  life ~ weibull(shape = 2.5, scale = 70000 h)
}}
component Bulk{n} {{
  {failure}
}}
block stage{n} = series(Switch{n}, Bulk{n}, parallel(Fan{n}))
output b10_{n} = blife(stage{n}, 10 %) in yr
"""
# A handbook call expands to a few hundred expressions, so it costs far more than its two lines suggest.
FAILURES = {
    "its own formulas": "let wear = 1 / 5000 h\n  rate = wear * acceleration(junction{n}) / {n}",
    "36 handbook calls": (
        'fails by mil217f.capacitor(style = "CE", temperature = ambient, capacitance = {n}0 uF,\n'
        '    voltage_stress = 0.7, quality = "commercial", environment = "GF")'
    ),
}


def model(failure: str) -> str:
    numbers = range(1, 37)
    stages = "".join(STAGE.format(n=n, failure=failure.format(n=n)) for n in numbers)
    return f"{HEAD}{stages}system rack = kofn(30, {', '.join(f'stage{n}' for n in numbers)})\n"


def measure(editor: Any, text: str) -> dict[str, list[float]]:
    times: dict[str, list[float]] = {}
    place = {"textDocument": {"uri": editor.uri("model.rel")}, "position": {"line": text.count("\n"), "character": 14}}
    for edit in range(EDITS):
        for name, line, problems in (
            ("diagnostics, valid model", f"let x = ambient + {edit} K", 0),
            ("diagnostics, half-typed line", f"let x = ambient + ({edit}", 1),
            ("diagnostics, unit error", f"let x = ambient + {edit} h", 1),
        ):
            time.sleep(TYPING_PAUSE)
            start = time.perf_counter()
            found = editor.write(text + line)
            times.setdefault(name, []).append(time.perf_counter() - start)
            assert len(found) == problems, found
        for method in ("completion", "hover"):
            start = time.perf_counter()
            assert editor.request(f"textDocument/{method}", place)
            times.setdefault(f"{method}, after the diagnostics", []).append(time.perf_counter() - start)
    return times


def report(text: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        editor = Editor(Path(folder))
        try:
            editor.write(text)
            print(
                f"{len(text.splitlines())} lines; from launch to first diagnostics {time.perf_counter() - start:.2f} s"
            )
            times = measure(editor, text)
        finally:
            editor.quit()
    print(f"{'':36}{'median':>10}{'95 %':>10}")
    for name, each in times.items():
        print(f"{name:36}{statistics.median(each) * 1e3:7.0f} ms{statistics.quantiles(each, n=20)[-1] * 1e3:7.0f} ms")


if __name__ == "__main__":
    for title, failure in FAILURES.items():
        print(f"\nA model with {title}")
        report(model(failure))
