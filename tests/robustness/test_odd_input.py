import random

import pytest
from harness import relc, saved
from mutants import SEEDS, mutant

CLEAN = """model "Größe"  # 25 °C
component Kühler { rate = 1e-3 per h * (60 °C - 50 °C) / 10 K * 200 µF / 0.2 mF }
output r = ln(reliability(Kühler, at = 1000 h))
"""


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.replace(" ", "\t").encode(),
        CLEAN.replace("µ", "μ").encode(),
        CLEAN.replace("ü", "u\u0308", 1).encode(),
        CLEAN.rstrip().encode(),
    ],
    ids=lambda data: data[:24].hex(),
)
def test_a_model_as_people_save_it(data, tmp_path):
    (tmp_path / "model.rel").write_bytes(data)
    assert relc("run", tmp_path / "model.rel", "--json").json["outputs"]["r"]["value"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("let x = 2 × 3", "MULTIPLICATION SIGN"),
        ("let x = 1e−3", "MINUS SIGN"),
        ("let x = −3", "MINUS SIGN"),
        ("model “a”", "QUOTATION MARK"),
        ("let x\u200b = 1", "ZERO WIDTH SPACE"),
        ("let x = 5 ℃", "CELSIUS"),
    ],
)
def test_a_pasted_character_is_named(line, name, tmp_path):
    finished = relc("run", saved(tmp_path, line))
    assert (finished.code, name in finished.err) == (2, True)


@pytest.mark.parametrize("text", SEEDS, ids=range(len(SEEDS)))
def test_the_seeds_are_sound(text, tmp_path):
    assert relc("run", saved(tmp_path, text)).code == 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("first", range(0, 600, 100))
def test_a_nearly_right_model_gives_a_result_or_a_diagnostic(first, tmp_path):
    for seed in range(first, first + 100):
        finished = relc("run", saved(tmp_path, mutant(seed)), "--json")
        assert ": error: " in finished.err if finished.code == 2 else "outputs" in finished.json, seed


def test_scrambled_text_gives_a_diagnostic(tmp_path):
    for seed in range(300):
        chance = random.Random(seed)
        letters = list(chance.choice(SEEDS))
        for _ in range(chance.randint(3, 20)):
            letters[chance.randrange(len(letters))] = chance.choice('(){}[]"#;\n\\,:.=~ \x00é')
        finished = relc("check", saved(tmp_path, "".join(letters)))
        assert ": error: " in finished.err if finished.code else "no errors" in finished.out, seed


def test_colour_codes_are_not_taken_for_brackets(tmp_path):
    finished = relc("run", saved(tmp_path, "\x1b[1;31mcomponent A\x1b[0m { rate = 1 FIT }\n"))
    assert finished.err.count("error:") == 1
    assert ":1:1: error: this is a terminal's colour code" in finished.err
