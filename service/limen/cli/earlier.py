"""Telling the user of runs that a new study leaves unused, while there is time to press Ctrl-C."""

from contextlib import suppress
from itertools import islice
from pathlib import Path

from limen.cli.connect import has_store
from limen.client import Client, ServerError
from limen.coordinator.settings import DEFAULT_DATA_DIR
from limen.present import wording
from limen.present.fidelities import as_a_level
from limen.results.documents import StudyResult
from limen_syntax.names import listing

# A busy server's whole history is not worth reading for a hint.
_MOST_STUDIES, _MOST_COMPARED = 50, 5


def stored_run_lines(client: Client, study_id: str, reuses: bool) -> list[str]:
    """About the runs of other studies that a new one takes, or could."""
    result = client.get(study_id)
    if sources := [each for each in result.reused if each.runs]:
        runs = wording.count(sum(len(each.runs) for each in sources), "stored run")
        return [f"It starts from {runs}, of {listing(each.study for each in sources)}."]
    latest = islice(client.studies(), _MOST_STUDIES)
    others = [each for each in latest if each.id != study_id and each.evaluations.succeeded]
    if reuses:
        lines = ["No stored run of this simulator, with these files and constants, can be reused."]
    else:
        lines = _namesake_lines(others, result.name)
    return lines + _level_lines(client, result, others)


def _level_lines(client: Client, result: StudyResult, others: list[StudyResult]) -> list[str]:
    """About an earlier study that differs as one with another mesh would."""
    if result.evaluations.by_fidelity or not others:
        return []
    new = client.definition(result.id)
    for other in sorted(others, key=lambda each: each.name != result.name)[:_MOST_COMPARED]:
        # It may have been deleted this very moment.
        with suppress(ServerError):
            if level := as_a_level(client.definition(other.id), new):
                return [
                    f"If {other.id} ran a cheaper model of the same thing, such as a coarser mesh, "
                    f"its runs can still help: add {level}, and run with --reuse."
                ]
    return []


def _namesake_lines(others: list[StudyResult], name: str) -> list[str]:
    """About the latest other study of the same name that has results."""
    for other in (each for each in others if each.name == name):
        runs = f"{other.evaluations.succeeded} runs of {other.id} ({other.state})"
        lines = [f"This is a new study. It does not use the {runs}, which has the same name."]
        if other.state == "paused":
            lines.append(
                "  Any change to a study or its files starts a new one; "
                f"`limen resume {other.id}` goes on with that one as it was."
            )
        export = f"`limen export {other.id} -o runs.csv`, and add `observations: runs.csv`"
        return [
            *lines,
            "  `limen run --reuse` takes its runs, if the simulator and constants are the same.",
            f"  If its runs still hold after an edit to those: {export}.",
        ]
    return []


def other_store_lines(study_file: Path, data_dir: Path) -> list[str]:
    """About the store beside the study's file, if this command is run from another folder."""
    beside = study_file.parent / DEFAULT_DATA_DIR
    if data_dir != DEFAULT_DATA_DIR or not has_store(beside) or beside.samefile(data_dir):
        return []
    return [
        f"This is a new study, in ./{data_dir}. To resume one in {beside}, give it as --data-dir."
    ]
