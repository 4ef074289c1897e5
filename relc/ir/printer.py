"""Lowered structure as text, one gate a line."""

from __future__ import annotations

from collections.abc import Mapping

from relc.ir import gates
from relc.ir.gates import Gate
from relc.ir.terms import Term


def lines(root: Gate, names: Mapping[Gate, str]) -> list[str]:
    """Inputs come before their users, so the last line is the result."""
    known: dict[Gate, str] = {}
    result: list[str] = []
    for gate in gates.walk([root]):
        if not gate.inputs:
            known[gate] = (
                gate.attr.name
                if gate.op == "leaf"
                else _number(gate.attr)
                if gate.op == "level"
                else str(gate.attr).lower()
            )
            continue
        known[gate] = f"%{len(result) + 1}"
        comment = f"  # {names[gate]}" if gate in names else ""
        result.append(
            f"{known[gate]} = {gate.op}{_detail(gate)}({', '.join(known[each] for each in gate.inputs)}){comment}"
        )
    return result or [known[root]]


def _detail(gate: Gate) -> str:
    match gate.op:
        case "vote" | "compare":
            return f"[{gate.attr}]"
        case "test":
            return f"[{gate.attr.relation} {_number(gate.attr.threshold)}]"
        case "label":
            return f"[{', '.join(map(_number, gate.attr))}]"
        case "during":
            return f"[phase {gate.attr[1] + 1}]"
    return ""


def _number(term: Term) -> str:
    return f"{term.attr:g}" if term.is_const else str(term.attr) if term.op == "param" else "computed"
