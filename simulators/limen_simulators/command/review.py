"""Faults of a template that one run at the medians would not show."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from limen_simulators.bundle import Bundle, BundleError
from limen_simulators.command.templates import check_words, decode, placeholders, render
from limen_simulators.protocol import NO_SEED, SimulationError
from limen_simulators.specs import CommandSpec
from limen_syntax.names import RUN_SEED


def refuse_unsafe_words(bundle: Bundle, words: Mapping[str, Sequence[str]]) -> None:
    """Raise BundleError for an input of which a command or its templates cannot take some word."""
    for name, values in words.items():
        for text in _texts(bundle):
            try:
                check_words(text, name, values)
            except ValueError as error:
                raise BundleError(f"inputs.{name}.values", str(error)) from None


def refuse_run_seed(bundle: Bundle) -> None:
    """For a study that has no seeds: raise BundleError if a placeholder needs one."""
    for text in _texts(bundle):
        for placeholder, names in placeholders(text):
            if RUN_SEED in names:
                raise BundleError("scatter", f"the simulator has {placeholder[:80]}, but {NO_SEED}")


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
    if not isinstance(bundle.spec, CommandSpec):
        return []
    found = [placeholder for text in _texts(bundle) for placeholder in placeholders(text)]
    warnings: list[str] = []
    for name, values in trials.items():
        if uses := [text for text, names in found if name in names]:
            warnings += _review(name, values, uses, medians)
        elif name not in used_elsewhere:
            cure = f"write {{{{ {name} }}}} for it"
            warnings.append(f"{name} is in no template and not in the command; {cure}")
    return warnings


def _texts(bundle: Bundle) -> list[str]:
    """All that may hold placeholders."""
    spec = bundle.spec
    if not isinstance(spec, CommandSpec):
        return []
    return [
        decode(bundle.files[name].content)[0] for name in spec.templates.values()
    ] + spec.command


def _review(
    name: str, values: Sequence[Any], uses: list[str], medians: Mapping[str, Any]
) -> Iterator[str]:
    points = [{RUN_SEED: 0, **medians, name: value} for value in values]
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
