"""The record of what people changed in a study's runs."""

from collections.abc import Sequence

from limen.present.display import Cell, Table
from limen.results.documents import UNFINISHED, Correction, Evaluation, RunAnswer


def corrections_table(runs: Sequence[Evaluation]) -> Table:
    """Every correction of these runs, oldest first."""
    made = sorted(((each, run) for run in runs for each in run.corrections), key=lambda p: p[0].at)
    rows: list[list[Cell]] = [
        [str(run.id), str(each.before), _outcome(each, run), each.reason, _who_and_when(each)]
        for each, run in made
    ]
    return Table("Corrections", ["Run", "Was", "Became", "Reason", "By"], rows)


def _outcome(correction: Correction, run: Evaluation) -> str:
    if correction.kind != "repeat":
        return str(correction.after)
    later = run.corrections[run.corrections.index(correction) + 1 :]
    if later:
        return f"repeated: {later[0].before}"
    if run.state in UNFINISHED:
        return "to be repeated"
    now = RunAnswer(state=run.state, outputs=run.outputs, arrays=run.arrays, means=run.means)
    return f"repeated: {now}"


def _who_and_when(correction: Correction) -> str:
    when = f"{correction.at:%Y-%m-%d %H:%M} UTC"
    return f"{correction.user}, {when}" if correction.user else when
