"""Faults of a template that one run at the medians would not show."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from limen_simulators.bundle import Bundle
from limen_simulators.command.templates import decode, placeholders, render
from limen_simulators.protocol import SimulationError
from limen_simulators.specs import CommandSpec


def template_warnings(
    bundle: Bundle,
    medians: Mapping[str, Any],
    trials: Mapping[str, Sequence[Any]],
    used_elsewhere: Collection[str] = (),
) -> list[str]:
    """Random inputs that never reach the program, or reach it too coarsely or too wide.

    `trials` holds values of each that a format must tell apart. The program need not get an
    input that is `used_elsewhere`, such as a strength that only `failure` names.
    """
    spec = bundle.spec
    if not isinstance(spec, CommandSpec):
        return []
    texts = [decode(bundle.files[source].content)[0] for source in spec.templates.values()]
    found = [placeholder for text in texts + spec.command for placeholder in placeholders(text)]
    warnings: list[str] = []
    for name, values in trials.items():
        if uses := [text for text, names in found if name in names]:
            warnings += _review(name, values, uses, medians)
        elif name not in used_elsewhere:
            cure = f"write {{{{ {name} }}}} for it"
            warnings.append(f"{name} is in no template and not in the command; {cure}")
    return warnings


def _review(
    name: str, values: Sequence[Any], uses: list[str], medians: Mapping[str, Any]
) -> Iterator[str]:
    points = [{**medians, name: value} for value in values]
    try:
        written = {tuple(render(use, point, name) for use in set(uses)) for point in points}
    except SimulationError as error:
        yield f"some values of {name} cannot be written: {error.message.partition(', line 1, ')[2]}"
        return
    if len(written) < len(values) and not isinstance(values[0], str):
        low, high = (x[0] if isinstance(x, list) else x for x in (values[0], values[-1]))
        yield (
            f"{uses[0]} writes only {len(written)} different values for {name} from {low:.4g} "
            f"to {high:.4g}; give it more digits"
        )
