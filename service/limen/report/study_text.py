"""A stored study as a file that a person can read, edit and run."""

import io
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML

from limen.results.documents import StudyResult
from limen.study import Study
from limen.study.levels import own_simulators
from limen_simulators.description import Description
from limen_syntax.names import FULL

_LINE_WIDTH = 90


def study_text(study: Study, simulator: Description) -> str:
    """The study as YAML, with its seed and with the simulators that really ran."""
    document = _stated(study) | {"simulator": simulator.spec}
    for level in simulator.levels.keys() & study.fidelities.keys():
        document["fidelities"][level]["simulator"] = simulator.levels[level].spec
    return _as_yaml(document)


def copy_text(study: Study, result: StudyResult, reuse: bool) -> str:
    """A new study like this one. Only `reuse` brings along its runs, and those that it took."""
    document = _stated(study)
    for level, spec in own_simulators(study).items():
        part = document if level == FULL else document["fidelities"][level]
        part["simulator"] = {"kind": spec.kind} | part.get("simulator", {})
    rows = document.pop("observations", [])
    if own := rows[: len(rows) - sum(len(each.runs) for each in result.reused)]:
        document["observations"] = own
    return _as_yaml(document | ({"reuse": [result.id]} if reuse else {}))


def _stated(study: Study) -> dict[str, Any]:
    document = study.model_dump(mode="json", exclude_defaults=True)
    stop = document.get("stop", {})
    # Where it only repeats its default, it would hold on after a tolerance is added.
    if stop.get("on_verdict") == ("tolerance" not in stop):
        del stop["on_verdict"]
    if study.responses and document.get("failure") == "no_value":
        del document["failure"]
    return {name: part for name, part in document.items() if part != {}}


def _as_yaml(document: Mapping[str, Any]) -> str:
    writer, stream = YAML(typ="safe", pure=True), io.StringIO()
    writer.width, writer.sort_base_mapping_type_on_output = _LINE_WIDTH, False  # type: ignore[assignment]
    writer.dump(document, stream)
    return stream.getvalue()
