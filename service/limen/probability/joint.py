"""From the inputs' distributions and correlations to their joint distribution."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from limen.probability.correlations import (
    Dependence,
    Pair,
    copula_matrix,
    links_of,
    pairs_of,
    stated_pairs,
)
from limen.probability.discrete import Discrete
from limen.probability.distribution import Distribution, InputError
from limen.probability.families import Normal
from limen.probability.fields import Modes
from limen.probability.inputs import Choice, Field, Scalar, Vector
from limen.probability.interpolated import Interpolated
from limen.probability.marginal import Array, Marginal
from limen.probability.parameters import COUNTS
from limen.probability.space import InputSpace
from limen_syntax.expression import Expression, ExpressionError
from limen_syntax.expression.entries import MissingEntry
from limen_syntax.expression.tree import Comparisons, Variable, Word
from limen_syntax.names import suggestion

# A parameter may be invalid where there is less probability than this.
_NEGLIGIBLE = 1e-9


class RandomInput(NamedTuple):
    """One value, a vector of `size` values with Pearson's `correlation`, or a field of `modes`."""

    distribution: Distribution
    size: int | None = None
    correlation: float | list[list[float]] | None = None
    modes: Modes | None = None


def joint_space(
    inputs: Mapping[str, RandomInput],
    constants: Mapping[str, float],
    correlations: Sequence[Dependence] = (),
) -> InputSpace:
    """The inputs' joint distribution. Raises InputError, with the path that a study would have."""
    parents = _parents(inputs, constants)
    order = _ordered(parents)
    # A conditional input gets its marginal over all its parents once they have theirs.
    built = {
        name: _laid_out(name, inputs[name], Normal(0.0, 1.0), is_conditional=True)
        if parents[name]
        else _unconditional(name, inputs[name], constants)
        for name in order
    }
    pairs = stated_pairs(correlations, built)
    for name, each in inputs.items():
        if each.correlation is not None:
            path = ("inputs", name, "correlation")
            if parents[name] and (each.distribution.family != "normal" or each.distribution.bounds):
                raise InputError("beside a formula, only an untruncated normal takes one", *path)
            measure = "copula" if parents[name] else "pearson"
            pairs += pairs_of(built[name].columns, measure, each.correlation, *path)
    ancestors: dict[str, set[str]] = {}
    for name in order:
        ancestors[name] = parents[name].union(*(ancestors[parent] for parent in parents[name]))
        if parents[name]:
            known = {other: built[other] for other in order if other in ancestors[name]}
            above = _space(known, constants, pairs, [*known])
            overall = _overall(name, inputs[name].distribution, above)
            built[name] = _laid_out(name, inputs[name], overall, is_conditional=True)
    space = _space({name: built[name] for name in inputs}, constants, pairs, order)
    if not space.dimension:
        raise InputError("all are constants; give at least one a distribution", "inputs")
    return space


def check_formula(formula: Expression, space: InputSpace, medians: Mapping[str, Any]) -> str | None:
    """What is wrong with its use of the inputs, if anything. Any other name is a number."""
    try:
        formula.evaluate({name: medians.get(name, 1.0) for name in formula.names})
    except MissingEntry:
        pass
    except ExpressionError as error:
        return str(error)
    for node in formula.nodes():
        sides = node.operands if isinstance(node, Comparisons) else ()
        for choice in (space.inputs.get(side.text) for side in sides if isinstance(side, Variable)):
            for word in (side.compute({}) for side in sides if isinstance(side, Word)):
                if isinstance(choice, Choice) and word not in choice.words:
                    hint = suggestion(word, choice.words, "its values")
                    return f'{choice.name} is never "{word[:100]}"; {hint}'
    return None


def _space(
    inputs: Mapping[str, Scalar],
    constants: Mapping[str, float],
    pairs: list[Pair],
    order: list[str],
) -> InputSpace:
    columns = {
        name: marginal
        for each in inputs.values()
        for name, marginal in zip(each.columns, each.marginals, strict=True)
    }
    among = [pair for pair in pairs if columns.keys() >= set(pair.names)]
    matrix = copula_matrix([pair for pair in among if not pair.shape], columns)
    return InputSpace(inputs, constants, matrix, order, links_of(among, list(columns)))


def _parents(
    inputs: Mapping[str, RandomInput], constants: Mapping[str, float]
) -> dict[str, set[str]]:
    """The random inputs that each one's formulas name."""
    parents: dict[str, set[str]] = {name: set() for name in inputs}
    for name, each in inputs.items():
        for parameter, formula in each.distribution.formulas.items():
            path = ("inputs", name, parameter)
            for other in sorted(formula.names - constants.keys()):
                if other not in inputs:
                    hint = suggestion(other, [*inputs, *constants], "the inputs")
                    message = f"must be a number or a formula, but {other} is not an input; {hint}"
                    raise InputError(message, *path)
                if inputs[other].modes:
                    raise InputError(f"cannot depend on the field {other}", *path)
                parents[name].add(other)
    return parents


