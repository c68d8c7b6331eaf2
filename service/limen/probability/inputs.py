"""The kinds of input. Each turns its value into columns of numbers for the surrogate, and back."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from limen.numerics.arrays import Indices
from limen.probability.discrete import Discrete
from limen.probability.distribution import Distribution
from limen.probability.families import Normal
from limen.probability.fields import Modes
from limen.probability.marginal import Array, Marginal
from limen_syntax.names import listing

# A field's what-if may lose this share of a change that the study's own modes cannot show.
_MOST_LOST = 0.05


class Scalar:
    """One number, in one column. `given` makes its distribution from other inputs' values."""

    columns: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    size: int | None = None
    """Of the list that is its value, if it is one."""

    def __init__(
        self,
        name: str,
        marginal: Marginal,
        given: Callable[[Mapping[str, Any]], Marginal] | None = None,
    ) -> None:
        self.name, self.marginal, self.given = name, marginal, given
        self.columns, self.marginals = (name,), (marginal,)

    def at(self, point: Mapping[str, Any]) -> "Scalar":
        """The input that encodes and decodes where the others have these values."""
        return self

    def encode(self, value: Any) -> Sequence[float]:
        """The columns of one value, or ValueError with what the value must be."""
        if type(value) is float and math.isfinite(value):  # the usual case, spared `suppress`
            return (value,)
        with suppress(TypeError):
            if math.isfinite(value):
                return [float(value)]
        raise ValueError("must be a finite number")

    def encode_all(self, values: Any) -> Array:
        """x (n, columns) of n values."""
        if type(self) is Scalar:
            return np.asarray(values, dtype=float).reshape(-1, 1)
        return np.array([self.encode(value) for value in values]).reshape(
            len(values), len(self.columns)
        )

    def decode(self, x: Array) -> list[Any]:
        """The values of the rows x (n, columns), as JSON holds them."""
        return self._numbers(x[:, 0])

    def tidy(self, value: Any) -> Any:
        """A valid value as JSON holds it: an array as a list, and a count as a whole number."""
        numbers = self._numbers(np.array(value, dtype=float, ndmin=1))
        return numbers[0] if self.size is None else numbers

    def for_formulas(self, x: Array) -> Any:
        """All rows' values at once, as an expression takes them."""
        return x[:, 0]

    def exclude(self, x: Array) -> Array:
        """x, from columns that were each drawn from their own marginal."""
        return x

    def spread_evenly(self, shares: Array, reach: float) -> Array:
        """u (n, columns) for a design, from shares in (0, 1)."""
        pairs = zip(self.marginals, shares.T, strict=True)
        return np.array([marginal.spread_evenly(share, reach) for marginal, share in pairs]).T

    def converter(self, other: "Scalar | float") -> Callable[[Array], Array]:
        """From the columns of a what-if's input to these, or ValueError if the runs cannot tell."""
        if isinstance(other, Choice) and not other.columns:
            other = other.values[0]
        if not isinstance(other, Scalar):
            row = self.encode(other)
            return lambda x: np.tile(row, (len(x), 1))
        if type(other) is not type(self) or len(other.columns) != len(self.columns):
            raise ValueError("must stay the same kind of input, and of the same size")
        return lambda x: x

    def _numbers(self, x: Array) -> list[Any]:
        if not isinstance(self.marginal, Discrete):
            return x.tolist()
        return [int(value) if value.is_integer() else value for value in x.tolist()]


class Vector(Scalar):
    """A list of numbers with one distribution, in a column each."""

    def __init__(
        self,
        name: str,
        marginal: Marginal,
        size: int,
        given: Callable[[Mapping[str, Any]], Marginal] | None = None,
    ) -> None:
        super().__init__(name, marginal, given)
        self.size = size
        self.columns, self.marginals = element_names(name, size), (marginal,) * size

    def encode(self, value: Any) -> Sequence[float]:
        return _list_of(value, self.size).tolist()

    def decode(self, x: Array) -> list[Any]:
        return [self._numbers(row) for row in x]

    def for_formulas(self, x: Array) -> Any:
        return list(x.T)


