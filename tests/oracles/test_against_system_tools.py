"""Seeded models against pyAgrum (nodes), RePyability (standby, repair) and SCRAM (common cause)."""

import random
import subprocess
from itertools import product
from xml.etree import ElementTree

import needs
import numpy as np
import pytest
from oracle_runs import Near, assert_answers, hours, seeds


def random_shares(rng, count):
    cuts = sorted(rng.sample(range(1, 1000), count - 1))
    return (np.diff([0, *cuts, 1000]) / 1000).tolist()


@pytest.mark.parametrize("seed", seeds(12))
def test_bayesian_networks_against_pyagrum(seed):
    gum, rng = needs.package("pyagrum"), random.Random(seed)
    net, sizes, lines = gum.BayesNet(), {}, []
    for index in range(rng.randint(6, 14)):
        name, size = f"N{index}", rng.choice([2, 2, 3, 4])
        parents = rng.sample(sorted(sizes), rng.randint(1, 3)) if index > 2 else []
        net.add(gum.RangeVariable(name, "", 0, size - 1))
        for parent in parents:
            net.addArc(parent, name)
        rows = []
        for states in product(*(range(sizes[parent]) for parent in parents)):
            shares = random_shares(rng, size)
            net.cpt(name)[dict(zip(parents, states, strict=True))] = shares
            rows.append((", ".join(map(str, states)), shares[1] if size == 2 else dict(enumerate(shares))))
        if parents:
            lines.append(f"node {name} given {', '.join(parents)} {{ {'; '.join(f'{a}: {b}' for a, b in rows)} }}")
        else:
            lines.append(f"component {name} {{ {'reliability =' if size == 2 else 'performance ~'} {rows[0][1]} }}")
        sizes[name] = size
    evidence = {name: rng.randrange(sizes[name]) for name in rng.sample(sorted(sizes), rng.randint(1, 3))}
    inference = gum.LazyPropagation(net)
    inference.setEvidence(evidence)
    inference.makeInference()
    given = ", ".join(f"{name} == {state}" for name, state in evidence.items())
    expected = {
        f"probability({name} == {state}, given = [{given}])": chance
        for name in sizes
        for state, chance in enumerate(inference.posterior(name).tolist())
    }
    assert_answers("\n".join(lines), expected)


@pytest.mark.parametrize("seed", seeds(10))
def test_standby_against_repyability(seed):
    peer, surpyval, rng = needs.package("repyability"), needs.package("surpyval"), random.Random(seed)
    lines, lives = [], []
    for index in range(rng.randint(2, 4)):
        scale, shape = rng.randint(300, 1500), rng.choice([1.0, 1.5, 3.0])
        choices = [
            (f"rate = 1 / ({scale} h)", surpyval.Exponential, [1 / scale]),
            (f"life ~ weibull({shape}, {scale} h)", surpyval.Weibull, [scale, shape]),
            (f"life ~ lognormal({scale} h, 0.5)", surpyval.LogNormal, [np.log(scale), 0.5]),
            (f"life ~ gamma({shape}, {scale} h)", surpyval.Gamma, [shape, 1 / scale]),
        ]
        body, family, parameters = rng.choice(choices) if seed % 3 else choices[0]
        lines.append(f"component U{index} {{ {body} }}")
        lives.append(family.from_params(parameters))
    switch, dormancy = rng.choice([(1, 0), (0.9, 0), (1, 0.3), (1, 1)])
    block = peer.StandbyModel(lives, switching_probability=switch, dormancy_factor=dormancy)
    units, times = ", ".join(f"U{index}" for index in range(len(lives))), np.array([200.0, 1000, 2500, 6000])
    lines.append(f"system s = standby({units}, switch = {switch}, dormancy = {dormancy})")
    expected = {
        f"reliability(s, at = {hours(times)})": Near(block.sf(times), 0, 1e-4),  # the peer's grid is that coarse
        "mttf(s)": Near(block.mean(), 1e-4),
    }
    assert_answers("\n".join(lines), expected)


