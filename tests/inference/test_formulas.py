"""Compiled formulas, against NumPy."""

import numpy as np
import pytest

from bayesfish.sampler.formulas import Formula
from bayesfish.statespace import continuous


@pytest.mark.parametrize("formula", [continuous._under_catch, continuous._under_rate])
@pytest.mark.parametrize("shape", [(), (0,), (3,), (50, 47)])
def test_the_compiled_step_is_numpys_for_any_stock_and_any_shape(formula, shape):
    rng = np.random.default_rng(0)
    by_row = (*shape[:-1], 1) if shape else ()
    dynamics = continuous.Continuous(r=rng.uniform(0.01, 2, by_row), shape=rng.choice([0.5, 1, 2, 3], by_row))
    log_depletion = rng.uniform(-10, 1.5, shape)
    path = dynamics._path(log_depletion)
    arguments = log_depletion, np.exp(log_depletion + rng.uniform(-6, 1, shape)), path.r, path.bend, path.growth
    assert formula._code is not None
    for found, expected in zip(formula(np, *arguments), formula.function(np, *arguments), strict=True):
        assert np.shape(found) == shape
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-14)


def test_numpy_serves_for_a_formula_that_has_no_translation():
    @Formula
    def angles(xp, across, up):
        return [xp.arctan2(up, across), up]

    assert angles(np, np.ones(2), np.array([0.0, 1.0]))[0].tolist() == [0, np.pi / 4]
    assert angles._code is None
