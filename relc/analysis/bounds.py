"""Rigorous bounds on the chance that a block is down, for one whose exact diagram doesn't fit.

The failure is written as a union of terms, each "all of these gates have failed". Terms that fit a small diagram
are solved, and their union is the lower bound. Any other term is at most as likely as some of its gates failing,
and those allowances add up to the gap. The term with the largest allowance is split until time runs out.
Neither step needs the block to be coherent.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

from relc.analysis import asking
from relc.analysis.results import Wanted, answers
from relc.diagnostics import ModelError, refusal
from relc.driver import Compilation
from relc.ir import gates
from relc.ir.gates import Gate
from relc.ir.graphs import post_order
from relc.ir.model import NamedBlock
from relc.ir.queries import pending
from relc.ir.terms import Site, Term

_TERM_NODES, _UNION_NODES = 150_000, 1_000_000
_SMALL_SUPPORT = 40
_CLOSE_ENOUGH = 1e-4
_SHARE_FOR_SPLITTING = 0.75  # of the time; the rest is for the union


class Bounds(NamedTuple):
    lower: float
    upper: float


class _Open(NamedTuple):
    allowance: float
    failed: tuple[Gate, ...]


def bounds(
    compilation: Compilation, block: NamedBlock, at: float | None, seconds: float, nodes: int = _TERM_NODES
) -> Bounds:
    deadline = time.monotonic() + _SHARE_FOR_SPLITTING * seconds
    site = Site(block.span)
    lowered = compilation.queries.lower(asking.query("probability", gates.works(block.gate), site, at))
    ask = [term for term in pending([lowered]) if term.op == "ask"][-1]
    search = _Search(compilation, site, ask.args[0], compilation.planner.circuits.optimised(ask.attr.gate), nodes)
    diagrams = compilation.planner.circuits.diagrams
    usual = diagrams.most_nodes
    try:
        return search.run(deadline)
    finally:
        diagrams.most_nodes = usual


class _Search:
    def __init__(self, compilation: Compilation, site: Site, times: Term, root: Gate, nodes: int) -> None:
        self.compilation, self.site, self.times, self.root, self.nodes = compilation, site, times, root, nodes
        self.union_nodes = nodes * _UNION_NODES // _TERM_NODES
        supports: dict[Gate, int] = {}
        for place, gate in enumerate(gates.walk([root])):
            supports[gate] = 0 if gate.inputs else 1 << place
            for each in gate.inputs:
                supports[gate] |= supports[each]
        self.size = {gate: support.bit_count() for gate, support in supports.items()}
        self.too_large = max(self.size[root], _SMALL_SUPPORT + 1)
        self.known: dict[Gate, float | None] = {}
        self.solved: dict[Gate, float] = {}
        self.open: list[_Open] = []

    def down(self, gate: Gate, nodes: int) -> float | None:
        """Exactly, or None if that takes more nodes."""
        self.compilation.planner.circuits.diagrams.most_nodes = nodes
        try:
            (result,) = answers(
                self.compilation, [Wanted("down", asking.down_of(gate, self.times, self.site), self.site)], False
            )
        except ModelError as error:
            if error.diagnostics[0].code != "too-large":
                raise
            return None
        if result.method == "sampled":
            raise refusal(
                "unsupported",
                "bounds would not be rigorous, since this block has sampled or uncertain parts",
                self.site.span,
            )
        return float(result.value)

    def all_down(self, failed: Sequence[Gate]) -> float | None:
        gate = gates.any_of(failed)
        if gate not in self.known:
            self.known[gate] = self.down(gate, self.nodes) if failed else 1.0
        return self.known[gate]

    def fits(self, gate: Gate) -> bool:
        """Finding out is slow when it doesn't, so none is tried that is as large as one that didn't."""
        if _SMALL_SUPPORT < self.size[gate] < self.too_large and self.all_down([gate]) is None:
            self.too_large = self.size[gate]
        return self.size[gate] < self.too_large

    def add(self, failed: Sequence[Gate], most: float) -> None:
        reached = post_order(failed, lambda gate: gate.inputs if gate.op == "any" else ())
        parts = sorted((gate for gate in reached if gate.op != "any"), key=self.size.__getitem__)
        kept = [gate for gate in parts if self.fits(gate)]
        small = [gate for gate in kept if self.size[gate] <= _SMALL_SUPPORT]
        if (rough := self.all_down(small)) is not None and rough < _CLOSE_ENOUGH * sum(self.solved.values()):
            kept = small
        while (chance := self.all_down(kept)) is None:
            kept.pop()
        if len(kept) == len(parts):
            self.solved[gates.any_of(parts)] = chance
        else:
            self.open.append(_Open(min(chance, most), tuple(parts)))

    def split(self, term: _Open) -> bool:
        """On its largest gate that fails when any input does."""
        unions = [gate for gate in term.failed if gate.op == "all"]
        if not unions:
            return False
        rest = [gate for gate in term.failed if gate is not unions[-1]]
        inputs = sorted(unions[-1].inputs, key=self.size.__getitem__)
        cut = sum(self.size[gate] <= _SMALL_SUPPORT for gate in inputs)
        cut = cut if cut < len(inputs) else cut // 2
        pieces = [*([gates.all_of(inputs[:cut])] if cut else []), *inputs[cut:]]
        self.size.setdefault(pieces[0], min(_SMALL_SUPPORT, sum(self.size[gate] for gate in inputs[:cut])))
        for piece in pieces:
            self.add([*rest, piece], term.allowance)
        return True

    def run(self, deadline: float) -> Bounds:
        if (exact := self.down(self.root, self.union_nodes)) is not None:
            return Bounds(exact, exact)
        self.known[self.root], stuck = None, 0.0
        self.add([self.root], 1.0)
        while self.open and time.monotonic() < deadline:
            if sum(term.allowance for term in self.open) <= _CLOSE_ENOUGH * sum(self.solved.values()):
                break
            self.compilation.options.progress(f"bounding: {len(self.solved):,} terms solved, {len(self.open):,} open")
            self.open.sort(key=lambda term: term.allowance)
            term = self.open.pop()
            stuck += 0.0 if self.split(term) else term.allowance
        ranked = sorted(self.solved, key=self.solved.__getitem__, reverse=True)
        count = len(ranked)
        while (lower := self.down(gates.all_of(ranked[:count]), self.union_nodes)) is None:
            count //= 2
        gap = stuck + sum(term.allowance for term in self.open) + sum(self.solved[gate] for gate in ranked[count:])
        return Bounds(lower, min(1.0, lower + gap))
