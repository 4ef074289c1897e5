import hashlib
import random
import re

import pytest
from data_files import problem, series

from relc.diagnostics import ModelError

SAME = {
    "commas": "n,T\n1,20.5\n2,-3\n3,1200.25\n",
    "semicolons": "n;T\n1;20,5\n2;-3\n3;1.200,25\n",
    "tabs": "n\tT\r\n1\t20,5\r\n2\t-3\r\n3\t1 200,25",
    "bars": "n | T\n1 | 20.5\n2 | −3\n3 | 1'200.25\n",
    "spaces": "# n T\n 1   20.5\n 2   -3\n 3 1200.25\n",
    "aligned": "row number   T\n1    20.5\n2    -3\n3    1200.25\n",
    "declared": "sep=;\nn;T\n1;20,5\n2;-3\n3;1200,25\n",
    "quoted": '"n","T"\n"1","20,5"\n"2","-3"\n"3","1200,25"\n',
    "grouped": 'n,T\n1,20.5\n2,-3\n3,"1,200.25"\n',
    "exponents": "n,T\n1,2.05E+01\n2,-3e0\n3,120025e-2\n",
    "one column": "T\n20.5\n-3\n1200.25\n\n\n",
    "one column of decimal commas": "T\n20,5\n-3\n1200,25\n",
    "unit after a comma": "T, °C\n20,5\n-3,0\n1200,25\n",
    "loose name": "n, t \n1, 20.5\n2, -3\n3, 1200.25\n",
    "titles": "Rig 3, 2024\nChannel,T\nGain,2\n\nn,T\n1,20.5\n2,-3\n3,1200.25\n",
    "long title": "Station 12, 45.1, 7.3, 250, 2024, 1000000\nn;T\n1;20,5\n2;-3\n3;1200,25\n",
    "units row": "n,T\n-,°C\n1,20.5\n2,-3\n3,1200.25\n",
    "comments": "n,T\n1,20.5\n# door opened\n2,-3\n3,1200.25\n# end\n",
    "footer": "n,T\n1,20.5\n2,-3\n3,1200.25\n,\n\nExported by Logger 2.1\n",
    "trailing separators": "n,T\n1,20.5,\n2,-3,\n3,1200.25,\n",
    "notes": 'T,note\n20.5,"two\nlines, really"\n-3,5" pipe\n1200.25\n',
    "empty first column": ",n,T\n,1,20.5\n,2,-3\n,3,1200.25\n",
    "utf-16": "n\tT\n1\t20.5\n2\t-3\n3\t1200.25\n".encode("utf-16"),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_numbers_however_they_are_saved(tmp_path, name):
    read = series(tmp_path, SAME[name])
    assert (read.values.tolist(), read.warnings) == ([20.5, -3, 1200.25], ())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "hour,T\n0,20\n1,\n2,22\n",
            r"data-gap: log.csv line 3: column `T` is empty.*`gaps = \"interpolate\"`",
        ),
        ("T\n20\n\n22\n", "data-gap: log.csv line 3"),
        ("T\nNaN\n21\n22\n", "data-gap: log.csv line 2"),
        ("n,T\n1,20\n2,21\n3,#N/A\n", "data-gap: log.csv line 4"),
        ("n,T\n1,20\n2,-9999\n3,22\n", r"data-gap: log.csv line 3.*`missing = \[-9999\]"),
        ("n,T\n1,20\n2,warm\n3,22\n", "data-value: log.csv line 3: column `T` has `warm`"),
        ("n,T\nERR,ERR\n2,21\n3,22\n", "data-layout: log.csv line 2"),
        ("n,T\n1,20\n2,1e999\n", "data-value: log.csv line 3"),
        ("n,T\n1,20\n2,inf\n", "data-value: log.csv line 3"),
        ("n,T\n1,20 °C\n2,70 °F\n", "data-value: log.csv line 3.*in degC"),
        ("n;T\n1;20,5\n2;21.5\n3;22,5\n", "data-value: log.csv line 3"),
        ("n;T\n1;1,234\n2;2,345\n", 'data-ambiguous: log.csv line 2.*`decimal = ","`'),
        ("n;T\n1;1.234\n2;2.345\n", "data-ambiguous: log.csv line 2"),
        ("T\n987\n1.234\n", "data-ambiguous: log.csv line 3"),
        ("T,n,T\n1,2,3\n", "data-ambiguous: log.csv line 1.*columns 1 and 3.*`column = 1`"),
        ("Zeit,Temp\n1,2\n", "data-column: .*`Zeit` and `Temp`"),
        ("1.5,2\n3,4\n", "data-column: .*no header"),
        ("n,T\n1,20,5\n2,21,5\n", "data-layout: log.csv line 2: the row has 3 cells"),
        ("n,T,p\n1,20,5\n2,21,5\n3,2", "data-layout: log.csv line 4.*cut off"),
        ("n,T,p\n1,20,5\n2,5\n3,22,5\n", "data-layout: log.csv line 3"),
        ("a,b,T,p\n1,20,5\n2,21,5\n", "data-layout: log.csv line 1: the header has 4 names"),
        ("n,T\n1,20\nTotal,20\n2,21\n3,22\n", "data-layout: log.csv line 3"),
        ("n,T\n1,20\nn,T\n2,21\n3,22\n", "data-layout: log.csv line 3: the header comes again"),
        ("n,T\n1,20\n2,21\n,41\n", "data-layout: log.csv line 4.*total"),
        ('T,note\n20,"\n21,a\n22,"\n23,b\n', "data-layout: log.csv line 2.*quotation"),
        ("n,T\n1,20\n2,21\n\nk,T,p\n1,5,1\n2,6,1\n3,7,1\n", "data-ambiguous: log.csv line 1.*later one"),
        ("site,T\na,20\nTotal,20\nb,21\nc,22\n", "data-layout: log.csv line 3"),
        ("n,T\n", "data-layout: .*no rows"),
        ("", "data-layout: log.csv is empty"),
        ("T," * 20_000, "limit: .*columns"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals_name_the_line_and_the_cause(tmp_path, content, expected):
    assert re.match(expected, problem(series, tmp_path, content))


@pytest.mark.parametrize(
    ("content", "values", "warning"),
    [
        ("n,T\n1,20\n2,22.6\nMean,21.3\n", [20, 22.6], "line 4: `Mean 21.3` is taken as a footer"),
        ("site,T\na,20\nb,22\nTotal,42\n", [20, 22], "line 4"),
        ("T\n20\n22\nERR\n", [20, 22], "line 4"),
        ("T\n1\n2\n3\n4\n10\n", [1, 2, 3, 4, 10], "line 6: the last value is the sum"),
        ("n,T\n1,20\n,\n2,22\n", [20, 22], "line 3: 1 empty row"),
        ("T\n20.15\n21.25\n22.35\n2", [20.15, 21.25, 22.35, 2], "cut off"),
        ("T\n20.125\n21.250\n", [20.125, 21.25], "decimal point"),
    ],
)
def test_what_is_left_out_or_assumed_is_reported(tmp_path, content, values, warning):
    read = series(tmp_path, content)
    assert read.values.tolist() == values
    assert [warning in text for text in read.warnings] == [True]


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("n;T\n1;1,234\n", {"decimal": ","}, [1.234]),
        ("n;T\n1;1,234\n", {"decimal": "."}, [1234]),
        ("n;T\n1;0,234\n2;1,234\n", {}, [0.234, 1.234]),
        ("p;T\n1,5;1.234\n", {}, [1234]),
        ("n,T\n1,1.234\n2,5\n", {}, [1.234, 5]),
        ("n,T\n1,998\n2,999\n", {}, [998, 999]),
        ("n,T\n1,1\n2,-999\n", {"missing": (-1e30,)}, [1, -999]),
        ("n:T\n1:20\n", {"separator": ":"}, [20]),
        ("1,20.5\n2,21\n", {"column": 2}, [20.5, 21]),
        ("Rig 3\nn,T\n-,K\n1,20\n2,21\n", {"column": 2}, [20, 21]),
        ("20,5\n21,5\n", {"column": 1, "decimal": ","}, [20.5, 21.5]),
        ("20,5\n21,5\n", {"column": 1, "separator": ","}, [20, 21]),
        ("1,\n2,4\n3,5\n", {"column": 2, "gaps": "hold"}, [4, 4, 5]),
        ("n;Темп\n1;20\n".encode("cp1251"), {"column": "темп", "encoding": "cp1251"}, [20]),
    ],
)
def test_what_settles_a_doubt(tmp_path, content, options, values):
    assert series(tmp_path, content, **options).values.tolist() == values


