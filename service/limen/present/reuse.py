"""Which runs a study has taken from others."""

from collections.abc import Sequence
from itertools import groupby

from limen.present.display import Cell, Table
from limen.results.reuse import ReusedRuns

_MOST_RANGES = 12


def reuse_tables(reused: Sequence[ReusedRuns]) -> list[Table]:
    """Their table; or none, if there are none."""
    rows: list[list[Cell]] = [
        [each.study, each.name, _taken(each), _ranges(each.runs), f"{each.left_out:,}"]
        for each in reused
    ]
    note = ""
    if any(each.left_out for each in reused):
        note = (
            "A run is left out if it was cut short, lacks an output that this study needs, lies "
            "where its inputs cannot, or is beyond the limits on observations."
        )
    columns = ["Study", "Name", "Taken", "Runs", "Left out"]
    return [Table("Runs taken from other studies", columns, rows, note)] if rows else []


def origins(reused: Sequence[ReusedRuns], observations: int) -> list[str | None]:
    """For each of a study's observations, the run that it is a copy of."""
    named = [f"{run} of {each.study}" for each in reused for run in each.runs]
    return [*[None] * observations, *named][len(named) :]


def _taken(source: ReusedRuns) -> str:
    cheap = ", ".join(f"{count:,} as {level}" for level, count in source.by_fidelity.items())
    return f"{len(source.runs):,}" + (f" ({cheap})" if cheap else "")


def _ranges(ids: Sequence[int]) -> str:
    """Such as "1-8, 10"."""
    groups = groupby(enumerate(ids), lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in group] for _, group in groups]
    texts = [f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans]
    return ", ".join(texts[:_MOST_RANGES] + ["…"] * (len(texts) > _MOST_RANGES)) or "none"
