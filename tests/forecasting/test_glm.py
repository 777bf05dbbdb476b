import numpy as np
import pytest

from forecasting.glm import fit_poisson


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 3, 60, 5000])
def test_the_fit_is_the_gamma_posterior_however_far_the_counts_are_from_the_prior(count):
    ones = np.ones(4)
    fitted = fit_poisson(count * ones, ones[:, None], 0 * ones, ones, np.zeros(1), np.ones(1))
    assert np.exp(fitted[0]) == pytest.approx((4 * count + 1) / (4 + 1), rel=0.01)
