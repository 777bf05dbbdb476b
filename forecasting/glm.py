"""Poisson regression with a prior on every coefficient."""

import warnings
from contextlib import suppress

import numpy as np

from forecasting.arrays import Floats


def fit_poisson(
    counts: Floats,
    design: Floats,
    offset: Floats,
    weights: Floats,
    prior_mean: Floats,
    prior_sd: Floats,
) -> Floats:
    """The most probable coefficients of log E[counts] = offset + design · coefficients.

    Each prior enters as one more observation, with a count of 1 / sd². That is a log-gamma prior,
    close to normal, and it keeps the fit finite on constant, short or all-zero series.
    """
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    size = len(prior_mean)
    model = GLM(
        np.r_[counts, np.ones(size)],
        np.vstack([design, np.eye(size)]),
        Poisson(),
        offset=np.r_[offset, -prior_mean],
        var_weights=np.r_[weights, prior_sd**-2.0],
        hasconst=False,
    )
    # The prior is the quicker start, but Newton's step from it overshoots counts far above it.
    for start in (prior_mean, None):
        with warnings.catch_warnings(), np.errstate(all="ignore"), suppress(ValueError):
            # With priors, a perfect fit is still well defined.
            warnings.simplefilter("ignore", PerfectSeparationWarning)
            fit = model.fit(start, maxiter=30, tol=1e-2, wls_method="qr")
            if fit.converged and np.isfinite(fit.params).all():
                return np.asarray(fit.params)
    raise ArithmeticError("the Poisson regression did not converge")
