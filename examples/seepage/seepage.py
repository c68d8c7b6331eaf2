"""Seepage under a dam on two layers of anisotropic soil, solved with scikit-fem."""

import numpy as np
from skfem import Basis, BilinearForm, ElementQuad1, MeshQuad, condense, solve


def simulate(head, upper, lower, anisotropy, cells):
    """The hydraulic gradient at the dam's toe. The mesh is `cells` deep, and four times as long."""
    cells = int(cells)
    x, y = np.linspace(-20, 20, 4 * cells + 1), np.linspace(-10, 0, cells + 1)
    basis = Basis(MeshQuad.init_tensor(x, y), ElementQuad1())

    @BilinearForm
    def flow(u, v, w):
        conductivity = np.where(w.x[1] > -5, upper, lower)
        return conductivity * (anisotropy * u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1])

    # The dam covers the middle 20 m. Water stands on its left, and the ground is dry on its right.
    x, y = basis.mesh.p
    is_open = (y > -1e-9) & (abs(x) > 10 - 1e-9)
    given = np.where(is_open & (x < 0), head, 0.0)
    heads = solve(*condense(flow.assemble(basis), x=given, D=np.flatnonzero(is_open)))
    below_toe = basis.probes(np.array([[12.0], [-2.5]]))
    return {"gradient": float((below_toe @ heads)[0] / 2.5)}
