"""The joint distribution of a study's inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limen.probability.copulas import Link
from limen.probability.inputs import Choice, Field, Scalar
from limen.probability.marginal import Array, Marginal

# In u: how far inside its own cell a discrete value is put, so that rounding cannot move it out.
_INSIDE = 1e-6


class InvalidValue(ValueError):
    """A value that the input `name` cannot have."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name, reason)
        self.name, self.reason = name, reason

    def __str__(self) -> str:
        return f"the input {self.name} {self.reason}"


class InputSpace:
    """Marginals under a Gaussian copula with correlation L Lᵀ (the Nataf transform):

        xᵢ = Fᵢ⁻¹(Φ(zᵢ)),  z = L u,  u independent standard normals.

    Points are rows (n, d) of numbers, whose columns are `names`. A number has one column; a vector,
    a field or a choice of words has several. Where Fᵢ depends on other inputs (the Rosenblatt
    transform), `order` has those first, and `marginals` holds an approximation over all of them.

    A column that is the child of one of the `links` has no correlation in L. Its z follows from its
    u and its parent's z. `correlation` and `factor` stand in for such a link with a Gaussian one.
    """

    def __init__(
        self,
        marginals: Mapping[str, Marginal | Scalar],
        constants: Mapping[str, float] | None = None,
        correlation: Array | None = None,
        order: Sequence[str] | None = None,
        links: Sequence[Link] = (),
    ) -> None:
        self.inputs = {
            name: each if isinstance(each, Scalar) else Scalar(name, each)
            for name, each in marginals.items()
        }
        self.names = tuple(name for each in self.inputs.values() for name in each.columns)
        self.marginals = tuple(m for each in self.inputs.values() for m in each.marginals)
        self.constants = dict(constants or {})
        self.dimension = len(self.names)
        self.spans = _spans_of(self.inputs)
        self._order = [self.inputs[name] for name in order or self.inputs]
        self._is_conditional = any(each.given for each in self._order)
        self._conditional_fields = [
            each for each in self._order if isinstance(each, Field) and each.conditional
        ]
        identity = np.eye(self.dimension)
        self.gaussian, self.links = identity if correlation is None else correlation, tuple(links)
        self._independent = np.array_equal(self.gaussian, identity) and not links
        self._factor = np.linalg.cholesky(self.gaussian)
        self._whitening = np.linalg.inv(self._factor)
        self.factor = self._factor.copy()
        for link in self.links:
            self.factor[link.child] *= np.sqrt(1 - link.correlation**2)
            self.factor[link.child] += link.correlation * self.factor[link.parent]
        self.correlation = self.factor @ self.factor.T if links else self.gaussian

    @property
    def order(self) -> list[str]:
        """The inputs, each after those that it depends on."""
        return [each.name for each in self._order]

    @cached_property
    def stepped(self) -> NDArray[np.bool_]:
        """The columns in which x(u) is flat or jumps."""
        return np.array([marginal.is_stepped for marginal in self.marginals])

    @cached_property
    def centre(self) -> Array:
        """x at u = 0."""
        return self.to_physical(np.zeros((1, self.dimension)))[0]

    @cached_property
    def spreads(self) -> Array:
        """A typical distance between values in each column."""
        return np.array([marginal.spread for marginal in self.marginals])

    def scores(self, u: ArrayLike) -> Array:
        """z, the normal score of each column."""
        z = np.asarray(u) if self._independent else np.asarray(u) @ self._factor.T
        for link in self.links:
            z[..., link.child] = link.from_standard(z[..., link.child], z[..., link.parent])
        return z

    def factor_at(self, u: Array) -> Array:
        """dz/du (d, d) at one point."""
        if not self.links:
            return np.asarray(self.factor, dtype=float)
        steps = 1e-4 * np.eye(self.dimension)
        return np.subtract(self.scores(u + steps), self.scores(u - steps)).T / 2e-4

    def to_physical(self, u: ArrayLike) -> Array:
        z = self.scores(u)
        x = self._by_column(Marginal.from_standard, z)
        for each in self._order:
            if isinstance(each, Choice) and len(each.columns) > 1:
                x[..., self.spans[each.name]] = each.exclude(
                    np.atleast_2d(x)[:, self.spans[each.name]]
                )
        return self._conditioned(Marginal.from_standard, z, x, x)

    def to_standard(self, x: ArrayLike) -> Array:
        return self._whitened(self._normals(np.asarray(x, dtype=float)))

    def log_density(self, x: ArrayLike) -> Array:
        """ln p(x) = Σ ln pᵢ(xᵢ) + ½ (|z|² − |u|²) − ln det L, of shape (n,)."""
        x = np.asarray(x, dtype=float)
        terms = self._conditioned(
            Marginal.log_density, x, x, self._by_column(Marginal.log_density, x)
        )
        for each in self._order:
            if isinstance(each, Choice):
                span = self.spans[each.name]
                terms[..., span] *= ~_after_the_chosen(x[..., span])
        total = terms.sum(axis=-1)
        if self._independent:
            return total
        z = self._normals(x)
        u = self._whitened(z)
        total += sum(link.log_slope(z[..., link.child], z[..., link.parent]) for link in self.links)
        return total + 0.5 * (z**2 - u**2).sum(axis=-1) - np.log(np.diag(self._factor)).sum()

    def row(self, point: Mapping[str, Any]) -> tuple[float, ...]:
        """A point's columns. Raises InvalidValue."""
        row: list[float] = []
        for name, each in self.inputs.items():
            if name not in point and each.columns:
                raise InvalidValue(name, "is required")
            try:
                row += each.encode(point[name]) if name in point else []
            except ValueError as error:
                raise InvalidValue(name, str(error)) from None
        # Last, since their distributions need the other values, which are now known to be sound.
        for field in self._conditional_fields:
            try:
                here = field.at({**self.constants, **point})
            except ValueError as error:
                raise InvalidValue(field.name, f"has no distribution here: {error}") from None
            row[self.spans[field.name]] = here.encode(point[field.name])
        return tuple(row)

    def tidy(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The point with its values as JSON holds them. Raises InvalidValue."""
        self.row(point)
        return {k: self.inputs[k].tidy(x) if k in self.inputs else x for k, x in point.items()}

    def points(self, x: Array) -> list[dict[str, Any]]:
        """The rows x as a simulator gets them, with the constants."""
        values = [each.decode(x[:, self.spans[name]]) for name, each in self.inputs.items()]
        rows = zip(*values, strict=True)
        points = [dict(zip(self.inputs, row, strict=True)) | self.constants for row in rows]
        for field in self._conditional_fields:
            for point, modes in zip(points, x[:, self.spans[field.name]], strict=True):
                # As with other inputs, the approximation stays where a parameter is invalid.
                with suppress(ValueError):
                    (point[field.name],) = field.at(point).decode(modes[None])
        return points

    def with_left_out(self, point: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """The same point, with a random draw of what its modes omit added to each field."""
        fields = (each for each in self._order if isinstance(each, Field))
        return dict(point) | {
            each.name: each.at({**self.constants, **point})
            .with_left_out(point[each.name], rng)
            .tolist()
            for each in fields
        }

    def medians(self) -> dict[str, Any]:
        """The point at u = 0. A choice of words has its likeliest there."""
        return self.points(self.centre[None])[0]

    def for_formulas(self, x: Array) -> Mapping[str, Any]:
        """Each input's values at all the rows x, as an expression takes them."""
        return _Values(self, x)

    def spread_evenly(self, cube: Array, reach: float) -> Array:
        """u for a design in the unit cube: out to `reach`, and with every rare value in it."""
        u = reach * (2 * cube - 1)
        for name, each in self.inputs.items():
            if each.columns and not each.given:
                u[:, self.spans[name]] = each.spread_evenly(cube[:, self.spans[name]], reach)
        return u

    def cells(self, u: Array) -> tuple[Array, Array]:
        """The corners (n, d) of the box of all u that give the same point as each of these."""
        low, high, x = u.copy(), u.copy(), self.to_physical(u) if self.stepped.any() else u
        for name, each in self.inputs.items():
            span = self.spans[name]
            if each.given and each.marginal.is_stepped:
                ends = each.given(_Values(self, x)).cell(u[:, span].T)
                low[:, span], high[:, span] = (end.T for end in ends)
                continue
            for index in np.flatnonzero(self.stepped[span]) + span.start:
                low[:, index], high[:, index] = self.marginals[index].cell(u[:, index])
            if isinstance(each, Choice):
                is_free = _after_the_chosen(x[:, span])
                low[:, span][is_free], high[:, span][is_free] = -np.inf, np.inf
        return low, high

    def nearest_alike(self, u: Array) -> Array:
        """For each column of u (d,) at a discrete value, its u nearest zero; NaN for the others."""
        (low,), (high,) = self.cells(u[None])
        return np.where(low < high, np.clip(0, low + _INSIDE, high - _INSIDE), np.nan)

    def have_neighbours(self, u: Array, among: Array) -> NDArray[np.bool_]:
        """For each u, whether one of `among` differs from it by just one discrete step."""
        if not self.stepped.all():
            return np.zeros(len(u), dtype=bool)
        (low, high), (starts, ends) = self.cells(u), self.cells(among)
        found = []
        for own_low, own_high in zip(low, high, strict=True):
            overlap = np.minimum(own_high, ends) - np.maximum(own_low, starts)
            touches = (overlap > -_INSIDE).all(axis=1) & ((overlap < _INSIDE).sum(axis=1) == 1)
            found.append(touches.any())
        return np.array(found, dtype=bool)

    def converter(self, other: "InputSpace") -> Callable[[Array], Array]:
        """From the x of other distributions of the same inputs to ours. Raises InvalidValue."""
        parts = []
        for name, each in self.inputs.items():
            try:
                convert = each.converter(other.inputs.get(name) or other.constants[name])
            except ValueError as error:
                raise InvalidValue(name, str(error)) from None
            parts.append((convert, other.spans.get(name, slice(0))))
        return lambda x: np.hstack([convert(x[:, span]) for convert, span in parts])

    def _whitened(self, z: Array) -> Array:
        u = z if self._independent else z @ self._whitening.T
        for link in self.links:
            u[..., link.child] = link.to_standard(z[..., link.child], z[..., link.parent])
        return u

    def _normals(self, x: Array) -> Array:
        z = self._by_column(lambda marginal, column: marginal.to_standard(column), x)
        return self._conditioned(Marginal.to_standard, x, x, z)

    def _conditioned(
        self, method: Callable[[Marginal, Array], Array], points: Array, x: Array, result: Array
    ) -> Array:
        """`result`, with the columns that depend on other inputs worked out given x.

        Where a parameter is invalid there is next to no mass, and the approximation stays.
        """
        if not self._is_conditional:
            return result
        points, rows, values = np.atleast_2d(points), np.atleast_2d(result), _Values(self, x)
        for each in self._order:
            if each.given:
                span = self.spans[each.name]
                exact = method(each.given(values), points[:, span].T).T
                rows[:, span] = np.where(np.isnan(exact), rows[:, span], exact)
        return result

    def _by_column(self, method: Callable[[Marginal, Array], Array], points: ArrayLike) -> Array:
        # A copy, so that each column lies together in memory and can be overwritten.
        columns = np.array(np.transpose(points), dtype=float, order="C")
        for index, (marginal, column) in enumerate(zip(self.marginals, columns, strict=True)):
            columns[index] = method(marginal, column)
        return np.ascontiguousarray(columns.T)


class _Values(Mapping[str, Any]):
    """Read from x when asked, so that it follows x while that is filled in."""

    def __init__(self, space: InputSpace, x: Array) -> None:
        self._space, self._x = space, np.atleast_2d(x)

    def __getitem__(self, name: str) -> Any:
        if name in self._space.constants:
            return self._space.constants[name]
        return self._space.inputs[name].at(self).for_formulas(self._x[:, self._space.spans[name]])

    def __iter__(self) -> Iterator[str]:
        return iter([*self._space.inputs, *self._space.constants])

    def __len__(self) -> int:
        return len(self._space.inputs) + len(self._space.constants)


def _after_the_chosen(x: Array) -> NDArray[np.bool_]:
    """Once a word is drawn, the columns after its own no longer matter."""
    return x.cumsum(axis=-1) - x > 0


def _spans_of(inputs: Mapping[str, Scalar]) -> dict[str, slice]:
    """Where each input's columns lie among those of all."""
    ends = np.cumsum([0, *(len(each.columns) for each in inputs.values())]).tolist()
    return dict(zip(inputs, map(slice, ends, ends[1:]), strict=True))
