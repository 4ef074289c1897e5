"""std.mil217f against the handbook's worked examples, its printed tables and its equations."""

from math import exp

import pytest
from library_models import part, printed
from pytest import approx

from relc.driver import Compilation, Options

ENVIRONMENTS = ["GB", "GF", "GM", "NS", "NU", "AIC", "AIF", "AUC", "AUF", "ARW", "SF", "MF", "ML", "CL"]
IC = {"package": "non-hermetic", "pins": 8, "in_production": "5 yr", "quality": "commercial"}
USUAL = {
    "capacitor": {"style": "CE", "capacitance": "200 uF", "voltage_stress": 0.7, "quality": "commercial"},
    "resistor": {"style": "RM", "dissipation": "0.125 W", "rated_power": "0.25 W", "quality": "commercial"},
    "diode": {"style": "fast recovery", "voltage_stress": 0.7, "contact": "bonded", "quality": "plastic"},
    "bipolar_transistor": {"application": "linear", "rated_power": "0.35 W", "voltage_stress": 0.5, "quality": "JAN"},
    "fet": {"style": "MOSFET", "application": "power", "rated_power": "100 W", "quality": "plastic"},
    "thyristor": {"rated_current": "4 A", "voltage_stress": 0.6, "quality": "plastic"},
    "optoelectronic": {"style": "LED", "quality": "plastic"},
    "transformer": {"style": "high power", "quality": "lower"},
    "inductor": {"style": "fixed", "quality": "lower"},
    "digital_ic": {"style": "CMOS", "gates": 250, **IC},
    "linear_ic": {"transistors": 200, **IC},
    "microprocessor": {"style": "MOS", "bits": 8, **IC},
    "fuse": {"temperature": None},
    "connection": {"style": "crimp", "temperature": None},
}
TEXTS = {"style", "quality", "environment", "contact", "application", "package"}


def call(family, **changes):
    arguments = {"temperature": "50 degC", "environment": "GF"} | USUAL[family] | changes
    spelt = [f'{k} = "{v}"' if k in TEXTS else f"{k} = {v}" for k, v in arguments.items() if v is not None]
    return f"{family}({', '.join(spelt)})"


def heat(slope, celsius=50):
    return exp(-slope * (1 / (celsius + 273) - 1 / 298))


def activated(energy, celsius=50):
    return heat(energy / 8.617e-5, celsius)


def by_style(table):
    return {style: row for styles, row in table.items() for style in styles.split()}


PAPER = call(
    "capacitor",
    style="CQ",
    capacitance="0.015 uF",
    voltage_stress="mil217f.voltage_stress(200 V, 50 V, 400 V)",
    quality="non-established",
)
SCREENED = {"package": "glass-sealed DIP", "pins": 24, "environment": "AIC", "quality": "custom"}
CMOS = call("digital_ic", **SCREENED, screening_points="87 / 1.1")  # which makes pi_Q the printed 3.1
SIDES = [
    call("bipolar_transistor", temperature="62 degC", environment="NS"),
    call("bipolar_transistor", temperature="59 degC", environment="NS", voltage_stress=0.3),
]


@pytest.mark.parametrize(
    ("text", "figure"),
    [
        (call("capacitor"), "0.368517"),
        (PAPER, "0.0465636"),
        (SIDES[0], "0.00754616"),
        (SIDES[1], "0.00383441"),
        (CMOS, "0.153257"),
        (call("resistor", temperature="70 degC"), "0.121811"),
        (call("diode", temperature="100 degC"), "4.06016"),
        (call("fet", temperature="100 degC"), "16.8891"),
        (call("thyristor", temperature="100 degC"), "0.557328"),
        (call("optoelectronic", temperature="85 degC"), "0.0176729"),
        (call("transformer", temperature="90 degC"), "1.89931"),
        (call("inductor", temperature="90 degC"), "0.00116285"),
        (call("linear_ic", temperature="85 degC"), "1.45949"),
    ],
)
def test_check_values(library, text, figure):
    assert library.rates([text]) == [printed(figure)]