@pytest.mark.parametrize("seed", seeds(5))
def test_repair_against_repyability(seed):
    peer, surpyval, rng = needs.package("repyability"), needs.package("surpyval"), random.Random(seed)
    rates = {name: (rng.randint(1, 20) / 1000, rng.randint(2, 20) / 100) for name in "ABCDE"}
    text, edges = rng.choice(
        [
            ("series(A, parallel(B, C), parallel(D, E))", "sA AB AC BD BE CD CE Dt Et"),
            ("parallel(series(A, B), series(C, parallel(D, E)))", "sA AB Bt sC CD CE Dt Et"),
            (
                "parallel(series(A, C), series(B, D), series(parallel(A, B), E, parallel(C, D)))",
                "sA sB AC BD AE BE EC ED Ct Dt",
            ),
        ]
    )
    law = surpyval.Exponential.from_params
    diagram = peer.RepairableRBD(
        [tuple(edge) for edge in edges.split()],
        {name: {"reliability": law([rate]), "repairability": law([repair])} for name, (rate, repair) in rates.items()},
    )
    lines = [f"component {name} {{ rate = {a} per h; repair = {b} per h }}" for name, (a, b) in rates.items()]
    times = [2.0, 15.0, 80.0]
    expected = {
        "availability(s)": diagram.mean_availability(),
        "unavailability(s)": diagram.mean_unavailability(),
        "failure_frequency(s)": diagram.system_failure_frequency(),
        "mean_downtime(s)": diagram.mean_down_time(),
        f"availability(s, at = {hours(times)})": Near(diagram.point_availability(times), 1e-6),
        "mean_unavailability(s, 50 h)": Near(diagram.mission_unavailability(50.0), 1e-4),
    }
    assert_answers("\n".join([*lines, f"system s = {text}"]), expected)


def cause_group(rng, size):
    """The .rel model, its Open-PSA name, and its factors by level."""
    family = rng.choice(["beta_factor", "mgl", "alpha_factor"])
    factors = {
        "beta_factor": {size: rng.randint(1, 30) / 100},
        "mgl": {level: rng.randint(5, 60) / 100 for level in range(2, size + 1)},
        "alpha_factor": dict(enumerate(sorted(random_shares(rng, size), reverse=True), 1)),
    }[family]
    name = "MGL" if family == "mgl" else family.replace("_", "-")
    return f"{family}({', '.join(map(str, factors.values()))})", name, factors


@pytest.mark.parametrize("seed", seeds(12))
def test_common_cause_against_scram(seed, tmp_path):
    scram, rng = needs.program("scram"), random.Random(seed)
    lines, groups, names = [], [], []
    for group in "GH":
        members, q = [f"{group}{index}" for index in range(rng.randint(2, 4))], rng.randint(1, 200) / 1000
        model, model_name, factors = cause_group(rng, len(members))
        names += members
        lines.append(f"component {', '.join(members)} {{ unreliability = {q} }}")
        lines.append(f"common_cause {group} = {model} of {', '.join(members)}")
        groups.append(
            f'<define-CCF-group name="{group}" model="{model_name}"><members>{events(members)}</members>'
            f'<distribution><float value="{q}"/></distribution><factors>'
            + "".join(f'<factor level="{level}"><float value="{x}"/></factor>' for level, x in factors.items())
            + "</factors></define-CCF-group>"
        )
    both, voters = rng.sample(names, 2), rng.sample(names, 4)
    k = rng.randint(2, 3)
    lines.append(f"fault top = ({' and '.join(both)}) or atleast({k}, {', '.join(voters)})")
    (path := tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="tree">'
        '<define-gate name="top"><or><gate name="both"/><gate name="vote"/></or></define-gate>'
        f'<define-gate name="both"><and>{events(both)}</and></define-gate>'
        f'<define-gate name="vote"><atleast min="{k}">{events(voters)}</atleast></define-gate>'
        f"</define-fault-tree>{''.join(groups)}</opsa-mef>"
    )
    command = [scram, "--bdd", "--probability", "true", "--ccf", "true", path]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    found = report.find(".//sum-of-products").attrib
    expected = {
        "unreliability(top)": Near(float(found["probability"]), 1e-5),
        "cut_set_count(top)": int(found["products"]),
    }
    assert_answers("\n".join(lines), expected)


def events(names):
    return "".join(f'<basic-event name="{name}"/>' for name in names)
