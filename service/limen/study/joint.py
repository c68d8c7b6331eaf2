"""From a study's inputs and correlations to their joint distribution."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.special import ndtri
from scipy.stats import qmc

from limen.probability import InputSpace, Marginal
from limen.probability.discrete import Discrete
from limen.probability.families import Normal
from limen.probability.fields import karhunen_loeve
from limen.probability.inputs import Choice, Field, Scalar, Vector
from limen.probability.interpolated import Interpolated
from limen.probability.marginal import Array
from limen.probability.parameters import COUNTS
from limen.results.study_error import StudyError
from limen.study import limits
from limen.study.correlations import Correlation, Pair, copula_matrix, pairs_of, stated_pairs
from limen.study.distribution import Law
from limen.study.input_types import RandomField
from limen.study.wiring import check_formula
from limen_syntax.documents import refusal
from limen_syntax.names import suggestion

# A formula is tried at this many points from each of these normals; the wide ones reach the tails.
_SAMPLE_SIZE, _WIDTHS = 2**13, np.array([1.0, 1.7, 3.0])
# A parameter may be invalid where there is less probability than this.
_NEGLIGIBLE = 1e-9


def joint_distribution(
    inputs: Mapping[str, Law | float], correlations: Sequence[Correlation]
) -> InputSpace:
    """Raises a validation error that names the field at fault."""
    return _joint(tuple(inputs.items()), tuple(c.model_dump_json() for c in correlations))


def with_design_variables(
    inputs: Mapping[str, Law | float], variables: Mapping[str, Law], middle: InputSpace
) -> InputSpace:
    """The inputs, then the variables as if they were random. The copula is that of one design."""
    space = joint_distribution({**inputs, **variables}, [])
    correlation = np.eye(space.dimension)
    correlation[: middle.dimension, : middle.dimension] = middle.correlation
    return InputSpace(space.inputs, space.constants, correlation, space.order)


@lru_cache(maxsize=64)
def _joint(items: tuple[tuple[str, Law | float], ...], stated: tuple[str, ...]) -> InputSpace:
    distributions = {name: each for name, each in items if isinstance(each, Law)}
    constants = {name: each for name, each in items if not isinstance(each, Law)}
    _check_size(distributions)
    parents = _parents(distributions, constants)
    order = _ordered(parents)
    built = {name: _input(name, distributions[name], constants, parents[name]) for name in order}
    _check_columns(sum(len(each.columns) for each in built.values()))
    pairs = stated_pairs([Correlation.model_validate_json(text) for text in stated], built)
    for name, each in distributions.items():
        if each.correlation is not None:
            field = ("inputs", name, "correlation")
            if parents[name] and (each.distribution != "normal" or each.truncate):
                raise refusal("beside a formula, only an untruncated normal takes one", *field)
            measure = "copula" if parents[name] else "pearson"
            pairs += pairs_of(built[name].columns, measure, each.correlation, *field)
    ancestors: dict[str, set[str]] = {}
    for name in order:
        ancestors[name] = parents[name].union(*(ancestors[parent] for parent in parents[name]))
        if parents[name]:
            known = {other: built[other] for other in order if other in ancestors[name]}
            overall = _overall(name, distributions[name], _space(known, constants, pairs, [*known]))
            built[name] = _laid_out(name, distributions[name], overall, built[name].given)
    space = _space({name: built[name] for name in distributions}, constants, pairs, order)
    if not space.dimension:
        raise refusal("all are constants; give at least one a distribution", "inputs")
    return space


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
    return InputSpace(inputs, constants, copula_matrix(among, columns), order)


def _check_size(distributions: Mapping[str, Law]) -> None:
    """Before any work is done on a field."""
    fields = [each.field for each in distributions.values() if each.field]
    if (points := sum(len(field.points) for field in fields)) > limits.MAX_FIELD_POINTS:
        message = f"the fields may have {limits.MAX_FIELD_POINTS:,} points in all, not {points:,}"
        raise refusal(message, "inputs")
    _check_columns(
        sum(
            len(each.values or ()) - 1
            if each.has_words
            else each.size or (each.field and each.field.modes) or 1
            for each in distributions.values()
        )
    )


def _check_columns(count: int) -> None:
    if count > limits.MAX_INPUTS:
        raise refusal(
            f"make {count:,} random variables, and there may be at most {limits.MAX_INPUTS}; each "
            "value of a vector, each mode of a field and each word but one is a variable",
            "inputs",
        )


def _parents(
    distributions: Mapping[str, Law], constants: Mapping[str, float]
) -> dict[str, set[str]]:
    """The random inputs that each one's formulas name."""
    parents: dict[str, set[str]] = {name: set() for name in distributions}
    known = [*distributions, *constants]
    for name, each in distributions.items():
        for parameter, formula in each.formulas().items():
            for other in sorted(formula.names - constants.keys()):
                if other not in distributions:
                    hint = suggestion(other, known, "the inputs")
                    message = f"must be a number or a formula, but {other} is not an input; {hint}"
                    raise refusal(message, "inputs", name, parameter)
                if distributions[other].field:
                    raise refusal(f"cannot depend on the field {other}", "inputs", name, parameter)
                parents[name].add(other)
    if sum(map(bool, parents.values())) > limits.MAX_CONDITIONAL_INPUTS:
        raise refusal(f"at most {limits.MAX_CONDITIONAL_INPUTS} may depend on others", "inputs")
    return parents