def test_printed_examples_agree_within_the_tables_rounding(library):
    aluminium, paper, cmos, *sides = library.rates([call("capacitor"), PAPER, CMOS, *SIDES])
    assert [aluminium, paper, cmos, sum(sides)] == approx([0.378624, 0.049, 0.15, 0.011], rel=0.06)
    assert sum(sides) == printed("0.0113806")
    assert library.value("mil217f.voltage_stress(200 V, 50 V, 400 V)") == printed("0.676777")


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        (call("capacitor"), {"pi_T": "2.87184", "pi_C": "3.38249", "pi_V": "3.16139"}),
        (PAPER, {"pi_T": "1.57164", "pi_C": "0.685249", "pi_V": "2.82587"}),
        (CMOS, {"pi_T": "0.287184", "C1": "0.020e-6", "C2": "0.0109235e-6"}),
    ],
)
def test_factors_go_by_the_handbooks_names(library, text, factors):
    library.rates([text])
    values = Compilation.of([library.path], Options()).model.values
    found = {value.name.rpartition(".")[2]: value.term.nominal for value in values}
    assert {name: found[name] for name in factors} == {name: printed(figure) for name, figure in factors.items()}


DISCRETE = [1, 6, 9, 9, 19, 13, 29, 20, 43, 24, 0.5, 14, 32, 320]
WINDING = [1, 6, 12, 5, 16, 6, 8, 7, 9, 24, 0.5, 13, 34, 610]
PI_E = {
    "capacitor": [1, 10, 20, 7, 15, 12, 15, 25, 30, 40, 0.5, 20, 50, 570],
    "resistor": [1, 4, 16, 12, 42, 18, 23, 31, 43, 63, 0.5, 37, 87, 1728],
    "diode": DISCRETE,
    "bipolar_transistor": DISCRETE,
    "fet": DISCRETE,
    "thyristor": DISCRETE,
    "optoelectronic": [1, 2, 8, 5, 12, 4, 6, 6, 8, 17, 0.5, 9, 24, 450],
    "transformer": WINDING,
    "inductor": WINDING,
    "fuse": [1, 2, 8, 5, 11, 9, 12, 15, 18, 16, 0.9, 10, 21, 230],
    "connection": [1, 2, 7, 4, 11, 4, 6, 6, 8, 16, 0.5, 9, 24, 420],
}


@pytest.mark.parametrize("family", PI_E)
def test_all_environments(library, family):
    rates = library.rates(call(family, environment=each) for each in ENVIRONMENTS)
    assert [rate / rates[0] for rate in rates] == approx(PI_E[family])


@pytest.mark.parametrize(
    ("family", "c1", "energy"), [("digital_ic", 0.02, 0.35), ("linear_ic", 0.02, 0.65), ("microprocessor", 0.14, 0.35)]
)
def test_an_ics_environment_acts_on_its_package_only(library, family, c1, energy):
    factors = [0.5, 2, 4, 4, 6, 4, 5, 5, 8, 8, 0.5, 5, 12, 220]
    expected = [(c1 * 0.1 * activated(energy) + 3.6e-4 * 8**1.08 * factor) * 10 for factor in factors]
    assert library.rates(call(family, environment=each) for each in ENVIRONMENTS) == approx(expected)


def test_capacitor_styles(library):
    table = by_style(
        {
            "CP CA CZ CZR CH": (0.00037, 0.15, 0.09, 0.6, 5),
            "CQ CQR CHR CFR CRH": (0.00051, 0.15, 0.09, 0.6, 5),
            "CM CMR CB CY CYR": (0.00076, 0.35, 0.09, 0.6, 10),
            "CK CKR CC CCR": (0.00099, 0.35, 0.09, 0.6, 3),
            "CDR": (0.0020, 0.35, 0.09, 0.6, 3),
            "CSR CL CLR CRL": (0.00040, 0.15, 0.23, 0.6, 17),
            "CWR": (0.00005, 0.15, 0.23, 0.6, 17),
            "CU CUR CE": (0.00012, 0.35, 0.23, 0.6, 5),
            "CV": (0.0079, 0.15, 0.09, 0.5, 3),
            "PC": (0.0060, 0.35, 0.09, 0.5, 3),
            "CT": (0.0000072, 0.35, 0.09, 0.5, 3),
            "CG": (0.0060, 0.15, 0.09, 0.5, 3),
        }
    )
    resistance = {"CSR": "0.7 ohm/V", "CWR": "0.7 ohm/V"}
    rates = library.rates(call("capacitor", style=style, series_resistance=resistance.get(style)) for style in table)
    assert rates == approx([b * activated(e) * 200**c * (1 + (0.7 / s) ** n) * 100 for b, e, c, s, n in table.values()])


