import random
import subprocess
import sys

import needs
import pytest

from relc.cli import exit_code
from relc.diagnostics import Source
from relc.syntax.formatter import format_source, same_tree
from relc.syntax.parser import parse
from relc.syntax.reading import read_source
from relc.syntax.tokens import scan

OWN = sorted([*needs.ROOT.glob("examples/**/*.rel"), *needs.ROOT.glob("stdlib/*.rel")])


def formatted(text):
    return format_source(Source("model.rel", text))


def tree(text):
    return parse(Source("model.rel", text))[0]


def comments(text):
    return [token.text.rstrip() for token in scan(text) if token.kind == "comment"]


def check_laws(text):
    result = formatted(text)
    assert formatted(result) == result
    assert same_tree(tree(text), tree(result))
    assert comments(result) == comments(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("component A [ 2 ],B{rate=25FIT;repair=1/h;}", "component A[2], B { rate = 25 FIT; repair = 1/h }"),
        ("let x=- a ^ - 2*f (1,b=2) [1] . c", "let x = -a^-2 * f(1, b = 2)[1].c"),
        ("let x=5 V/A+5 V /A+2 m ^ 2+1  per  h+5%", "let x = 5 V/A + 5 V / A + 2 m ^ 2 + 1 per h + 5 %"),
        ("let x=[1 .. n,1..n-1,1. .. 2,- -a]", "let x = [1..n, 1 .. n - 1, 1. .. 2, - -a]"),
        ("fault f=not(A)or(B)", "fault f = not (A) or (B)"),
        ('fn f (T : K/W,m={"a#" :1})=[1,2]W', 'fn f(T: K/W, m = { "a#": 1 }) = [1, 2] W'),
        ("network n from s to 1{s--1:A}", "network n from s to 1 { s -- 1: A }"),
        ("\n\nlet a=1;\n\n\n\nlet b=2\n\n", "let a = 1\n\nlet b = 2"),
        ("part P{let a=1\n\tlife=a}", "part P {\n  let a = 1\n  life = a\n}"),
        ("part P { # why\n\n# above\nlife=1h\n\n}", "part P {  # why\n  # above\n  life = 1 h\n}"),
        ("let a=f(\n1, # one\n200, # two\n)", "let a = f(\n  1,    # one\n  200,  # two\n)"),
        ("part P(a,\nb){\nlife=a\n}", "part P(a,\n       b) {\n  life = a\n}"),
        ("let a=(1 per # split\nh)", "let a = (1 per h  # split\n)"),
    ],
)
def test_style(text, expected):
    assert formatted(text) == f"{expected}\n"
    check_laws(text)


def test_an_empty_file_stays_empty():
    assert formatted("") == formatted("\n \n") == ""


@pytest.mark.parametrize("other", ["let x = 5 V / A", "let x = 6 V/A", "let y = 5 V/A", "let x = (5 V/A)", ""])
def test_trees_that_differ_are_told_apart(other):
    assert not same_tree(tree("let x = 5 V/A"), tree(other))


@pytest.mark.parametrize("path", OWN, ids=lambda path: path.name)
def test_the_projects_own_models_are_formatted(path):
    source = read_source(path)
    assert format_source(source) == source.text, f"run `relc fmt {path.relative_to(needs.ROOT)}`"


@pytest.mark.parametrize("path", OWN, ids=lambda path: path.name)
def test_untidy_spacing_makes_no_difference(path):
    text, chance = read_source(path).text, random.Random(0)
    pieces, copied = [], 0
    for token in scan(text):
        gap = text[copied : token.start]
        is_free = gap or token.kind == "newline" or text[copied - 1 : copied] == "\n"
        pieces += [" " * chance.randint(1, 4) if is_free else "", token.text]
        copied = token.end
    result = formatted("".join(pieces))
    assert formatted(result) == result == formatted(text)
    assert same_tree(tree(text), tree(result))
    assert comments(result) == comments(text)


def test_the_acceptance_models_keep_their_meaning():
    sources = map(read_source, needs.shared("acceptance").rglob("*.rel"))
    valid = [source.text for source in sources if not parse(source)[1]]
    assert valid
    for text in valid:
        check_laws(text)


def test_check_changes_nothing_and_fmt_walks_folders(tmp_path, capsys):
    model, hidden = tmp_path / "deep" / "a.rel", tmp_path / ".venv" / "b.rel"
    for path in (model, hidden):
        path.parent.mkdir()
        path.write_text("let a=1")
    assert exit_code(["fmt", "--check", str(tmp_path)]) == 1
    assert (model.read_text(), capsys.readouterr().out) == ("let a=1", f"would reformat {model}\n")
    assert exit_code(["fmt", str(tmp_path)]) == 0
    assert (model.read_text(), hidden.read_text()) == ("let a = 1\n", "let a=1")
    assert exit_code(["fmt", "--check", str(tmp_path)]) == 0


@pytest.mark.parametrize("content", [b"let a=(1", b"let a=1 # \xe9t\xe9"])
def test_a_file_that_cannot_be_formatted_is_left_alone(tmp_path, capsys, content):
    (tmp_path / "a.rel").write_bytes(content)
    (tmp_path / "b.rel").write_text("let b=1")
    assert exit_code(["fmt", str(tmp_path)]) == 2
    assert "a.rel" in capsys.readouterr().err
    assert ((tmp_path / "a.rel").read_bytes(), (tmp_path / "b.rel").read_text()) == (content, "let b = 1\n")


def test_windows_line_ends_and_mark_are_kept(tmp_path):
    path = tmp_path / "a.rel"
    path.write_bytes(b"\xef\xbb\xbflet a=1\r\n")
    assert exit_code(["fmt", str(path)]) == 0
    assert path.read_bytes() == b"\xef\xbb\xbflet a = 1\r\n"


def test_standard_input():
    done = subprocess.run([sys.executable, "-m", "relc", "fmt", "-"], input="let a=1µF".encode(), capture_output=True)
    assert (done.returncode, done.stdout.decode()) == (0, "let a = 1 µF\n")