def test_two_columns_or_a_decimal_comma(tmp_path):
    assert problem(series, tmp_path, "20,5\n21,5\n", 1).startswith("data-ambiguous")


@pytest.mark.parametrize("option", ["decimal", "dates", "gaps", "separator"])
def test_an_option_must_be_one_of_its_choices(tmp_path, option):
    assert f"`{option}` can't be" in problem(series, tmp_path, "T\n1\n", **{option: "other"})


@pytest.mark.parametrize(("how", "values"), [("hold", [10, 10, 10, 10, 40]), ("interpolate", [10, 10, 20, 30, 40])])
def test_filling_gaps(tmp_path, how, values):
    read = series(tmp_path, "n,T\n1,NA\n2,10\n3,\n4,-1\n5,40\n", gaps=how, missing=(-1,))
    assert read.values.tolist() == values
    assert "line 2: filled 3 of 5 samples" in read.warnings[0]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Temperatur °C", "degC"),
        ("Temp (F)", "degF"),
        ("T [K]", "K"),
        ("RH %", "%"),
        ("GHI (W/m²)", "W/m^2"),
        ("temp_degC", "degC"),
        ("Charge (C)", None),
        ("Phase A", None),
        ("T min", None),
        ("G(h)", None),
    ],
)
def test_a_unit_is_reported_only_if_unmistakable(tmp_path, name, unit):
    assert series(tmp_path, f"n,{name}\n1,2\n", name).unit == unit


def test_the_digest_is_of_the_bytes(tmp_path):
    assert series(tmp_path, "T\r\n1\r\n").digest == hashlib.sha256(b"T\r\n1\r\n").hexdigest()


def test_every_number_is_rounded_as_python_rounds_it(tmp_path):
    draw = random.Random(1)
    forms = ("{:.2f}", "{!r}", "{:.5e}", "{:.9f}", "{:.70f}")
    cells = [draw.choice(forms).format(draw.gauss(0, 10 ** draw.randint(-5, 6))) for _ in range(70_000)]
    read = series(tmp_path, "T\n" + "\n".join(cells) + "\n", missing=(1e99,))
    assert read.values.tolist() == [float(cell) for cell in cells]


def test_damaged_files_are_read_or_refused(tmp_path):
    draw = random.Random(2)
    samples = [text for text in SAME.values() if isinstance(text, str)]
    for _ in range(300):
        text = list(draw.choice(samples))
        for _ in range(3):
            text[draw.randrange(len(text))] = draw.choice(["", *'",;\n\t #-.0T'])
        try:
            assert len(series(tmp_path, "".join(text), draw.choice(["T", 1, 2])).values) > 0
        except ModelError as error:
            assert "log.csv" in error.diagnostics[0].message