@pytest.mark.parametrize(
    ("style", "row", "at_one"),
    [
        ("CE", [1.4, 2.0, 3.2, 5.2, 8.6, 14], 1 + 0.6**-5),
        ("CM", [1.2, 2.0, 5.7, 19, 59, 166], 1 + 0.6**-10),
        ("CK", [1.6, 2.0, 2.6, 3.4, 4.4, 5.6], 1 + 0.6**-3),
        ("CL", [1.0, 2.0, 15, 130, 990, 5900], 1 + 0.6**-17),
        ("CV", [2.0, 2.7, 3.7, 5.1, 6.8, 9.0], 9),
    ],
)
def test_printed_voltage_factors(library, style, row, at_one):
    rates = library.rates(call("capacitor", style=style, voltage_stress=tenths / 10) for tenths in range(5, 11))
    assert [rate / rates[-1] * at_one for rate in rates] == approx(row, rel=0.05)


def test_resistor_styles(library):
    mild, steep = 0.71 * exp(0.55), 0.54 * exp(1.02)
    table = by_style(
        {
            "RC RCR": 0.0017 * activated(0.2) * steep,
            "RL RLR RN RNR RM RJ RJR RV": 0.0037 * activated(0.08) * mild,
            "RD": 0.0037 * mild,
            "RZ": 0.0019 * activated(0.2),
            "RB RBR RT RTR RR RP": 0.0024 * activated(0.08) * mild,
            "RW RWR RE RER": 0.0024 * activated(0.08) * steep,
            "RTH": 0.0019,
            "RA RK": 0.0024 * activated(0.2) * mild,
            "RQ RVC": 0.0037 * activated(0.2) * mild,
        }
    )
    rates = library.rates(call("resistor", style=style) for style in table)
    assert rates == approx([each * 0.125**0.39 * 40 for each in table.values()])


def test_diode_styles(library):
    stressed = {"general purpose": 0.0038, "switching": 0.001, "power rectifier": 0.003, "Schottky": 0.003}
    expected = {call("diode", style=style): base * heat(3091) * 0.7**2.43 for style, base in stressed.items()}
    expected[call("diode", style="high-voltage stack", junctions=4)] = 4 * 0.005 * heat(3091) * 0.7**2.43
    for style, base, slope in [
        ("transient suppressor", 0.0013, 3091),
        ("varistor", 0.0013, 3091),
        ("current regulator", 0.0034, 1925),
        ("voltage regulator", 0.002, 1925),
        ("voltage reference", 0.002, 1925),
    ]:
        expected[call("diode", style=style, voltage_stress=None)] = base * heat(slope)
    assert library.rates(expected) == approx([48 * each for each in expected.values()])


def test_digital_styles(library):
    table = by_style({"MOS CMOS": (0.02, 0.35), "TTL ECL": (0.005, 0.4), "F LTTL STTL": (0.005, 0.45)})
    table |= by_style({"LSTTL": (0.005, 0.5), "I2L I3L ISL": (0.005, 0.6)})
    table |= {"BiCMOS as bipolar": (0.005, 0.5), "BiCMOS as MOS": (0.02, 0.5)}
    expected = [(c1 * 0.1 * activated(energy) + 3.6e-4 * 8**1.08 * 2) * 10 for c1, energy in table.values()]
    assert library.rates(call("digital_ic", style=style) for style in table) == approx(expected)


@pytest.mark.parametrize(
    ("family", "style", "energy", "size", "c1"),
    [
        ("digital_ic", "TTL", 0.4, "gates", {100: 0.0025, 101: 0.005, 3000: 0.01, 10000: 0.02, 30000: 0.04, 6e4: 0.08}),
        ("digital_ic", "MOS", 0.35, "gates", {100: 0.01, 1000: 0.02, 1001: 0.04, 1e4: 0.08, 3e4: 0.16, 30001: 0.29}),
        ("linear_ic", None, 0.65, "transistors", {100: 0.01, 300: 0.02, 1000: 0.04, 1001: 0.06}),
        ("microprocessor", "TTL", 0.4, "bits", {8: 0.06, 16: 0.12, 32: 0.24}),
        ("microprocessor", "MOS", 0.35, "bits", {4: 0.14, 12: 0.28, 32: 0.56}),
    ],
)
def test_ic_sizes(library, family, style, energy, size, c1):
    expected = [(each * 0.1 * activated(energy) + 3.6e-4 * 8**1.08 * 2) * 10 for each in c1.values()]
    assert library.rates(call(family, style=style, **{size: number}) for number in c1) == approx(expected)


def test_ic_packages(library):
    table = {"hermetic": (2.8e-4, 1.08), "flatpack": (3e-5, 1.82), "can": (3e-5, 2.01)}
    expected = [(0.002 * activated(0.65) + a * 8**n * 2) * 10 for a, n in table.values()]
    assert library.rates(call("linear_ic", package=package) for package in table) == approx(expected)


