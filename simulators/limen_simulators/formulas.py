"""The `expression` simulator."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from limen_simulators.protocol import RunContext, RunResult, result_of, setup_error
from limen_syntax.documents import refusal
from limen_syntax.expression.parser import MAX_LENGTH, ExpressionError, parse
from limen_syntax.names import suggestion


class ExpressionSimulator:
    """Each output is a formula over the inputs and the other outputs."""

    def __init__(self, outputs: Mapping[str, str]) -> None:
        self._formulas = {name: parse(text, outputs) for name, text in outputs.items()}
        # Not the order in which they are written: a JSON object need not keep it.
        needs = {name: formula.names & outputs.keys() for name, formula in self._formulas.items()}
        try:
            self._order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise ValueError(f"an output cannot depend on itself: {circle}") from None

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        values = dict(inputs)
        for name in self._order:
            formula = self._formulas[name]
            if missing := min(formula.names - values.keys(), default=None):
                hint = suggestion(missing, inputs, "the inputs")
                message = f"output {name} uses {missing}, which is not an input; {hint}"
                raise setup_error(message)
            try:
                values[name] = float(formula.evaluate(values))
            except ExpressionError as error:
                raise setup_error(f"output {name}: {error}") from None
        return result_of({name: values[name] for name in self._formulas}, permanent=True)


def check_formulas(outputs: Mapping[str, str]) -> None:
    """Raise a validation error that names the output whose formula cannot be read."""
    if sum(map(len, outputs.values())) > MAX_LENGTH:
        raise ValueError(f"the formulas together may have at most {MAX_LENGTH:,} characters")
    for name, text in outputs.items():
        try:
            parse(text)
        except ExpressionError as error:
            raise refusal(str(error), name) from None
    ExpressionSimulator(outputs)
