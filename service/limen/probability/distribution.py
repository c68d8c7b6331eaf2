"""A distribution as it is stated: a family with numbers or formulas, with data, or with parts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from limen.probability.discrete import Discrete, Mixture
from limen.probability.fitting import Fit, fits
from limen.probability.library import from_scipy
from limen.probability.marginal import EDGE, Marginal
from limen.probability.parameters import SPREADS, build
from limen.probability.quantiles import solve_moments
from limen.probability.truncated import Truncated
from limen_syntax.expression import Expression, parse


class InputError(ValueError):
    """A statement about the inputs that cannot hold. `path` leads to the part at fault."""

    def __init__(self, reason: str, *path: str | int) -> None:
        super().__init__(reason)
        self.path = path


@dataclass(frozen=True)
class Distribution:
    """One value's distribution.

    Args:
        family: Its name in a study, such as `lognormal`, `discrete` or `auto`.
        parameters: By their names in a study. Text is a formula of other inputs, and a mixture's
            `components` are pairs of a weight and a distribution.
        bounds: Where it is truncated, if it is.
        is_predictive: Whether a fit to `data` counts the uncertainty of its parameters.
    """

    family: str
    parameters: Mapping[str, Any]
    bounds: tuple[float, float] | None = None
    is_predictive: bool = False

    @cached_property
    def formulas(self) -> dict[str, Expression]:
        """The parameters that are formulas."""
        texts = {k: x for k, x in self.parameters.items() if isinstance(x, str) and k != "name"}
        return {name: parse(text) for name, text in texts.items()}

    @property
    def words(self) -> list[str]:
        """Its values, if they are words."""
        return [value for value in self.parameters.get("values", ()) if isinstance(value, str)]

    @property
    def constant(self) -> float | None:
        """The only value of a distribution that has no spread."""
        given = self.parameters
        if all(given.get(name) != 0 for name in (*SPREADS, "log_std")):
            return None
        if "log_mean" in given:
            return math.exp(given["log_mean"]) + given.get("location", 0.0)
        return float(given.get("mean", 0.0))

    @cached_property
    def marginal(self) -> Marginal:
        """The map from a standard normal. Words are counted from 0."""
        with np.errstate(all="ignore"):
            return self._truncated(self.untruncated)

    @cached_property
    def untruncated(self) -> Marginal:
        given = dict(self.parameters)
        if "data" in given:
            return self.fits[0].predictive if self.is_predictive else self.fits[0].likeliest
        if "values" in given:
            values = range(len(self.words)) if self.words else given["values"]
            return Discrete(values, given.get("probabilities", [1.0] * len(values)))
        if "components" in given:
            weights, parts = zip(*given["components"], strict=True)
            return Mixture(weights, [part.marginal for part in parts])
        if "name" in given:
            return from_scipy(given["name"], given.get("parameters", {}))
        if quantiles := given.pop("quantiles", None):
            given = solve_moments(self.family, given, quantiles)
        return build(self.family, given)

    @cached_property
    def fits(self) -> list[Fit]:
        """The fit to `data`, then for `auto` the other families by falling likelihood."""
        fixed = dict(self.parameters)
        try:
            return fits(self.family, fixed.pop("data"), fixed)
        except ValueError as error:
            raise InputError(str(error), "data") from None

    def given(self, values: Mapping[str, Any]) -> Marginal:
        """The marginal where other inputs have these values, or arrays of values."""
        return self.at(values).marginal

    def at(self, values: Mapping[str, Any]) -> "Distribution":
        """The same with each formula replaced by its value."""
        found = {name: formula.evaluate(values)[()] for name, formula in self.formulas.items()}
        return replace(self, parameters={**self.parameters, **found})

    def check_range(self, may_be_one_value: bool) -> None:
        """Raise ValueError unless its values and their spread fit floating-point numbers."""
        beyond = ValueError("these parameters are beyond floating-point range")
        try:
            marginal = self.marginal
            low, high = marginal.from_standard([-EDGE, EDGE])
        except ArithmeticError:
            raise beyond from None
        if may_be_one_value and isinstance(marginal, Discrete) and len(marginal.atoms) == 1:
            return
        # Their squares must be ordinary numbers too.
        if not (max(-low, high) < 1e150 and marginal.std > 1e-150):
            raise beyond
        if not marginal.spread > 0:
            raise ValueError("the spread is lost in rounding; write the input as a constant")

    def _truncated(self, whole: Marginal) -> Marginal:
        if self.bounds is None:
            return whole
        try:
            if isinstance(whole, Discrete):
                return whole.cut(*self.bounds)
            if whole.is_stepped:
                raise ValueError("cannot cut a mixture, or a count with a formula; cut its parts")
            return Truncated(whole, *self.bounds)
        except ValueError as error:
            raise InputError(str(error), "truncate") from None
