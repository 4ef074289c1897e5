"""Put the sections in order, and leave out those with nothing to say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

from relc.analysis.dossier import (
    ageing,
    blame,
    dependence,
    handbook,
    headline,
    inputs,
    profiles,
    provenance,
    samples,
    service,
    structure,
    swept,
)
from relc.analysis.dossier.content import Dossier, Item, Note, Section
from relc.analysis.dossier.study import Study, together
from relc.diagnostics import Diagnostic
from relc.driver import Compilation
from relc.version import __version__

SECTIONS = {
    "structure": "Structure",
    "time": "Reliability over time",
    "availability": "Availability",
    "tests": "Against test data",
    "dependence": "Exact against assumed independent",
    "causes": "What brings it down",
    "performance": "Performance",
    "uncertainty": "Uncertainty",
    "sensitivity": "Sensitivity and sweeps",
    "profiles": "Mission profile",
    "samples": "Sampled lives",
    "handbook": "Handbook parts",
    "provenance": "Assumptions and provenance",
    "source": "Source",
}


class Gathered(NamedTuple):
    dossier: Dossier
    warnings: list[Diagnostic]
    errors: list[Diagnostic]  # of a sweep's cases


def _asked(study: Study) -> dict[str, list[Item]]:
    # `time` comes first, since it chooses the range that others plot over.
    gatherings = {
        "time": ageing.over_time(study),
        "availability": service.availability(study),
        "tests": ageing.life_data(study),
        "dependence": dependence.dependence(study),
        "causes": blame.blame(study),
        "performance": service.performance(study),
        "profiles": profiles.profiles(study),
        "samples": samples.sampled_lives(study),
        "handbook": handbook.handbook(study),
    }
    rounds = together(gatherings.values())
    while True:
        try:
            next(rounds)
        except StopIteration as end:
            return dict(zip(gatherings, end.value, strict=True))
        study.answer_all()


def gather(compilation: Compilation, grid: Mapping[str, Sequence[Any]]) -> Gathered:
    """`grid` has the values of each swept parameter."""
    study = Study(compilation, grid)
    rows = swept.cases(study)
    warnings = compilation.warnings
    items = _asked(study)
    # Of what the report's own questions stir up, only a doubt about a plotted number concerns the reader.
    warnings += [each for each in compilation.warnings if each.code == "precision" and each not in warnings]
    items |= {
        "structure": structure.structure(study),
        "uncertainty": inputs.uncertainty(study),
        "sensitivity": [*inputs.tornado(study), *swept.swept(study, rows)],
        "provenance": provenance.provenance(study),
        "source": provenance.sources(study),
    }

    def portable(item: Item) -> Item:
        return replace(item, text=provenance.without_folders(study, item.text)) if isinstance(item, Note) else item

    file = PurePath(compilation.inputs[0])
    dossier = Dossier(
        compilation.model.title or file.stem,
        file.name,
        __version__,
        compilation.options.seed,
        headline.outputs(study),
        headline.requirements(study),
        headline.systems(study),
        provenance.warning_lines(study, warnings),
        [Section(key, title, [portable(each) for each in items[key]]) for key, title in SECTIONS.items() if items[key]],
    )
    return Gathered(dossier, warnings, swept.problems(study, rows))