ISOLATORS = {"photodiode": (25, 33), "phototransistor": (130, 170), "photodarlington": (130, 170)}
ISOLATORS["photoresistor"] = (64, 86)
OPTO = {"LED": 2.3, "infrared LED": 13, "phototransistor": 55, "photodiode": 40} | {
    f"{kind}{output} isolator": base
    for output, pair in ISOLATORS.items()
    for kind, base in zip(("", "dual "), pair, strict=True)
}
ESTABLISHED = {"S": 0.03, "R": 0.1, "P": 0.3, "M": 1}
UNRATED = {"non-established": 3, "commercial": 10}
RESISTANCES = {0: 3.3, 0.1: 3.3, 0.11: 2.7, 0.2: 2.7, 0.4: 2, 0.6: 1.3, 0.8: 1, 0.81: 0.66}


@pytest.mark.parametrize(
    ("family", "fixed", "argument", "factors"),
    [
        ("capacitor", {}, "quality", {"D": 0.001, "C": 0.01, "B": 0.03, "L": 1.5} | ESTABLISHED | UNRATED),
        ("capacitor", {"style": "CWR"}, "series_resistance", {f"{r} ohm/V": f for r, f in RESISTANCES.items()}),
        ("resistor", {}, "quality", ESTABLISHED | UNRATED),
        ("diode", {}, "quality", {"JANTXV": 0.7, "JANTX": 1, "JAN": 2.4, "lower": 5.5, "plastic": 8}),
        ("diode", {}, "contact", {"bonded": 1, "non-bonded": 2, "spring": 2}),
        ("diode", {}, "voltage_stress", {1: 1, 0: 0.054, 0.3: 0.054, 0.31: 0.31**2.43}),
        ("bipolar_transistor", {}, "application", {"linear": 1.5, "switching": 0.7}),
        ("bipolar_transistor", {}, "rated_power", {"1 W": 1, "50 mW": 0.43, "100 mW": 0.43}),
        ("fet", {}, "style", {"MOSFET": 0.012, "JFET": 0.0045}),
        ("fet", {}, "rated_power", {"2 W": 2, "4.9 W": 2, "5 W": 4, "50 W": 8, "249 W": 8, "250 W": 10}),
        ("fet", {"rated_power": "1 W"}, "application", {"linear": 1.5, "small-signal switching": 0.7}),
        ("thyristor", {}, "voltage_stress", {1: 1, 0.3: 0.1}),
        ("optoelectronic", {}, "style", OPTO),
        ("transformer", {}, "style", {"flyback under 20 V": 5.4, "audio": 14, "low power": 22, "high power": 49}),
        ("transformer", {}, "style", {"high power": 49, "RF": 130}),
        ("transformer", {}, "quality", {"MIL-SPEC": 1, "lower": 3}),
        ("inductor", {}, "style", {"fixed": 3, "variable": 5}),
        ("inductor", {}, "quality", ESTABLISHED | {"MIL-SPEC": 1, "lower": 3}),
        ("linear_ic", {}, "quality", {"S": 0.25, "B": 1, "B-1": 2, "commercial": 10}),
        ("linear_ic", {}, "in_production", {"9 yr": 1, "2 yr": 1, "1 yr": 0.01 * exp(5), "0.1 yr": 2, "0 yr": 2}),
        ("connection", {}, "count", {1: 1, 40: 40}),
    ],
)
def test_factors(library, family, fixed, argument, factors):
    rates = library.rates(call(family, **fixed, **{argument: key}) for key in factors)
    first = next(iter(factors.values()))
    assert [rate / rates[0] * first for rate in rates] == approx(list(factors.values()))


def test_fuses_and_connections(library):
    bases = {"reflow solder": 69e-6, "hand solder": 0.0013, "hand solder with wrap": 7e-5, "crimp": 0.00026}
    bases |= {"weld": 15e-6, "solderless wrap": 68e-7, "clip": 0.00012, "spring contact": 0.17, "terminal block": 0.062}
    rates = library.rates([call("fuse"), *(call("connection", style=style) for style in bases)])
    assert rates == approx([2 * base for base in (0.01, *bases.values())])


def test_temperatures(library):
    values = library.outputs(
        f"""output cases = [mil217f.case_temperature(e) for e in {ENVIRONMENTS}] in degC
        output junction = mil217f.junction_temperature(45 degC, 70 K/W, 0.1 W) in degC
        output area = mil217f.hot_spot(40 degC, mil217f.rise_from_area(2 W, 25.4 mm * 254 mm)) in degC
        output mass = mil217f.rise_from_mass(2 W, 907.18474 g) in K
        output input = mil217f.rise_from_input(20 W, 907.18474 g) in K""".replace("'", '"')
    )
    assert values.pop("cases") == approx([35, 45, 50, 45, 50, 60, 60, 75, 75, 60, 35, 50, 60, 45])
    assert values == approx({"junction": 52, "area": 67.5, "mass": 23 / 2**0.6766, "input": 42 / 2**0.6766})


