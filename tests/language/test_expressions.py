from math import exp

import pytest
from harness import compiled, errors, saved, value, values, warnings

import relc


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("1 - 2 - 3", -4),
        ("8 / 2 / 2", 2),
        ("1 + 2 * 3", 7),
        ("not 1 > 2 and 2 > 1", True),
        ("true or true xor true", False),
        ("1 < 2 < 2", False),
        ("0.1 + 0.2 == 0.3", True),
        ("if 1 > 2 then 1 else if 2 > 1 then 2 else 3", 2),
        ("sum(1..1 + 3)", 10),
        ("[1, 2,] * 2 + [10, 20]", [12, 24]),
        ("[i * j for i in 1..2 for j in [10, 20] if j > 10]", [20, 40]),
        ("{ 1: 5, 2: 6 }[2]", 6),
        ("[1..3] min", [1 / 60, 2 / 60, 0.05]),
        ("floor(0.3 h / 0.1 h)", 3),
        ("mod(-1, 3)", 2),
        ("round(2.5)", 3),
        ("70_000 + .5", 70000.5),
        ("mean(1, 2, [3, 6])", 3),
        ("interpolate(1.5 h, [1, 2, 4] h, [10, 20, 0])", 15),
        ("sqrt(4 W * 9 ohm) / 1 V", 6),
        ("1 h*exp(0) / 1 h", 1),
        ("2 W/(m*K) * 1 m * 1 K", 2),
        ("1 kWh", 3.6e6),
        ("1e-6/min", 6e-5),
        ("5 V per A / 1 ohm", 5),
        ("max(0, -1 MW)", 0),
    ],
)
def test_values(expression, expected):
    assert value(expression) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-5 degC", -5),
        ("[-5, 5] degC", [-5, 5]),
        ("300 K", 26.85),
        ("60 degC - 10 K", 50),
        ("60 degC - 58 degC", 2),
        ("350 K - 300 K", 50),
        ("60 degC - 300 K", 33.15),
        ("2 degC/W * 3 W", 6),
        ("20 degC + 2 degC/W * 3 W", 26),
        ("mean(10 degC, 20 degC)", 15),
        ("212 degF", 100),
        ("2 * (30 degC - 20 degC)", 20),
        ("1 eV / k_B / 1000 * 30", 74.98554),
        ("max(rainflow(signal([10, 30] degC, step = 1 h)).range)", 20),
    ],
)
def test_temperatures_and_their_differences(expression, expected):
    assert value(expression, unit="degC") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "line",
    [
        "output x = 2^((105 degC - 60 degC) / 10 degC)",
        "output x = 30 degC - 20 degC > 5 degC",
        "fn f(swing: deltaK) = swing; output x = f(60 degC)",
        "output x = sum([10, 20] degC)",
        "output x = 60 degC - max(signal([5, 9] K, step = 1 h)) in degC",
    ],
)
def test_celsius_traps_are_refused(line):
    assert errors(line)[0].code == "celsius"


@pytest.mark.parametrize(
    ("expression", "count"),
    [
        ("0.8 * 125 degC", 1),
        ("100 ppm/K * T", 1),
        ("T / 2", 1),
        ("k_B * T", 0),
        ("T / 1 K", 0),
        ("0.05 * (T - 0 degC)", 0),
    ],
)
def test_scaling_a_celsius_temperature_gets_a_warning(expression, count):
    assert [each.code for each in warnings(f"let T = 30 degC; output x = {expression}")] == ["celsius"] * count


def test_keywords_are_names_where_the_grammar_allows():
    model = """let rate = 2; let in = 3; let phase = rate * in; let 温度 = phase; let ताप = 1; let sum = 5
    component node { state off = 0; state state = 1; off -> state: 1 per h }
    output x = 温度 + ताप + sum(sum, 1); output reliability = probability(node, at = 1 h)"""
    assert values(model) == pytest.approx({"x": 13, "reliability": 1 - exp(-1)})


def test_a_function_hides_a_built_in_one():
    assert value("exp(2)", "fn exp(x) = x + 1") == 3


def test_the_branch_not_taken_may_be_out_of_range():
    assert value("[if i > 1 then xs[i - 1] else 0 for i in 1..3]", "let xs = [5, 6]") == [0, 5, 6]


def test_the_branch_not_taken_still_needs_the_right_unit():
    assert errors("output x = if true then 1 h else 2 K")[0].code == "units"


def test_a_range_check_counts_only_in_the_branch_that_is_taken():
    model = 'param p = -1; fn root(x) { require x >= 0: "x"; return sqrt(x) }; output y = if p > 0 then root(p) else 0'
    assert values(model) == {"y": 0}
    assert values(model, settings={"p": 9}) == {"y": 3}


def test_an_optional_argument():
    setting = 'fn f(x: h = none) { require x == none or x > 0: "x"; return if x == none then 1 h else x }'
    assert value("[f(), f(2 h)]", setting) == [1, 2]


def test_a_complement_keeps_the_digits_that_were_written():
    assert value("unreliability(A)", "component A { reliability = 0.999999999999 }") == 1e-12


def test_a_nan_passes_no_requirement():
    assert (
        errors("component A { reliability = 1 }; require not unreliability(A) / unreliability(A) > 2")[0].code
        == "not-a-number"
    )


def test_a_file_imported_twice_holds_the_same_components(tmp_path):
    saved(tmp_path, "param q = 0.1; component Grid { unreliability = q }", "site.rel")
    (tmp_path / "parts").mkdir()
    saved(tmp_path / "parts", 'import "../site.rel"\nblock feed = site.Grid', "feed.rel")
    model = 'import "site.rel" as a; import "parts/feed.rel" as b; output q = unreliability(parallel(a.Grid, b.feed))'
    loaded = relc.load(saved(tmp_path, model))
    assert loaded.outputs() == {"q": 0.1}
    assert loaded.outputs(**{"a.q": 0.3}) == {"q": 0.3}


def test_files_that_import_each_other_are_refused(tmp_path):
    saved(tmp_path, 'import "model.rel" as m', "other.rel")
    with pytest.raises(relc.ModelError, match=r"model\.rel -> other\.rel -> model\.rel"):
        relc.load(saved(tmp_path, 'import "other.rel"'))


@pytest.mark.parametrize(
    ("declarations", "systems"),
    [
        ("block a = series(A, B); block b = parallel(a, B)", ["b"]),
        ("block a = series(A, B); system b = A", ["b"]),
        ("fault a = A xor B; fault b = not a and B", ["b"]),
        ("", ["A", "B"]),
        ("system a = A; cycle c { phase p for 100 % { needs B } }", ["a", "c"]),
    ],
)
def test_which_blocks_are_systems(declarations, systems):
    assert compiled("component A, B { reliability = 0.9 }\n" + declarations).model.systems == systems


def test_a_sound_model_has_no_warnings():
    assert warnings("component A, B { rate = 1 FIT }; system s = series(A, B); output m = mttf(s)") == []


def test_a_query_can_feed_a_component():
    setting = "component A[2] { rate = 1e-3 per h }; component B { rate = 1 / mttf(parallel(A)) }"
    assert value("reliability(B, at = 1500 h)", setting) == pytest.approx(exp(-1), rel=1e-8)
