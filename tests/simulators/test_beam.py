import math

import numpy as np
import pytest
from scipy import linalg

from limen.study import Study
from limen_simulators.beam import banded, mechanics, peak_deflection, time_history
from limen_simulators.beam.compiled import compiled
from limen_simulators.beam.mesh import discretise
from limen_simulators.protocol import SimulationError
from limen_simulators.specs import BEAM_INPUTS
from tests.support.programs import require
from tests.support.simulators import EXAMPLES, run_once, spec_of

MEANS = (5.0, 0.1, 7.77e-4, 3e7, 0.3, 200.0)
SOFT = (5.3, 0.0975, 7.77e-4, 1.4e7, 0.3, 201.0)
STIFF = (4.8, 0.105, 8e-4, 3.5e7, 0.28, 195.0)
LENGTH, HEIGHT, DENSITY, MODULUS, POISSON, _ = MEANS
SMALL_LOAD = 1e-3


def named(point):
    return dict(zip(BEAM_INPUTS, point, strict=True))


def observed_order(values):
    """Of three results, each at half the step of the one before."""
    coarse, middle, fine = values
    return math.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine))


def static_deflection(elements, height=HEIGHT, poisson=POISSON):
    """One step so long that inertia vanishes ends at twice the static deflection."""
    beam = (LENGTH, height, DENSITY, MODULUS, poisson, SMALL_LOAD)
    return peak_deflection(*beam, duration=1e3, time_step=1e3, elements=elements) / 2


@pytest.mark.parametrize(("point", "peak"), [(MEANS, 0.14688), (SOFT, 0.23074), (STIFF, 0.11324)])
def test_matches_peaks_recorded_from_calculix(point, peak, tmp_path):
    result = run_once(spec_of(tmp_path, kind="clamped-beam"), named(point), tmp_path)
    assert result.outputs == {"deflection": pytest.approx(peak, rel=5e-3)}


@pytest.mark.slow
def test_matches_calculix_at_another_point(tmp_path):
    require("ccx")
    point = (5.5, 0.09, 7e-4, 2e7, 0.33, 210.0)
    result = run_once(
        Study.load(EXAMPLES / "calculix/study.yaml").simulator, named(point), tmp_path
    )
    assert result.outputs["deflection"] == pytest.approx(peak_deflection(*point), rel=5e-3)


def test_static_deflection_is_beam_theorys():
    theory = SMALL_LOAD * LENGTH**4 / (32 * MODULUS * HEIGHT**3)
    assert static_deflection((40, 2)) == pytest.approx(theory, rel=0.01)


def test_first_frequency_is_beam_theorys():
    history = time_history(*MEANS[:5], SMALL_LOAD, duration=2e-2, time_step=5e-6)
    padded = 2**20
    swing = (history.deflection - history.deflection.mean()) * np.hanning(len(history.time))
    frequency = np.fft.rfftfreq(padded, 5e-6)[np.abs(np.fft.rfft(swing, padded)).argmax()]
    theory = 22.373 * HEIGHT * math.sqrt(MODULUS / (12 * DENSITY)) / LENGTH**2
    assert 2 * math.pi * frequency == pytest.approx(theory, rel=0.01)


def test_energy_equals_the_loads_work():
    """The scheme conserves energy exactly if linear, and to second order in the step if not."""

    def imbalance(load, step):
        history = time_history(*MEANS[:5], load, time_step=step)
        energy = history.kinetic_energy + history.strain_energy
        return np.abs(energy - history.work).max() / history.work.max()

    assert imbalance(SMALL_LOAD, 1e-5) < 1e-6
    assert imbalance(200.0, 1e-5) < 2e-3
    assert imbalance(200.0, 1e-5) / imbalance(200.0, 5e-6) == pytest.approx(4, rel=0.15)


def test_second_order_in_time():
    # The order shows once the step resolves every mode that the sudden load excites, those
    # through the height too. So this beam is thick, and its load bends it by most of its height.
    beam, coarse = (
        (LENGTH, 0.5, DENSITY, MODULUS, POISSON, 5e4),
        {"duration": 1e-4, "elements": (2, 1)},
    )
    runs = [time_history(*beam, time_step=5e-8 / n, **coarse) for n in (1, 2, 4)]
    paths = [run.deflection[::n] for run, n in zip(runs, (1, 2, 4), strict=True)]
    assert observed_order(paths) == pytest.approx(2, abs=0.1)


def test_order_in_space():
    """Order 4 needs elements shorter than the height, and ν = 0 for a smooth clamp."""
    peaks = [static_deflection((n, 1), height=1.0, poisson=0.0) for n in (8, 16, 32)]
    assert observed_order(peaks) == pytest.approx(4, abs=0.3)


def test_refinement_reaches_the_recorded_fine_solution():
    assert peak_deflection(
        *STIFF, duration=4.2e-4, time_step=2e-6, elements=(80, 4)
    ) == pytest.approx(0.11348, abs=1e-5)


def test_tangent_is_the_derivative_of_the_force_and_the_band_solves_it():
    model = discretise(*MEANS, elements=(3, 2))
    displacement, direction = 0.01 * np.random.default_rng(0).normal(size=(2, len(model.load)))

    def force(u):
        return mechanics.internal_force(model, mechanics.displacement_gradient(model, u))[0]

    band = mechanics.tangent(model, mechanics.displacement_gradient(model, displacement), 0.0)
    slope = (force(displacement + 1e-5 * direction) - force(displacement - 1e-5 * direction)) / 2e-5
    product = linalg.blas.dsbmv(band.shape[1] - 1, 1.0, band.T, direction, lower=1)
    assert product == pytest.approx(slope, rel=1e-6)

    band[:, 0] += np.abs(band).sum()
    expected = linalg.solveh_banded(band.T, slope, lower=True)
    banded.factorise(band)
    banded.solve(band, slope)
    assert slope == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"modulus": -1e5}, "modulus is -1e\\+05, but must be positive"),
        ({"height": 0.0}, "height"),
        ({"poisson": 0.7}, "poisson"),
        ({"load": 1e30}, "did not converge"),
        ({"length": 1e-300}, "did not converge"),
    ],
)
def test_an_impossible_beam_is_a_failed_run(change, reason):
    with pytest.raises(SimulationError, match=reason):
        peak_deflection(**named(MEANS) | change)


def test_compiles_where_no_cache_can_be_written():
    # A function with no source file has nowhere to be cached, like one in a read-only install.
    assert compiled(eval("lambda x: 2 * x"))(3.0) == 6.0
