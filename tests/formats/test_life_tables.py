import re

import pytest
from data_files import problem

from relc.formats.tables import Options, read_life_table


def life(folder, content, censored="suspended", count=None, stress=None, **options):
    path = folder / "test.csv"
    path.write_text(content, encoding="utf-8")
    return read_life_table(path, "hours", censored, count, stress, Options(**options))


@pytest.mark.parametrize(
    ("failed", "running"),
    [
        ("0", "1"),
        ("0.0", "1.0"),
        ("FALSE", "TRUE"),
        ("no", "Yes"),
        ("F", "S"),
        ("F", "T"),
        ("failed", "Suspended"),
    ],
)
def test_spellings_of_the_outcome(tmp_path, failed, running):
    read = life(tmp_path, f"unit,hours,suspended\n#1,54,{failed}\n#2,500,{running}\n")
    assert (read.times.tolist(), read.censored.tolist()) == ([54, 500], [False, True])
    assert (read.counts.tolist(), read.stress, read.unit, read.warnings) == ([1, 1], None, "h", ())


def test_counts_and_stresses(tmp_path):
    content = "hours;n;Oven (°C)\n54,5;2;85\n60;0;85\n500;10;125\n"
    read = life(tmp_path, content, None, "n", "oven")
    assert (read.times.tolist(), read.counts.tolist()) == ([54.5, 500], [2, 10])
    assert (read.stress.tolist(), read.stress_unit, read.censored.any()) == ([85, 125], "degC", False)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("b,0,0,1", "data-value: .*above zero"),
        ("b,,0,1", "data-gap: .*`hours` is empty"),
        ("b,,F,", "data-gap: .*`hours` is empty"),
        ("b,>500,1,1", "data-value: .*not a number"),
        ("b,5,2,1", "data-value: .*not 0 or 1"),
        ("b,5,,1", "data-value: .*`suspended` is empty"),
        ("b,5,maybe,1", "data-value: .*neither failed nor suspended"),
        ("b,5,1,1.5", "data-value: .*whole number"),
        ("b,5,1,-1", "data-value: .*whole number"),
    ],
)
def test_a_wrong_row(tmp_path, row, expected):
    found = problem(life, tmp_path, f"id,hours,suspended,n\na,54,0,1\n{row}\n", count="n")
    assert re.match(expected, found)
    assert "test.csv line 3" in found


def test_a_column_that_marks_failures_is_not_read_backwards(tmp_path):
    assert problem(life, tmp_path, "hours,failed\n54,1\n500,0\n", "failed").startswith("data-ambiguous")
    assert "still working" in life(tmp_path, "hours,status\n54,1\n500,0\n", "status").warnings[0]
    assert life(tmp_path, "hours,failed\n54,F\n500,S\n", "failed").censored.tolist() == [False, True]


def test_lives_are_never_filled_in(tmp_path):
    assert "can't be filled" in problem(life, tmp_path, "hours\n1\n", None, gaps="hold")
