"""Half the span as a grid of equal 9-node rectangles, clamped at x = 0, symmetric at x = L/2.

Nodes are numbered up the height first, which keeps the band narrow. Node n has the
unknowns 2n (along) and 2n + 1 (up). An element has 3 × 3 Gauss points.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# The quadratic Lagrange polynomials on [−1, 1] and their slopes, as (point, node).
_VALUES = np.column_stack(
    [_POINTS * (_POINTS - 1) / 2, 1 - _POINTS**2, _POINTS * (_POINTS + 1) / 2]
)
_SLOPES = np.column_stack([_POINTS - 0.5, -2 * _POINTS, _POINTS + 0.5])


class Model(NamedTuple):
    """The discrete beam. All elements are alike, so they share one set of small matrices."""

    unknowns: NDArray[np.uint64]
    """(9, 2 elements): for each local node, every element's x unknown, then every y unknown."""
    gradient: Array
    """(18, 9): ∂Nₐ/∂X_J at each Gauss point g, in row 9 J + g."""
    divergence: Array
    """(9, 18): the transpose of `gradient`, times each point's weight."""
    gradient_pairs: Array
    """(81, 36): w ∂Nₐ/∂X_J ∂N_b/∂X_L, in row 9 a + b and column 9 (2 J + L) + g."""
    weights: Array
    """(9,): the area that each Gauss point stands for."""
    mass: Array
    """(9, 9): ∫ ρ Nₐ N_b."""
    lame: float
    """Lamé's λ for plane stress."""
    shear: float
    load: Array
    """(unknowns,): consistent nodal forces."""
    free: Array
    """(unknowns,): 0 where the unknown is held at zero, and 1 elsewhere."""
    centre: int
    """The vertical unknown at mid-span and mid-height."""


def discretise(
    length: float,
    height: float,
    density: float,
    modulus: float,
    poisson: float,
    load: float,
    elements: tuple[int, int],
) -> Model:
    along, through = elements
    nodes = np.arange((2 * along + 1) * (2 * through + 1)).reshape(2 * along + 1, -1)
    half_x, half_y = length / (4 * along), height / (2 * through)
    shape = np.kron(_VALUES, _VALUES)
    gradient = np.stack([np.kron(_SLOPES / half_x, _VALUES), np.kron(_VALUES, _SLOPES / half_y)])
    weights = np.kron(_WEIGHTS * half_x, _WEIGHTS * half_y)
    pairs = np.einsum("g,jga,lgb->abjlg", weights, gradient, gradient)
    return Model(
        unknowns=_element_unknowns(nodes),
        gradient=gradient.reshape(18, 9),
        divergence=(gradient * weights[:, None]).reshape(18, 9).T.copy(),
        gradient_pairs=np.ascontiguousarray(pairs.reshape(81, 36)),
        weights=weights,
        mass=density * (shape.T * weights) @ shape,
        lame=modulus * poisson / (1 - poisson**2),
        shear=modulus / (2 * (1 + poisson)),
        load=_top_load(nodes, -load * half_x * _WEIGHTS @ _VALUES),
        free=_free_unknowns(nodes),
        centre=int(2 * nodes[-1, through] + 1),
    )


def _element_unknowns(nodes: NDArray[np.int_]) -> NDArray[np.uint64]:
    first = nodes[:-1:2, :-1:2].reshape(1, -1)
    connectivity = nodes[:3, :3].reshape(9, 1) + first
    return np.hstack([2 * connectivity, 2 * connectivity + 1]).astype(np.uint64)


def _top_load(nodes: NDArray[np.int_], edge_forces: Array) -> Array:
    load = np.zeros((nodes.size, 2))
    for offset, force in enumerate(edge_forces):
        load[nodes[:-1:2, -1] + offset * nodes.shape[1], 1] += force
    return load.ravel()


def _free_unknowns(nodes: NDArray[np.int_]) -> Array:
    free = np.ones((nodes.size, 2))
    free[nodes[0], :] = 0
    free[nodes[-1], 0] = 0
    return free.ravel()
