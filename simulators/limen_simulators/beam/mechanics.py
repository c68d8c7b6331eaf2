"""Forces and stiffness of a St Venant–Kirchhoff solid, in the total Lagrangian form.

    F = I + ∇u      E = ½ (FᵀF − I)      S = λ tr(E) I + 2 μ E      P = F S

A tensor field T_iJ is stored as (J, point, i, element), so that a gradient or an integral
over all elements is one matrix product.
"""

import numpy as np

from limen_simulators.beam.compiled import compiled
from limen_simulators.beam.mesh import Array, Model


@compiled
def _gather(model: Model, vector: Array) -> Array:
    local = np.empty(model.unknowns.shape)
    for node in range(9):
        for column in range(model.unknowns.shape[1]):
            local[node, column] = vector[model.unknowns[node, column]]
    return local


@compiled
def _scatter(model: Model, local: Array) -> Array:
    vector = np.zeros(len(model.load))
    for node in range(9):
        for column in range(local.shape[1]):
            vector[model.unknowns[node, column]] += local[node, column]
    return vector


@compiled
def mass_times(model: Model, vector: Array) -> Array:
    return _scatter(model, model.mass @ _gather(model, vector))


@compiled
def displacement_gradient(model: Model, displacement: Array) -> Array:
    """H = ∇u, of shape (2, 9, 2, elements)."""
    return (model.gradient @ _gather(model, displacement)).reshape((2, 9, 2, -1))


@compiled
def _stress(
    lame: float, shear: float, hxx: float, hxy: float, hyx: float, hyy: float
) -> tuple[float, float, float, float]:
    """S_xx, S_yy, S_xy and the energy density ½ S : E. E comes from H, so no digits cancel."""
    exx = hxx + (hxx * hxx + hyx * hyx) / 2
    eyy = hyy + (hxy * hxy + hyy * hyy) / 2
    exy = (hxy + hyx + hxx * hxy + hyx * hyy) / 2
    sxx = lame * (exx + eyy) + 2 * shear * exx
    syy = lame * (exx + eyy) + 2 * shear * eyy
    sxy = 2 * shear * exy
    return sxx, syy, sxy, (sxx * exx + syy * eyy) / 2 + sxy * exy


@compiled
def internal_force(model: Model, h: Array) -> tuple[Array, float]:
    """fₐᵢ = ∫ P_iJ ∂Nₐ/∂X_J, and the strain energy."""
    piola = np.empty(h.shape)
    energy = 0.0
    for g in range(9):
        for e in range(h.shape[3]):
            hxx, hxy, hyx, hyy = h[0, g, 0, e], h[1, g, 0, e], h[0, g, 1, e], h[1, g, 1, e]
            sxx, syy, sxy, density = _stress(model.lame, model.shear, hxx, hxy, hyx, hyy)
            piola[0, g, 0, e] = (1 + hxx) * sxx + hxy * sxy
            piola[1, g, 0, e] = (1 + hxx) * sxy + hxy * syy
            piola[0, g, 1, e] = hyx * sxx + (1 + hyy) * sxy
            piola[1, g, 1, e] = hyx * sxy + (1 + hyy) * syy
            energy += model.weights[g] * density
    return _scatter(model, model.divergence @ piola.reshape((18, -1))), energy


@compiled
def _moduli(model: Model, h: Array) -> Array:
    """∂P_iJ/∂F_kL = δ_ik S_JL + λ F_iJ F_kL + μ (F_iL F_kJ + δ_JL F_iM F_kM).

    Of shape (J, L, point, i, k, element).
    """
    moduli = np.empty((2, 2, 9, 2, 2, h.shape[3]))
    for g in range(9):
        for e in range(h.shape[3]):
            hxx, hxy, hyx, hyy = h[0, g, 0, e], h[1, g, 0, e], h[0, g, 1, e], h[1, g, 1, e]
            sxx, syy, sxy, _ = _stress(model.lame, model.shear, hxx, hxy, hyx, hyy)
            for i, fix, fiy in ((0, 1 + hxx, hxy), (1, hyx, 1 + hyy)):
                for k, fkx, fky in ((0, 1 + hxx, hxy), (1, hyx, 1 + hyy)):
                    same = 1.0 if i == k else 0.0
                    xx, xy, yx, yy = fix * fkx, fix * fky, fiy * fkx, fiy * fky
                    lame, shear = model.lame, model.shear
                    moduli[0, 0, g, i, k, e] = same * sxx + lame * xx + shear * (2 * xx + yy)
                    moduli[1, 1, g, i, k, e] = same * syy + lame * yy + shear * (2 * yy + xx)
                    moduli[0, 1, g, i, k, e] = same * sxy + lame * xy + shear * yx
                    moduli[1, 0, g, i, k, e] = same * sxy + lame * yx + shear * xy
    return moduli


@compiled
def tangent(model: Model, h: Array, mass_factor: float) -> Array:
    """K + mass_factor M as a lower band, with K_aibk = ∫ ∂Nₐ/∂X_J (∂P_iJ/∂F_kL) ∂N_b/∂X_L."""
    elements, unknowns = h.shape[3], model.unknowns
    local = (model.gradient_pairs @ _moduli(model, h).reshape((36, -1))).reshape((9, 9, 2, 2, -1))
    band = np.zeros((len(model.load), int(unknowns[8, elements] - unknowns[0, 0]) + 1))
    for row in range(18):
        for column in range(row + 1):
            a, i, b, k = row // 2, row % 2, column // 2, column % 2
            inertia = mass_factor * model.mass[a, b] if i == k else 0.0
            offset = unknowns[a, i * elements] - unknowns[b, k * elements]
            columns = unknowns[b, k * elements :]
            for e in range(elements):
                band[columns[e], offset] += local[a, b, i, k, e] + inertia
    return band