def _ordered(parents: Mapping[str, set[str]]) -> list[str]:
    try:
        return list(TopologicalSorter({k: sorted(v) for k, v in parents.items()}).static_order())
    except CycleError as error:
        circle = error.args[1]
        message = f"an input cannot depend on itself: {' → '.join(circle)}"
        raise refusal(message, "inputs", circle[0]) from None


def _input(
    name: str, distribution: Law, constants: Mapping[str, float], parents: set[str]
) -> Scalar:
    if parents:
        # Its marginal over all its parents comes once they have theirs.
        return _laid_out(name, distribution, Normal(0.0, 1.0), distribution.given)
    if distribution.has_words:
        words = distribution.values or []
        return Choice(name, words, distribution.probabilities or [1.0] * len(words))
    if formulas := distribution.formulas():
        try:
            numbers = {key: float(each.evaluate(constants)) for key, each in formulas.items()}
            distribution = Law.model_validate(distribution.model_dump() | numbers)
            if distribution.constant() is not None:
                raise ValueError("its spread must be above 0")
        except ValueError as error:
            raise refusal(_reason(error), "inputs", name) from None
    marginal = distribution.marginal()
    if isinstance(marginal, Discrete) and len(marginal.atoms) == 1:
        return Choice(name, Scalar(name, marginal).decode(marginal.atoms[None]), [1.0])
    return _laid_out(name, distribution, marginal)


def _laid_out(name: str, distribution: Law, marginal: Marginal, given: Any = None) -> Scalar:
    if distribution.field:
        return Field(name, marginal, _basis(distribution.field.model_dump_json()))
    if distribution.size:
        return Vector(name, marginal, distribution.size, given)
    return Scalar(name, marginal, given)


@lru_cache(maxsize=4)
def _basis(document: str) -> Array:
    field = RandomField.model_validate_json(document)
    return karhunen_loeve(np.array(field.points) / field.length, field.covariance, field.modes)


def _overall(name: str, distribution: Law, ancestors: InputSpace) -> Marginal:
    """The input's marginal over all that it depends on, once its formulas prove valid there."""
    u, weights = _wide_sample(ancestors.dimension + 1)
    x = ancestors.to_physical(u[:, 1:])
    for parameter, formula in distribution.formulas().items():
        if problem := check_formula(formula, ancestors, ancestors.medians()):
            raise refusal(problem, "inputs", name, parameter)
    try:
        given = distribution.given(ancestors.for_formulas(x))
    except ValueError as error:
        raise refusal(_reason(error), "inputs", name) from None
    values = given.from_standard(u[:, 0])
    valid = np.isfinite(values)
    if (chance := weights[~valid].sum()) > _NEGLIGIBLE:
        nearest = np.where(valid, np.inf, np.linalg.norm(u[:, 1:], axis=1)).argmin()
        raise _invalid(name, distribution, ancestors.points(x[[nearest]])[0], chance)
    if distribution.distribution in COUNTS:
        atoms, which = np.unique(values[valid], return_inverse=True)
        if len(atoms) == 1:
            raise refusal(f"is always {atoms[0]:g}; write it as a constant", "inputs", name)
        return Discrete(atoms, np.bincount(which, weights[valid]))
    lowest, highest = (np.broadcast_to(end, valid.shape)[valid] for end in given.support)
    support = (
        lowest[0] if (lowest == lowest[0]).all() else -np.inf,
        highest[0] if (highest == highest[0]).all() else np.inf,
    )
    try:
        return Interpolated.from_sample(values[valid], weights[valid], support)
    except ValueError as error:
        raise refusal(str(error), "inputs", name) from None


def _wide_sample(dimension: int) -> tuple[Array, Array]:
    """u and weights, from a mixture of normals."""
    cube = qmc.Sobol(dimension, rng=np.random.default_rng(0)).random(_SAMPLE_SIZE)
    u = np.vstack([width * ndtri(cube.clip(1e-12)) for width in _WIDTHS])
    logs = 0.5 * np.outer((u**2).sum(axis=1), 1 - _WIDTHS**-2) - dimension * np.log(_WIDTHS)
    weights = np.exp(-np.logaddexp.reduce(logs, axis=1))
    return u, weights / weights.sum()


def _invalid(name: str, distribution: Law, point: Mapping[str, Any], chance: float) -> ValueError:
    formulas = distribution.formulas()
    numbers = {key: float(formula.evaluate(point)) for key, formula in formulas.items()}
    used = sorted({other for formula in formulas.values() for other in formula.names})
    place = ", ".join(
        f"{other} = {point[other]:.4g}"
        if isinstance(point[other], float)
        else f"{other} = {point[other]}"[:60]
        for other in used
    )
    reason = "the values overflow"
    try:
        Law.model_validate(distribution.model_dump() | numbers)
        distribution.given(point)
    except ValueError as error:
        reason = _reason(error)
    found = ", ".join(f"{key} is {value:.4g}" for key, value in numbers.items())
    return refusal(
        f"is invalid with a probability of about {chance:.1g}: at {place}, {found} ({reason}); "
        "change the formula, or truncate the inputs in it",
        *("inputs", name, *list(formulas)[: len(formulas) == 1]),
    )


def _reason(error: ValueError) -> str:
    return str(StudyError.from_validation(error) if isinstance(error, ValidationError) else error)
