"""From the correlations that are stated between inputs to the matrix of their copula."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import isfinite, pi, sin
from typing import NamedTuple

import numpy as np

from limen.probability import nataf
from limen.probability.copulas import Link, copula_of
from limen.probability.distribution import InputError
from limen.probability.inputs import Scalar
from limen.probability.marginal import Array, Marginal
from limen_syntax.names import listing, suggestion


class Shape(NamedTuple):
    """A copula's family, with its degrees of freedom if it has any, and its rotation."""

    family: str
    freedom: float | None
    rotation: int


class Dependence(NamedTuple):
    """Some inputs, and their correlation by one of `nataf.MEASURES`: a number or a matrix."""

    between: Sequence[str]
    measure: str
    value: float | list[list[float]]
    shape: Shape | None = None


class Pair(NamedTuple):
    """Two columns, their correlation by some measure, and the field that states it."""

    names: tuple[str, str]
    measure: str
    value: float
    field: tuple[str | int, ...]
    shape: Shape | None = None


def pairs_of(
    names: Sequence[str], measure: str, value: float | list[list[float]], *field: str | int
) -> Iterator[Pair]:
    for i, j in combinations(range(len(names)), 2):
        entry = value[i][j] if isinstance(value, list) else value
        yield Pair((names[i], names[j]), measure, entry, field)


def stated_pairs(correlations: Sequence[Dependence], inputs: Mapping[str, Scalar]) -> list[Pair]:
    """Raises InputError for an input that cannot be correlated, or a pair given twice."""
    pairs: dict[frozenset[str], Pair] = {}
    for index, entry in enumerate(correlations):
        field = ("correlations", index)
        for name in entry.between:
            if reason := _why_not(name, inputs):
                raise InputError(f"{name} {reason}", *field, "between")
        for pair in pairs_of(entry.between, entry.measure, entry.value, *field, entry.measure):
            own = pair._replace(shape=entry.shape)
            if pairs.setdefault(frozenset(pair.names), own) is not own:
                raise InputError(
                    f"{' and '.join(pair.names)} are correlated twice", *field, "between"
                )
    return list(pairs.values())


def _why_not(name: str, inputs: Mapping[str, Scalar]) -> str | None:
    if name not in inputs:
        return f"is not a random input; {suggestion(name, inputs, 'the random inputs')}"
    if inputs[name].marginal.is_stepped:
        return "is discrete or mixed; let another input's parameter be a formula of it instead"
    if inputs[name].given:
        return "depends on other inputs through a formula, so it takes no correlation"
    if type(inputs[name]) is not Scalar:
        return "is a vector or a field, whose values can be correlated only with each other"
    return None


def copula_matrix(pairs: Sequence[Pair], marginals: Mapping[str, Marginal]) -> Array:
    """The copula's correlation (d, d). Raises InputError if there is none."""
    columns = {name: index for index, name in enumerate(marginals)}
    stated, matrix = np.eye(len(columns)), np.eye(len(columns))
    from_pearson = _from_pearson(
        [p for p in pairs if p.measure == "pearson" and p.value], marginals
    )
    for pair in pairs:
        row, column = (columns[name] for name in pair.names)
        value = from_pearson.get(pair, pair.value)
        if pair.measure == "spearman":
            value = nataf.copula_from_spearman(value)
        elif pair.measure == "kendall":
            value = sin(pi * value / 2)
        matrix[row, column] = matrix[column, row] = value
        stated[row, column] = stated[column, row] = pair.value
    if conflict := nataf.conflicting_inputs(matrix):
        names = [name for name, index in columns.items() if index in conflict]
        among = [pair for pair in pairs if set(pair.names) <= set(names)]
        reason = "cannot all hold: their matrix is not positive definite"
        reason += " (a pair that is not listed counts as 0)"
        if not nataf.conflicting_inputs(stated[np.ix_(conflict, conflict)]):
            reason = (
                "make a valid matrix, but no Gaussian copula has them, and that is how Limen "
                "joins inputs; weaken them a little, or state them as copula"
            )
        field = among[0].field if among[0].field[0] == "inputs" else ("correlations",)
        raise InputError(f"the correlations among {listing(names)} {reason}", *field)
    return matrix


def links_of(pairs: Sequence[Pair], columns: Sequence[str]) -> list[Link]:
    """The pairs with a family, each parent before its child. Raises InputError if there is a ring.

    A tree's root is its input that has plain correlations too, or else its first.
    """
    left, links = [pair for pair in pairs if pair.shape], []
    plain = {name for pair in pairs if not pair.shape and pair.value for name in pair.names}
    reached = set(plain)
    while left:
        pair = next((each for each in left if reached & {*each.names}), left[0])
        left.remove(pair)
        if reached >= {*pair.names}:
            raise InputError(
                f"{' and '.join(pair.names)} are already joined through other inputs, or both have "
                "plain correlations; pairs with a family must form a tree",
                *pair.field[:-1],
                "between",
            )
        assert pair.shape is not None
        family, freedom, rotation = pair.shape
        signs = [-1 if rotation in (90, 180) else 1, -1 if rotation in (180, 270) else 1]
        if pair.value < 0 and signs[0] == signs[1]:
            signs[0] *= -1
        order = slice(None, None, -1 if pair.names[1] in reached else 1)
        parent, child = map(columns.index, pair.names[order])
        links.append(Link(parent, child, copula_of(family, pair.value, freedom), *signs[order]))
        reached |= {*pair.names}
    return links


def _from_pearson(pairs: Sequence[Pair], marginals: Mapping[str, Marginal]) -> dict[Pair, float]:
    """The copula's correlation for each of these."""
    if not pairs:
        return {}
    used = {name: pair for pair in pairs for name in pair.names}
    for name, pair in used.items():
        if not isfinite(marginals[name].std):
            raise InputError(
                f"{name} has no finite variance, so no Pearson correlation", *pair.field
            )
    series = {name: nataf.hermite_coefficients(marginals[name]) for name in used}
    products = np.column_stack([series[a] * series[b] for (a, b), *_ in pairs])
    wanted = np.array([pair.value for pair in pairs])
    least, most = (nataf.pearson_from_copula(products, end) for end in (-1.0, 1.0))
    for pair, low, high in zip(pairs, least, most, strict=True):
        if not low < pair.value < high:
            raise InputError(
                f"{pair.value:g} is out of reach for the distributions of "
                f"{' and '.join(pair.names)}: their Pearson correlation can range from "
                f"{low:.3f} to {high:.3f}",
                *pair.field,
            )
    return dict(zip(pairs, nataf.copula_from_pearson(products, wanted), strict=True))
