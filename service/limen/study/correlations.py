"""Dependence between inputs."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from limen.variables import Marginal, nataf
from limen.variables.marginal import Array
from limen_syntax.documents import NUMERIC, Document, Name, refusal
from limen_syntax.names import listing, suggestion

_Coefficient = Annotated[float, Field(gt=-1, lt=1), NUMERIC]


class Correlation(Document):
    """Two inputs, and one measure of their dependence."""

    between: tuple[Name, Name]
    pearson: _Coefficient | None = None
    """The linear correlation of the inputs themselves."""
    spearman: _Coefficient | None = None
    """The correlation of their ranks."""
    copula: _Coefficient | None = None
    """The correlation of the normals behind them."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if [self.pearson, self.spearman, self.copula].count(None) != 2:
            raise ValueError("give exactly one of pearson, spearman and copula")
        if self.between[0] == self.between[1]:
            raise refusal("must name two different inputs", "between")
        return self


def copula_matrix(correlations: Sequence[Correlation], marginals: Mapping[str, Marginal]) -> Array:
    """The copula's correlation (d, d). Raises a validation error if there is none."""
    _check_pairs(correlations, marginals)
    names = list(marginals)
    matrix = np.eye(len(names))
    from_pearson = _from_pearson(correlations, marginals)
    for index, entry in enumerate(correlations):
        row, column = map(names.index, entry.between)
        value = from_pearson.get(index, entry.copula)
        if entry.spearman is not None:
            value = nataf.copula_from_spearman(entry.spearman)
        matrix[row, column] = matrix[column, row] = value
    if conflict := nataf.conflicting_inputs(matrix):
        raise refusal(
            f"the correlations among {listing(names[i] for i in conflict)} cannot all hold: "
            "their matrix is not positive definite (a pair that is not listed counts as 0)",
            "correlations",
        )
    return matrix


def _check_pairs(correlations: Sequence[Correlation], marginals: Mapping[str, Marginal]) -> None:
    seen = set()
    for index, entry in enumerate(correlations):
        field = ("correlations", index, "between")
        for name in entry.between:
            if name not in marginals:
                hint = suggestion(name, marginals, "the random inputs")
                raise refusal(f"{name} is not a random input; {hint}", *field)
        if frozenset(entry.between) in seen:
            raise refusal(f"{' and '.join(entry.between)} are correlated twice", *field)
        seen.add(frozenset(entry.between))


def _from_pearson(
    correlations: Sequence[Correlation], marginals: Mapping[str, Marginal]
) -> dict[int, float]:
    """The copula's correlation for each entry that gives Pearson's, by the entry's index."""
    pairs = {i: entry.between for i, entry in enumerate(correlations) if entry.pearson is not None}
    if not pairs:
        return {}
    used = {name for pair in pairs.values() for name in pair}
    series = {name: nataf.hermite_coefficients(marginals[name]) for name in used}
    products = np.column_stack([series[a] * series[b] for a, b in pairs.values()])
    wanted = np.array([correlations[index].pearson for index in pairs])
    least, most = (nataf.pearson_from_copula(products, end) for end in (-1.0, 1.0))
    for (index, pair), low, value, high in zip(pairs.items(), least, wanted, most, strict=True):
        if not low < value < high:
            raise refusal(
                f"{value:g} is out of reach for the distributions of {' and '.join(pair)}: "
                f"their Pearson correlation can range from {low:.3f} to {high:.3f}",
                *("correlations", index, "pearson"),
            )
    return dict(zip(pairs, nataf.copula_from_pearson(products, wanted), strict=True))
