"""What only a real process shows: signals, pipes, terminals, and what it leaves on the disk."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest
from harness import COMMAND, relc, saved

pty = pytest.importorskip("pty", reason="these need a POSIX system")
resource = pytest.importorskip("resource", reason="these need a POSIX system")

SLOW = "param p = 1; component A { let x ~ lognormal(1 h, 1); life = x * p }; output m = mttf(A); sweep p = 1..5000"


def _heed_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a test runner may have passed on that it ignores them


def on_a_terminal(arguments, until=None, **environment):
    ours, theirs = pty.openpty()
    clean = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | {"TERM": "xterm"}
    child = subprocess.Popen(
        [*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=clean | environment, preexec_fn=_heed_interrupts
    )
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
            if until and until in shown:
                child.send_signal(signal.SIGINT)
                until = None
    os.close(ours)
    return child.wait(), shown.decode()


def test_colour_needs_a_terminal_and_obeys_no_color(tmp_path):
    path = saved(tmp_path, "let x = 1 h + 1")
    assert "\x1b[" in on_a_terminal(["run", path])[1]
    assert "\x1b[" not in on_a_terminal(["run", path], NO_COLOR="1")[1]
    assert "\x1b[" not in relc("run", path).err


def test_a_model_cannot_steer_the_terminal(tmp_path):
    finished = relc("run", saved(tmp_path, 'model "a\x1b[2Jb"\nexpect false: "c\x1b[2Jd"'))
    assert "\x1b" not in finished.out + finished.err


def test_long_work_shows_progress_and_ctrl_c_is_quiet_and_keeps_the_earlier_file(tmp_path):
    earlier = saved(tmp_path, "earlier", "rows.csv")
    code, shown = on_a_terminal(["run", saved(tmp_path, SLOW), "--rows", earlier], until=b"of 5,000 cases")
    assert (code, "Traceback" in shown) == (130, False)
    assert earlier.read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.rel", "rows.csv"]


def test_being_terminated_leaves_no_draft_behind(tmp_path):
    child = subprocess.Popen([*COMMAND, "run", saved(tmp_path, SLOW), "--rows", tmp_path / "rows.csv"])
    while len(list(tmp_path.iterdir())) < 2 and child.poll() is None:
        time.sleep(0.02)
    child.terminate()
    assert (child.wait(), [path.name for path in tmp_path.iterdir()]) == (143, ["model.rel"])


@pytest.mark.parametrize("arguments", [["run", "--json"], ["run", "--csv", "-"], ["build", "-o", "-"], ["explain"]])
def test_a_closed_pipe_is_quiet(tmp_path, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    finished = subprocess.run(
        [*COMMAND, *arguments, saved(tmp_path, "component A { rate = 1 FIT }")], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (finished.returncode, finished.stderr) == (141, b"")


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    earlier = saved(tmp_path, "earlier", "out.py")
    finished = subprocess.run(
        [*COMMAND, "build", saved(tmp_path, "component A { rate = 1 FIT }"), "-o", earlier],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (finished.returncode, "can't write" in finished.stderr, earlier.read_text()) == (2, True, "earlier")
    assert len(list(tmp_path.iterdir())) == 2


def test_the_model_is_never_written_over(tmp_path):
    path = saved(tmp_path, "component A { rate = 1 FIT }")
    assert [
        relc(*words, path).code for words in (["build", path, "-o"], ["run", path, "--csv"], ["report", path, "-o"])
    ] == [2, 2, 2]
    assert path.read_text() == "component A { rate = 1 FIT }"


def test_a_small_run_loads_nothing_heavy_and_writes_nothing(tmp_path):
    path = saved(tmp_path, "component A, B { life ~ weibull(2, 1 yr) }; system s = parallel(A, B)")
    script = "import sys; from relc.cli import exit_code; exit_code(['run', 'model.rel']); print(*sys.modules)"
    environment = os.environ | {"HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"numpy", "lark"} <= set(loaded)
    assert {
        "scipy",
        "matplotlib",
        "jinja2",
        "pygls",
        "oxidd",
        "openpyxl",
        "pydantic",
        "rich",
        "distributed",
    }.isdisjoint(loaded)
    assert list(tmp_path.iterdir()) == [path]
