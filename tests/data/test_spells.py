"""A unit whose time is cut into several rows counts once."""

import numpy as np
import pytest

import bayespareto as bp
from bayespareto.data.spells import final_counts


def test_a_unit_goes_on_only_in_a_row_that_adds_time():
    data = bp.Data([5, 8, 6, 6], event=[0, 1, 0, 0], truncated_below=[0, 5, 6, 6])
    assert final_counts(data).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("formula", [None, "x"])
def test_units_censored_as_they_enter_leave_the_prior_as_it_is(formula):
    data = bp.Data([5, 5], event=[0, 0], truncated_below=5, covariates={"x": [1.0, 2.0]})
    with pytest.warns(bp.BayesParetoWarning) as heard:
        post = bp.fit(data, "weibull", formula=formula, seed=1)
    assert "leans-on-prior" in [warning.message.code for warning in heard]
    assert abs(post.log_evidence) < 4 * post.diagnostics.log_evidence_error
    log_shape = np.log(post["shape"].values)
    assert abs(log_shape.mean()) < 4 / np.sqrt(post.diagnostics.ess)