def test_a_signal_gives_the_mean_rate(library):
    rates = library.rates([call("capacitor", temperature="signal([30, 30, 80] degC, step = 8 h)")])
    assert rates == approx([0.368517 * (2 * activated(0.35, 30) + activated(0.35, 80)) / 3 / activated(0.35)], rel=1e-5)


def test_a_list_is_not_averaged(library):
    assert library.run(part(call("capacitor", temperature="[30, 80] degC")))[0] == 2


@pytest.mark.parametrize(
    ("family", "argument", "wrong", "listed"),
    [
        ("capacitor", "style", "electrolytic", ["CE", "CDR", "CG"]),
        ("resistor", "style", "CE", ["RM", "RVC"]),
        ("diode", "style", "Zener", ["voltage regulator", "Schottky"]),
        ("diode", "quality", "commercial", ["plastic", "lower"]),
        ("transformer", "style", "flyback", ["flyback under 20 V"]),
        ("digital_ic", "style", "BiCMOS", ["BiCMOS as MOS", "BiCMOS as bipolar"]),
        ("linear_ic", "quality", "plastic", ["commercial", "custom"]),
        *((family, "environment", "ground", ENVIRONMENTS) for family in USUAL),
    ],
)
def test_a_wrong_word_lists_the_right_ones(library, family, argument, wrong, listed):
    text = part(call(family, **{argument: wrong}))
    said = library.check_diagnostic(text, "error", f"not a known {argument}", at=f'"{wrong}"')
    assert all(f'"{word}"' in " ".join(said.split()) for word in listed)


@pytest.mark.parametrize(
    ("severity", "family", "argument", "value", "words"),
    [
        *(
            ("error", family, "voltage_stress", 1.2, "overstressed part, but it is 1.2")
            for family in ("capacitor", "diode", "bipolar_transistor", "thyristor")
        ),
        ("error", "resistor", "dissipation", "0.3 W", "overstressed"),
        ("error", "capacitor", "temperature", "55 K", "was degC meant?"),
        ("error", "digital_ic", "gates", 100000, "60,000"),
        ("error", "linear_ic", "transistors", 20000, "10,000"),
        ("error", "microprocessor", "bits", 64, "32"),
        ("warning", "capacitor", "temperature", "5 degC", "20 to 150 degC"),
        ("warning", "capacitor", "capacitance", "1 F", "120,000 uF"),
        ("warning", "capacitor", "voltage_stress", 0.05, "at least 0.1"),
        ("warning", "resistor", "temperature", "160 degC", "but it is 160 degC"),
        ("warning", "resistor", "dissipation", "0.1 mW", "1 mW to 150 W"),
        ("warning", "inductor", "temperature", "200 degC", "20 to 190 degC"),
        ("warning", "fet", "temperature", "373 degC", "limits of a junction"),
    ],
)
def test_ranges_are_reported_at_the_users_argument(library, severity, family, argument, value, words):
    library.check_diagnostic(part(call(family, **{argument: value})), severity, words, at=str(value))


@pytest.mark.parametrize(
    ("severity", "text", "words"),
    [
        ("error", call("capacitor", style="CSR"), "needs `series_resistance`"),
        ("error", call("diode", voltage_stress=None), "needs a `voltage_stress`"),
        ("error", call("diode", style="high-voltage stack"), "`junctions`"),
        ("error", call("diode", junctions=4), "only for a high-voltage stack"),
        ("error", call("fet", rated_power="1 W"), "2 W or more"),
        ("error", call("fet", application="small-signal switching"), '"power"'),
        ("error", call("linear_ic", quality="custom"), "needs its `screening_points`"),
        ("error", call("linear_ic", screening_points=50), "only for"),
        ("warning", call("capacitor", series_resistance="1 ohm/V"), "only for styles CSR and CWR"),
        ("warning", call("diode", style="voltage regulator"), "doesn't count"),
        ("warning", call("fet", application="linear"), "power FET"),
    ],
)
def test_arguments_that_go_with_a_style(library, severity, text, words):
    library.check_diagnostic(part(text), severity, words)


def test_overstress_is_refused_when_a_parameter_is_set(library):
    code, _, said = library.run("param s = 0.5\n" + part(call("capacitor", voltage_stress="s")), "--set", "s=1.1")
    assert code == 2
    assert "overstressed part, but it is 1.1" in said
