"""The Aralia fault trees, beside SCRAM."""

import json
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measuring import HERE, RELC, Measured, Row, agree, inside, process, run_file

ARALIA = HERE.parent.parent / "shared/data/open-psa/aralia"
UNSOLVED, LARGEST = "nus9601", "das9701"


def scram(tree: Path) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        whole = process(["scram", "--bdd", "--probability", "true", "--limit-order", "1", tree, "-o", report])
        return whole._replace(
            answer=float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', report.read_text())[0])
        )


def read_compile_evaluate(trees: list[str]) -> tuple[float, list[float]]:
    import relc.api

    start = time.perf_counter()
    answers = [relc.load(tree).outputs()["probability"] for tree in trees]
    return time.perf_counter() - start, answers


def rows(aralia: Path) -> Iterator[Row]:
    peers = {tree: scram(tree) for tree in sorted(aralia.glob("*.xml")) if tree.stem != UNSOLVED}
    for left_out, most in (("", 0.6), (LARGEST, None)):
        chosen = {tree: peer for tree, peer in peers.items() if tree.stem != left_out}
        ours = inside(read_compile_evaluate, list(map(str, chosen)))
        agree("Aralia", ours.answer, [peer.answer for peer in chosen.values()], 1e-5)
        total = Measured(
            sum(peer.seconds for peer in chosen.values()), max(peer.megabytes for peer in chosen.values()), None
        )
        work = f"{len(chosen)} Aralia trees{f', without {left_out}' if left_out else ''}, inside our process"
        yield Row(work, ours, "SCRAM", total, most)
    largest = aralia / f"{LARGEST}.xml"
    ours = run_file(largest)
    agree(LARGEST, ours.answer["probability"], peers[largest].answer, 1e-5)
    yield Row(f"{LARGEST}, whole process", ours, "SCRAM", peers[largest], 0.5)
    bounds = process([*RELC, "bounds", aralia / f"{UNSOLVED}.xml", "--json"])
    (found,) = json.loads(bounds.answer)["systems"].values()
    yield Row(f"{UNSOLVED}, bounds: {found['lower']:.4g} to {found['upper']:.4g}", bounds, most=60)
