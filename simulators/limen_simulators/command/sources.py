"""Where in a run's files each output was found, so that a user can see a wrong table."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from limen_simulators.command.outputs import numbers_in, open_text, source_of, value_of
from limen_simulators.command.patterns import Found
from limen_simulators.specs import OutputSpec
from limen_syntax.lines import Bounds, headings, wording_of
from limen_syntax.listings import is_table

_LONGEST_LINE = 160


class Sources(NamedTuple):
    """Lines that say where the outputs came from, and warnings of those that may not be meant."""

    lines: list[str]
    warnings: list[str]


def sources_of(outputs: Mapping[str, OutputSpec], folder: Path) -> Sources:
    """Of outputs that have been read from the run in `folder`."""
    sources = Sources([], [])
    for name, spec in outputs.items():
        if spec.key is None:
            _trace(name, spec, folder, sources)
        else:
            sources.lines.append(f"{name}: {spec.key} in {source_of(spec, folder)[1]}")
    return sources


def _trace(name: str, spec: OutputSpec, folder: Path, sources: Sources) -> None:
    path, title = source_of(spec, folder)
    with open_text(path) as file:
        found = list(numbers_in(file, spec, title))
        chosen, kinds = _chosen(found, spec, title), dict[str, str]()
        for line, heading in headings(
            Bounds(file, title, None, None).lines(), (x.line for x in found)
        ):
            words = " / ".join(heading)[:_LONGEST_LINE]
            kinds.setdefault(wording_of(words), words)
            if line.number == chosen.line:
                which = "all" if spec.reduce == "all" else f"the {spec.reduce or 'last'}"
                among = f"{which} of {len(found):,}, " if len(found) > 1 else ""
                place = "ending at line" if spec.reduce in ("sum", "mean") else "line"
                if spec.reduce == "all":
                    place = f"from line {found[0].line} to line"
                under = f", under {words!r}" if words else ""
                sources.lines.append(f"{name}: {among}{place} {line.number} of {title}{under}")
                sources.lines.append(f"  {line.text.strip()[:_LONGEST_LINE]}")
        if len(kinds) > 1:
            first, second, *_ = kinds.values()
            sources.warnings.append(
                f"output {name} is found under {len(kinds)} headings, such as {first!r} and "
                f"{second!r}; if only one is meant, pick it with after and before"
            )
        bounds = Bounds(file, title, spec.after, spec.before)
        is_bare = spec.reduce and not (spec.pattern or spec.column)
        if is_bare and is_table(bounds, spec.decimal == "comma"):
            what = "holds" if spec.reduce == "all" else f"is the {spec.reduce} over"
            sources.warnings.append(
                f"output {name} {what} every column of a table; give it a column"
            )


def _chosen(found: list[Found], spec: OutputSpec, title: str) -> Found:
    """The one that gives the output its value, or else the last."""
    match spec.reduce:
        case "first":
            return found[0]
        case "min":
            return min(found, key=lambda each: value_of(each, spec, title))
        case "max":
            return max(found, key=lambda each: value_of(each, spec, title))
        case "max-abs":
            return max(found, key=lambda each: abs(value_of(each, spec, title)))
    return found[-1]
