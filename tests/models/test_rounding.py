"""Finding the lattice of a rounded output, and each value's cell on it."""

import numpy as np
import pytest

from limen.models.classifiers.rounding import cells_of, step_of
from limen.problem.failure import parse_failure

LATENT = np.random.default_rng(0).normal(1.5, 0.5, 14)


@pytest.mark.parametrize("step", [0.1, 0.01, 0.25, 1 / 3])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e8])
def test_a_lattice_is_found_in_any_unit(step, unit):
    assert step_of(unit * (step * np.round(LATENT / step) - 1)) == pytest.approx(unit * step)


def test_exact_numbers_and_harmless_rounding_have_none():
    assert step_of(LATENT) is None
    assert step_of(LATENT.round(6)) is None
    assert step_of(np.sign(LATENT - 1.5)) is None


@pytest.mark.parametrize("failure", ["n >= 3", "n > 3", "n > 2.5", "n < 3", "n <= 3", "n < 0.5"])
def test_the_cells_below_zero_are_those_that_fail_and_neighbours_stay_so(failure):
    margins = parse_failure(failure).margin({"n": np.arange(7.0)})
    cells = cells_of(margins, 1.0)
    assert ((cells < 0) == (margins < 0)).all()
    assert (np.abs(np.diff(cells)) == 1).all()