class Field(Scalar):
    """Values on a mesh, x(B ξ). Its columns are the independent standard normal modes ξ.

    Args:
        name: The input's.
        marginal: The distribution of each value.
        modes: Those of the normal field behind the values.
        conditional: The distribution, if its parameters are formulas of other inputs. The modes
            do not depend on those, but their values do, so take them from the field `at` a point.
    """

    size: int

    def __init__(
        self, name: str, marginal: Marginal, modes: Modes, conditional: Distribution | None = None
    ) -> None:
        super().__init__(name, marginal)
        self.modes, self.conditional, (self.size, count) = modes, conditional, modes.basis.shape
        self.columns = tuple(f"{name} mode {number + 1}" for number in range(count))
        self.marginals = (Normal(0.0, 1.0),) * count

    @property
    def left_out_share(self) -> float:
        """The largest share of the normal field's variance that the modes omit at any point."""
        return float(self.modes.left_out.max())

    def with_left_out(self, values: ArrayLike, rng: np.random.Generator) -> Array:
        """The field with the same modes as `values`, and a random draw of all that they omit."""
        kept = self.modes.basis @ self.encode(values)
        return self.marginal.from_standard(kept + self.modes.draw_left_out(rng))

    def at(self, point: Mapping[str, Any]) -> "Field":
        if self.conditional is None:
            return self
        return Field(self.name, self.conditional.given(point), self.modes)

    def encode(self, value: Any) -> Sequence[float]:
        normal = self.marginal.to_standard(_list_of(value, self.size))
        return (normal @ self.modes.projection).tolist()

    def decode(self, x: Array) -> list[Any]:
        # Row by row, so that a point's last digits do not depend on the rest of its batch.
        return [self.marginal.from_standard(self.modes.basis @ row).tolist() for row in x]

    def for_formulas(self, x: Array) -> Any:
        return list(self.marginal.from_standard(self.modes.basis @ x.T))

    def converter(self, other: "Scalar | float") -> Callable[[Array], Array]:
        """Another mean, spread or length moves the normal field linearly, and so its modes."""
        if not isinstance(other, Field) or other.size != self.size:
            raise ValueError("must stay a field on the same points")
        basis, weights = self.modes.basis, self.modes.weights
        has_same_modes = np.array_equal(other.modes.basis, basis)
        if self.conditional or other.conditional:
            if has_same_modes and self.conditional == other.conditional:
                return lambda x: x
            raise ValueError("is a field that depends on random inputs; change those instead")
        u = np.array([-3.0, 0.0, 3.0])
        values = other.marginal.from_standard(u)
        if has_same_modes and np.array_equal(values, self.marginal.from_standard(u)):
            return lambda x: x
        low, shift, high = self.marginal.to_standard(values)
        if not math.isclose(shift - low, high - shift, rel_tol=1e-3):
            raise ValueError("a what-if can change only a normal or lognormal field, in its family")
        wanted = np.column_stack([np.full(self.size, shift), (high - low) / 6 * other.modes.basis])
        matrix = wanted.T @ self.modes.projection
        lost = weights @ (wanted - basis @ matrix.T) ** 2
        if lost.sum() > _MOST_LOST * (weights @ wanted**2).sum():
            raise ValueError("varies in ways that the study's modes do not, so no run shows them")
        return lambda x: matrix[0] + x @ matrix[1:]


class Choice(Scalar):
    """One of some words, which have no order: a column that is 0 or 1 for all but the likeliest.

    Rarest first, each word is drawn with its probability given that none before it was. So a rare
    word lies far out along a normal variable of its own. A single value needs no column.
    """

    def __init__(self, name: str, values: Sequence[Any], probabilities: Sequence[float]) -> None:
        self.words = list(map(str, values))
        """Also those that have no probability."""
        pairs = sorted(zip(probabilities, values, strict=True), key=lambda pair: pair[0])
        self.values = [value for chance, value in pairs if chance > 0]
        self.probabilities = np.array([p for p, _ in pairs if p > 0]) / sum(probabilities)
        super().__init__(name, Discrete(range(len(self.values)), self.probabilities))
        chances = (self.probabilities / self.probabilities[::-1].cumsum()[::-1])[:-1]
        self.columns = tuple(f"{name} = {value}" for value in self.values[:-1])
        self.marginals = tuple(Discrete([0, 1], [1 - chance, chance]) for chance in chances)

    def encode(self, value: Any) -> Sequence[float]:
        if np.ndim(value) or value not in self.values:
            raise ValueError(f"must be one of {listing(sorted(map(str, self.values)))}")
        return [float(value == each) for each in self.values[:-1]]

    def decode(self, x: Array) -> list[Any]:
        return [self.values[index] for index in self._indices(x)]

    def tidy(self, value: Any) -> Any:
        return self.values[self.values.index(value)]

    def for_formulas(self, x: Array) -> Any:
        return np.array(self.values)[self._indices(x)]

    def exclude(self, x: Array) -> Array:
        return np.eye(len(self.values))[self._indices(x), :-1]

    def spread_evenly(self, shares: Array, reach: float) -> Array:
        if not self.columns:
            return shares
        chosen = np.eye(len(self.values))[(shares[:, 0] * len(self.values)).astype(int)]
        return np.array(
            [m.to_standard(x) for m, x in zip(self.marginals, chosen.T, strict=False)]
        ).T

    def converter(self, other: "Scalar | float") -> Callable[[Array], Array]:
        if isinstance(other, Scalar) and not isinstance(other, Choice):
            raise ValueError("must stay the same kind of input")
        if not isinstance(other, Choice):
            return super().converter(other)
        rows = np.array([self.encode(value) for value in other.values])
        return lambda x: rows[other._indices(x)]

    def _indices(self, x: Array) -> Indices:
        return np.column_stack([x > 0.5, np.ones(len(x))]).argmax(axis=1)


def element_names(name: str, size: int) -> tuple[str, ...]:
    """As formulas and tables name the values of a vector or a field."""
    return tuple(f"{name}[{number + 1}]" for number in range(size))


def _list_of(value: Any, size: int | None) -> Array:
    try:
        values = np.array(value, dtype=float)
        if values.shape == (size,) and np.isfinite(values).all():
            return values
    except (TypeError, ValueError):
        pass
    raise ValueError(f"must be a list of {size:,} finite numbers")