def _ordered(parents: Mapping[str, set[str]]) -> list[str]:
    try:
        return list(TopologicalSorter({k: sorted(v) for k, v in parents.items()}).static_order())
    except CycleError as error:
        circle = error.args[1]
        message = f"an input cannot depend on itself: {' → '.join(circle)}"
        raise InputError(message, "inputs", circle[0]) from None


def _unconditional(name: str, stated: RandomInput, constants: Mapping[str, float]) -> Scalar:
    distribution = stated.distribution
    if words := distribution.words:
        return Choice(name, words, distribution.parameters.get("probabilities", [1.0] * len(words)))
    if distribution.formulas:
        try:
            distribution = distribution.at(constants)
            distribution.check_range(may_be_one_value=not stated.size)
        except ValueError as error:
            raise InputError(_reason(error), "inputs", name) from None
    marginal = distribution.marginal
    if isinstance(marginal, Discrete) and len(marginal.atoms) == 1:
        return Choice(name, Scalar(name, marginal).decode(marginal.atoms[None]), [1.0])
    return _laid_out(name, stated, marginal, is_conditional=False)


def _laid_out(name: str, stated: RandomInput, marginal: Marginal, is_conditional: bool) -> Scalar:
    if stated.modes:
        return Field(name, marginal, stated.modes, stated.distribution if is_conditional else None)
    given = stated.distribution.given if is_conditional else None
    if stated.size:
        return Vector(name, marginal, stated.size, given)
    return Scalar(name, marginal, given)


def _overall(name: str, distribution: Distribution, ancestors: InputSpace) -> Marginal:
    """The input's marginal over all that it depends on, once its formulas prove valid there."""
    u, weights = _wide_sample(ancestors.dimension + 1)
    x = ancestors.to_physical(u[:, 1:])
    for parameter, formula in distribution.formulas.items():
        if problem := check_formula(formula, ancestors, ancestors.medians()):
            raise InputError(problem, "inputs", name, parameter)
    try:
        given = distribution.given(ancestors.for_formulas(x))
    except ValueError as error:
        raise InputError(_reason(error), "inputs", name) from None
    values = given.from_standard(u[:, 0])
    valid = np.isfinite(values)
    if (chance := weights[~valid].sum()) > _NEGLIGIBLE:
        nearest = np.where(valid, np.inf, np.linalg.norm(u[:, 1:], axis=1)).argmin()
        raise _invalid(name, distribution, ancestors.points(x[[nearest]])[0], chance)
    if distribution.family in COUNTS:
        atoms, which = np.unique(values[valid], return_inverse=True)
        if len(atoms) == 1:
            raise InputError(f"is always {atoms[0]:g}; write it as a constant", "inputs", name)
        return Discrete(atoms, np.bincount(which, weights[valid]))
    lowest, highest = (np.broadcast_to(end, valid.shape)[valid] for end in given.support)
    support = (
        lowest[0] if (lowest == lowest[0]).all() else -np.inf,
        highest[0] if (highest == highest[0]).all() else np.inf,
    )
    try:
        return Interpolated.from_sample(values[valid], weights[valid], support)
    except ValueError as error:
        raise InputError(str(error), "inputs", name) from None


def _wide_sample(dimension: int) -> tuple[Array, Array]:
    """u and weights, from a mixture of normals. The wide ones reach the tails."""
    widths = np.array([1.0, 1.7, 3.0])
    cube = qmc.Sobol(dimension, rng=np.random.default_rng(0)).random(2**13)
    u = np.vstack([width * ndtri(cube.clip(1e-12)) for width in widths])
    logs = 0.5 * np.outer((u**2).sum(axis=1), 1 - widths**-2) - dimension * np.log(widths)
    weights = np.exp(-np.logaddexp.reduce(logs, axis=1))
    return u, weights / weights.sum()


def _invalid(
    name: str, distribution: Distribution, point: Mapping[str, Any], chance: float
) -> InputError:
    formulas, there = distribution.formulas, distribution.at(point)
    used = sorted({other for formula in formulas.values() for other in formula.names})
    place = ", ".join(
        f"{other} = {point[other]:.4g}"
        if isinstance(point[other], float)
        else f"{other} = {point[other]}"[:60]
        for other in used
    )
    reason = "the values overflow"
    try:
        there.check_range(may_be_one_value=True)
    except ValueError as error:
        reason = _reason(error)
    found = ", ".join(f"{key} is {there.parameters[key]:.4g}" for key in formulas)
    path = ["inputs", name, *formulas] if len(formulas) == 1 else ["inputs", name]
    return InputError(
        f"is invalid with a probability of about {chance:.1g}: at {place}, {found} ({reason}); "
        "change the formula, or truncate the inputs in it",
        *path,
    )


def _reason(error: ValueError) -> str:
    return f"{error.path[-1]}: {error}" if isinstance(error, InputError) else str(error)
