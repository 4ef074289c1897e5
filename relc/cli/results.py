"""A run's results as lines for a terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from relc.analysis.figures import duration, number, quality, quantity, setting
from relc.analysis.results import Result
from relc.analysis.runs import Run, Verdict
from relc.analysis.summary import LABELS, Life, Summary
from relc.analysis.sweeps import Row
from relc.cli.terminal import columns, styled
from relc.diagnostics import printable
from relc.ir.model import Model

MOST_ROWS = 200
_MOST_LEVELS = 20


def output_lines(model: Model, run: Run) -> list[str]:
    rows = []
    for output in model.outputs:
        result = run.outputs[output.name]
        if output.kind == "distribution" and not isinstance(result.value[0][0], list):
            rows += _level_rows(output.name, result)
        else:
            rows.append([output.name, quantity(result), quality(result)])
        if result.drivers and len(result.drivers) > 1 and not isinstance(result.value, list):
            ranked = sorted(result.drivers.items(), key=lambda pair: -pair[1])[:5]
            rows.append(
                [
                    "",
                    "",
                    "spread from "
                    + ", ".join(f"{name} {100 * share:.0f} %" for name, share in ranked if share >= 0.005),
                ]
            )
    return [styled("bold", "Outputs"), *columns(rows)] if rows else []


def _level_rows(name: str, result: Result) -> list[list[str]]:
    rows = [
        ["", f"{setting(level, result.unit)}: {number(chance)}", ""] for level, chance in result.value[:_MOST_LEVELS]
    ]
    rows[0][0], rows[0][2] = name, quality(result)
    return rows + (
        [["", f"... {len(result.value):,} levels in all; --json lists them", ""]]
        if len(result.value) > _MOST_LEVELS
        else []
    )


def _verdict_note(verdict: Verdict) -> str:
    notes = [f"it is {quantity(verdict.observed)}"] if verdict.observed else []
    if verdict.probability is not None:
        notes.append(f"holds for {100 * verdict.probability:.3g} % of the uncertain values, and must for 95 %")
    return "; ".join(
        [
            *notes,
            *(["within sampling error"] if verdict.marginal else []),
            *([verdict.message] if verdict.message else []),
        ]
    )


def requirement_lines(run: Run) -> list[str]:
    rows = columns([[verdict.text, _verdict_note(verdict)] for verdict in run.requirements]) if run.requirements else []
    marks = [styled("good", "met   ") if verdict.holds else styled("bad", "MISSED") for verdict in run.requirements]
    return (
        [styled("bold", "Requirements"), *(f"  {mark}{row}" for mark, row in zip(marks, rows, strict=True))]
        if rows
        else []
    )


def summary_lines(name: str, summary: Summary) -> list[str]:
    rows = []
    for key, result in summary.figures.items():
        years = (
            f" ({number(result.value / 8760, digits=3)} yr)"
            if result.unit == "h" and 8760 <= result.value < float("inf")
            else ""
        )
        rows.append([LABELS[key], quantity(result) + years, quality(result)])
    rows += [[f"lost in {phase}", quantity(result), quality(result)] for phase, result in summary.losses.items()]
    lines = [styled("bold", f"System {name}"), *(columns(rows) if rows else [])]
    if summary.weakest:
        when = "" if summary.ranked_at is None else f" at {duration(summary.ranked_at)}"
        lines.append(
            f"  weakest, by criticality{when}: "
            + ", ".join(f"{part} {100 * share:.3g} %" for part, share in summary.weakest)
        )
    for reason in dict.fromkeys(summary.refused.values()):
        missing = ", ".join(LABELS.get(key, key) for key, why in summary.refused.items() if why == reason)
        lines.append(f"  no {missing}: {printable(reason)}")
    return lines


def life_lines(lives: Mapping[str, Life]) -> list[str]:
    rows = []
    for name, life in lives.items():
        if life.shares:
            rows.append(
                [
                    name,
                    "fails by "
                    + ", ".join(f"{mechanism} {100 * share.value:.3g} %" for mechanism, share in life.shares.items()),
                ]
            )
        if life.family:
            *fitted, (_, gap) = life.fitted.items()
            parameters = ", ".join(f"{key} = {quantity(result)}" for key, result in fitted)
            rows.append(
                [name, f"{life.family}({parameters}), at most {number(gap.value, digits=2)} from its sample's F"]
            )
    return [styled("bold", "Sampled lives"), *columns(rows)] if rows else []


def sweep_lines(rows: Sequence[Row], total: int, model: Model) -> list[str]:
    names, shown = list(rows[0].case), next((list(row.run.outputs) for row in rows if row.run), ["result"])
    heading = [*names, *shown, *(["requirements"] if model.requirements else [])]
    table = [
        [
            *(setting(row.case[name], model.parameters[name].unit.text) for name in names),
            *_sweep_cells(model, row, shown),
        ]
        for row in rows
    ]
    if len(heading) > 2 * len(rows) + 2 and len(rows) <= 6:  # many outputs and few cases read better turned
        lines = columns(list(zip(heading, *table, strict=True)), heading=True)
    else:
        lines = columns([heading, *table], heading=True)
    more = [f"  ... and {total - len(rows):,} more; --rows or --json gives all"] if total > len(rows) else []
    return [styled("bold", "Sweep"), *lines, *more]


def _sweep_cells(model: Model, row: Row, shown: Sequence[str]) -> list[str]:
    if row.run is None:
        return ["error"] * (len(shown) + bool(model.requirements))
    missed = sum(not verdict.holds for verdict in row.run.requirements)
    found = [row.run.outputs.get(name) for name in shown]
    cells = [quantity(result) + " (extrapolated)" * result.extrapolated if result else "" for result in found]
    return cells + ([f"{missed} missed" if missed else "met"] if model.requirements else [])
