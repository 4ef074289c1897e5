"""Time a piece of work in a process of its own, so that its peak memory is its own too."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

HERE = Path(__file__).resolve().parent
RELC = [sys.executable, "-m", "relc"]
_CHILD = "import json, {0}; print(json.dumps({0}.{1}(*json.loads({2!r}))))"

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(bool(status))
"""


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    answer: Any


class Row(NamedTuple):
    work: str
    ours: Measured
    peer_name: str = ""
    peer: Measured | None = None
    most: float | None = None  # the target: of our time over the peer's, or without a peer, of our seconds
    memory_too: bool = False  # the target holds for memory as well


def process(command: Sequence[Any]) -> Measured:
    """A whole process. The answer is what it printed."""
    launched = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True, cwd=HERE
    )
    if launched.returncode:
        raise RuntimeError(f"{command} failed:\n{launched.stderr}")
    seconds, peak = map(float, launched.stderr.split()[-2:])
    return Measured(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), launched.stdout)


def inside(work: Callable[..., tuple[float, Any]], *arguments: Any) -> Measured:
    """`work` gives the seconds that it spent on the part that counts, and its answer."""
    module = Path(work.__code__.co_filename).stem
    whole = process([sys.executable, "-c", _CHILD.format(module, work.__name__, json.dumps(arguments))])
    seconds, answer = json.loads(whole.answer.splitlines()[-1])
    return Measured(seconds, whole.megabytes, answer)


def in_turns(*contenders: Callable[[], Measured], rounds: int = 7, patience: float = 20.0) -> list[Measured]:
    """Each one's best run. Taking turns keeps a shared machine's slow spells from falling on one of them alone."""
    runs: list[list[Measured]] = [[] for _ in contenders]
    spent = [0.0] * len(contenders)
    for _ in range(rounds):
        for place, contender in enumerate(contenders):
            if spent[place] < patience:
                start = time.perf_counter()
                runs[place].append(contender())
                spent[place] += time.perf_counter() - start
    return [min(own, key=lambda run: run.seconds) for own in runs]


def fastest(work: Callable[[], Any], most_repeats: int = 200, patience: float = 1.0) -> tuple[float, Any]:
    """The best time of several runs, with the answer as plain numbers."""
    times: list[float] = []
    while len(times) < most_repeats and sum(times) < patience:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), np.asarray(answer).tolist()


def agree(work: str, ours: Any, theirs: Any, tolerance: float) -> None:
    """A faster wrong answer is no result."""
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=1e-13 if tolerance < 1e-6 else 0, err_msg=work)


def loaded(text: str) -> Any:
    import relc

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.rel")
        path.write_text(text, encoding="utf-8")
        return relc.load(path)


def run_text(text: str) -> Measured:
    """`relc run --json` as a whole process. The answer is its outputs' values."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.rel")
        path.write_text(text, encoding="utf-8")
        return run_file(path)


def run_file(path: Path, *options: str) -> Measured:
    whole = process([*RELC, "run", path, "--json", *options])
    return whole._replace(answer={name: each["value"] for name, each in json.loads(whole.answer)["outputs"].items()})
