"""The answer that a report opens with: exactly the results of `relc run --summary`."""

from __future__ import annotations

import math

from relc.analysis.dossier import wording
from relc.analysis.dossier.content import Requirement, System, Value, Weakness
from relc.analysis.dossier.study import Study
from relc.analysis.results import Result
from relc.analysis.runs import CONFIDENCE, Verdict
from relc.analysis.summary import LABELS, YEAR, Summary


def _value(name: str, label: str, result: Result) -> Value:
    notes = []
    if isinstance(result.value, float):
        if result.unit == "h" and YEAR <= result.value < math.inf:
            notes.append(f"{wording.number(result.value / YEAR, digits=3)} yr")
        if result.interval is not None:
            notes.append("5–95 %: " + " to ".join(wording.number(end, digits=3) for end in result.interval))
        elif result.method == "sampled" and result.error:
            notes.append(f"± {wording.number(result.error, digits=2)} {wording.unit_text(result.unit)}".rstrip())
    notes += ["below what the sample resolves"] * result.unresolved + ["extrapolated"] * result.extrapolated
    return Value(name, label, wording.quantity(result), " · ".join(notes), result.value, result.unit, result.method)


def outputs(study: Study) -> list[Value]:
    return [_value(name, name, result) for name, result in study.run.outputs.items()]


def _requirement(verdict: Verdict) -> Requirement:
    notes = [f"it is {wording.quantity(verdict.observed)}"] if verdict.observed else []
    if verdict.probability is not None:
        notes.append(
            f"holds for {wording.percent(verdict.probability)} of the uncertain values, "
            f"and must for {wording.percent(CONFIDENCE)}"
        )
    notes += ["sampling error could reverse this"] * verdict.marginal + ([verdict.message] if verdict.message else [])
    return Requirement(verdict.text, verdict.holds, "; ".join(notes))


def requirements(study: Study) -> list[Requirement]:
    return [_requirement(verdict) for verdict in study.run.requirements]


def _system(name: str, summary: Summary) -> System:
    notes = []
    for reason in dict.fromkeys(summary.refused.values()):
        missing = ", ".join(LABELS.get(key, key) for key, why in summary.refused.items() if why == reason)
        notes.append(f"No {missing}: {reason}.")
    return System(
        name,
        [_value(key, LABELS[key], result) for key, result in summary.figures.items()],
        [Weakness(part, share, wording.percent(share)) for part, share in summary.weakest],
        wording.when(summary.ranked_at).strip(),
        notes,
    )


def systems(study: Study) -> list[System]:
    return [_system(*pair) for pair in study.summaries.items()]
